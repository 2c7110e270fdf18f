#pragma once

#include <cstddef>
#include <stop_token>
#include <string_view>
#include <utility>

namespace rdbkit {

/// Bytes for a long scan, which may be a mapping of a file. Each page of a mapping that has been
/// read counts as the process's memory, so the scan should call reached() as it goes.
class MappedBytes {
 public:
  enum class Backing { memory, file };

  MappedBytes() = default;
  MappedBytes(std::string_view bytes, Backing backing, std::stop_token stop)
      : bytes_(bytes), backing_(backing), stop_(std::move(stop)) {}

  std::string_view view() const { return bytes_; }
  /// Says where the scan has got to. Every few MB, this gives the pages back to the system, though
  /// all bytes stay readable. Throws Cancelled if a stop has been requested.
  void reached(std::size_t offset) const;
  /// The offset of the first byte from `offset` on that is not zero, or the size if there is none.
  std::size_t end_of_zeros(std::size_t offset) const;

 private:
  std::string_view bytes_;
  Backing backing_ = Backing::memory;
  std::stop_token stop_;
  mutable std::size_t last_release_ = 0;
};

}  // namespace rdbkit
