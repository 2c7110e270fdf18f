#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

namespace rdbkit::lzf {

/// Compresses string after string. The result depends on the string alone, so dumps are
/// reproducible whichever thread compresses what. liblzf cannot promise that: it reads a hash table
/// that it never initialises.
class Compressor {
 public:
  /// The LZF form of `input`, valid until the next call, or empty if it would exceed `limit` bytes.
  /// `input` must be shorter than 1 GiB.
  std::string_view compress(std::string_view input, std::size_t limit);

 private:
  void prepare(std::size_t input_size);

  /// For each hash of four bytes, where they last occurred. Positions keep counting from one input
  /// to the next, so that those before `origin_` are known to be stale and nothing needs clearing.
  std::vector<std::uint32_t> last_seen_;
  std::uint32_t origin_ = 0;
  std::uint32_t next_origin_ = 0;
  std::vector<char> output_;
};

}  // namespace rdbkit::lzf
