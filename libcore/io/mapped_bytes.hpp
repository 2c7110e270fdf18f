#pragma once

#include <cstddef>
#include <string_view>

namespace rdbkit {

/// Bytes in memory, which may be a mapping of a file. Every page of a mapping that is read counts
/// as the process's memory, so a reader that goes far should say where it has got to.
class MappedBytes {
 public:
  MappedBytes() = default;
  MappedBytes(std::string_view bytes, bool maps_a_file)
      : bytes_(bytes), maps_a_file_(maps_a_file) {}

  std::string_view view() const { return bytes_; }
  /// Gives the pages back once the reader has moved far enough. All bytes stay readable.
  void reached(std::size_t offset) const;
  /// The first offset from `offset` on that holds no zero, or else the size.
  std::size_t end_of_zeros(std::size_t offset) const;

 private:
  std::string_view bytes_;
  bool maps_a_file_ = false;
  mutable std::size_t last_release_ = 0;
};

}  // namespace rdbkit
