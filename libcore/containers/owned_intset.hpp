#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "libcore/base/prefetch.hpp"
#include "libcore/containers/fitted_block.hpp"
#include "libcore/encoding/intset.hpp"

namespace rdbkit {

/// An intset that can be changed, in one block without spare room. As on a server, its members
/// widen when one needs it and never narrow again.
class OwnedIntset {
 public:
  OwnedIntset() = default;
  /// Copies an intset whose structure and order have been checked.
  explicit OwnedIntset(std::string_view checked);

  OwnedIntset clone() const { return OwnedIntset{bytes()}; }

  std::string_view bytes() const { return {data(), intset::header_size + size() * width()}; }
  void prefetch() const { prefetch_line(data()); }
  std::size_t allocated_bytes() const { return allocation_size(block_size()); }
  std::size_t size() const { return load_le<std::uint32_t>(data() + sizeof(std::uint32_t)); }

  /// The members ascend.
  std::int64_t operator[](std::size_t index) const;
  bool contains(std::int64_t member) const { return holds_at(lower_bound(member), member); }

  /// Both return whether the set changed.
  bool insert(std::int64_t member);
  bool erase(std::int64_t member);

 private:
  static constexpr std::string_view empty_bytes{"\x02\0\0\0\0\0\0\0", intset::header_size};

  const char* data() const { return block_ ? block_.get() : empty_bytes.data(); }
  std::size_t block_size() const { return block_ ? bytes().size() : 0; }
  std::size_t width() const { return load_le<std::uint32_t>(data()); }
  char* slot(std::size_t index) { return block_.get() + intset::header_size + index * width(); }

  std::size_t lower_bound(std::int64_t member) const;
  bool holds_at(std::size_t index, std::int64_t member) const {
    return index < size() && (*this)[index] == member;
  }
  void store(std::size_t index, std::int64_t member);
  /// Keeps the leading bytes, and leaves any new ones for the caller to fill.
  void reshape(std::size_t new_width, std::size_t new_size);
  void widen(std::size_t new_width);

  FittedBlock block_;
};

}  // namespace rdbkit
