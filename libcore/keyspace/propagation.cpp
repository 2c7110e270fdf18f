#include "libcore/keyspace/propagation.hpp"

#include <array>

#include "libcore/base/bytes.hpp"

namespace rdbkit {

void Propagation::keep(std::uint32_t db, std::span<const std::string_view> words) {
  for (const std::string_view word : words) {
    bytes_ += word;
    word_sizes_.push_back(word.size());
  }
  held_.push_back({db, words.size()});
}

void Propagation::send(Wrapping wrapping) {
  static constexpr std::array<std::string_view, 1> multi{"MULTI"};
  static constexpr std::array<std::string_view, 1> exec{"EXEC"};
  try {
    if (wrapping == Wrapping::transaction) sink_->record(held_.front().db, multi);
    send_held();
    if (wrapping == Wrapping::transaction) sink_->record(held_.back().db, exec);
  } catch (...) {
    forget();
    throw;
  }
  forget();
  sink_->commit();
}

void Propagation::send_held() {
  const char* next_byte = bytes_.data();
  auto next_size = word_sizes_.begin();
  for (const HeldCommand& command : held_) {
    views_.clear();
    for (std::size_t i = 0; i < command.words; ++i, ++next_size) {
      views_.emplace_back(next_byte, *next_size);
      next_byte += *next_size;
    }
    sink_->record(command.db, views_);
  }
}

void Propagation::forget() {
  held_.clear();
  word_sizes_.clear();
  bytes_.clear();
  if (bytes_.capacity() > mib) bytes_.shrink_to_fit();
}

}  // namespace rdbkit
