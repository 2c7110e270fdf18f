#include "rdb/salvage/distinct_keys.hpp"

#include <fmt/core.h>

#include "libcore/base/text.hpp"

namespace rdbkit::rdb {
namespace {

constexpr std::uint64_t repeats_named = 100;

}  // namespace

void DistinctKeys::ConfirmedCopies::key(const KeyHeader& header, ValueReader& /*value*/) {
  const std::uint64_t position = position_++;
  const std::uint64_t offset = header.offset.value_or(0);
  if (compression_->has_suspect_bytes_in({offset, offset + header.header_bytes})) return;
  chosen_->find_or_add(header.db, header.name, position);
}

void DistinctKeys::key(const KeyHeader& header, ValueReader& value) {
  const std::uint64_t position = position_++;
  const std::uint64_t chosen =
      chosen_.find_or_add(header.db, header.name, position).value_or(position);
  if (chosen == position) return ForwardingSink::key(header, value);
  if (++repeats_ > repeats_named) return;
  const std::uint64_t offset = header.offset.value_or(0);
  info_->lost.push_back({info_->file.name, offset, offset,
                         fmt::format("{} {} is left out",
                                     chosen < position ? "a second key" : "a suspect copy of key",
                                     quote(header.name))});
}

void DistinctKeys::size_hint(std::uint32_t db, std::uint64_t keys,
                             std::uint64_t keys_with_deadline) {
  if (info_->lost.empty()) ForwardingSink::size_hint(db, keys, keys_with_deadline);
}

void DistinctKeys::finish() const {
  if (repeats_ <= repeats_named) return;
  info_->lost.back().cause +=
      fmt::format(", and so are {} later repeats of keys", repeats_ - repeats_named);
}

}  // namespace rdbkit::rdb
