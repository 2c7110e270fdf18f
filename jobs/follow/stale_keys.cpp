#include "jobs/follow/stale_keys.hpp"

#include <algorithm>
#include <array>
#include <bit>

namespace rdbkit::jobs {
namespace {

/// In the overflow, the key's name follows this.
struct OverflowHeader {
  std::uint32_t db;
  std::uint32_t name_size;
  std::uint32_t need;
};
using OverflowHeaderBytes = std::array<char, sizeof(OverflowHeader)>;

}  // namespace

StaleKeys::Entry* StaleKeys::mark(std::uint32_t db, std::string_view name, Need need) {
  Entry* const entry = table_.size() < table_capacity ? &table_[KeyId{db, name}] : find(db, name);
  if (entry != nullptr) {
    entry->need = std::max(entry->need, need);
    return entry;
  }
  const auto header = std::bit_cast<OverflowHeaderBytes>(OverflowHeader{
      db, static_cast<std::uint32_t>(name.size()), static_cast<std::uint32_t>(need)});
  overflow_.write({header.data(), header.size()});
  overflow_.write(name);
  ++overflowed_;
  return nullptr;
}

void StaleKeys::refill() {
  for (std::string name; overflowed_ != 0 && table_.size() < table_capacity; --overflowed_) {
    OverflowHeaderBytes bytes{};
    refilled_bytes_ += overflow_.read_at(refilled_bytes_, bytes);
    const auto header = std::bit_cast<OverflowHeader>(bytes);
    name.resize(header.name_size);
    refilled_bytes_ += overflow_.read_at(refilled_bytes_, name);
    mark(header.db, name, static_cast<Need>(header.need))->is_awaited = true;
  }
  if (overflowed_ != 0) return;
  overflow_.clear();
  refilled_bytes_ = 0;
}

bool StaleKeys::has_awaited_keys() const {
  return has_overflow() ||
         std::ranges::any_of(table_, [](const auto& row) { return row.second.is_awaited; });
}

void StaleKeys::await_all() {
  for (auto& [key, entry] : table_) entry.is_awaited = true;
}

}  // namespace rdbkit::jobs
