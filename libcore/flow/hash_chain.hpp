#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "libcore/base/hash.hpp"
#include "libcore/encoding/stream_id.hpp"
#include "rdbkit/clock.hpp"

namespace rdbkit {

/// A hash of a sequence: the order of what is added matters, and so do its boundaries.
class HashChain {
 public:
  HashChain& add(std::string_view text) {
    state_ = hash_bytes(text, state_);
    return *this;
  }
  HashChain& add(std::uint64_t number) {
    const std::array<std::uint64_t, 2> words{state_, number};
    state_ = XXH3_64bits(words.data(), sizeof words);
    return *this;
  }
  HashChain& add(StreamId id) { return add(id.ms).add(id.sequence); }
  HashChain& add_time(UnixMs time) { return add(static_cast<std::uint64_t>(time)); }

  std::uint64_t value() const { return state_; }
  /// Never 0.
  std::uint32_t short_value() const { return static_cast<std::uint32_t>(state_) | 1U; }

 private:
  std::uint64_t state_ = 0;
};

}  // namespace rdbkit
