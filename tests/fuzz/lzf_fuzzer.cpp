// Bytes that are compressed and restored, and also decoded as LZF beside liblzf.

#include <liblzf/lzf.h>

#include <vector>

#include "libcore/encoding/lzf.hpp"
#include "libcore/encoding/lzf_compressor.hpp"
#include "tests/fuzz/exercise.hpp"

using namespace rdbkit;

namespace {

/// Empty for invalid input.
std::string decoded_by_liblzf(std::string_view compressed) {
  std::string plain(compressed.size() * lzf::max_expansion, 0);
  plain.resize(lzf_decompress(compressed.data(), static_cast<unsigned>(compressed.size()),
                              plain.data(), static_cast<unsigned>(plain.size())));
  return plain;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size == 0) return 0;
  const std::string_view input = fuzz::as_text(data, size);
  lzf::Compressor compressor;
  const std::string_view compressed = compressor.compress(input, 2 * size);
  fuzz::require(compressed.empty() || decoded_by_liblzf(compressed) == input, "liblzf restores it");

  const std::string theirs = decoded_by_liblzf(input);
  const std::size_t claimed = theirs.empty() ? size : theirs.size();
  std::vector<char> whole(claimed + lzf::output_slack);
  const bool is_whole = fuzz::attempt([&] { lzf::decompress(input, whole.data(), claimed); });
  std::string pieces;
  const bool is_pieced = fuzz::attempt([&] {
    ByteReader reader{input};
    lzf::decompress_in_pieces(reader, size, claimed,
                              [&](std::string_view piece) { pieces += piece; });
  });
  fuzz::require(is_whole == !theirs.empty() && is_pieced == is_whole, "all judge it alike");
  fuzz::require(
      !is_whole || (pieces == theirs && theirs == std::string_view{whole.data(), claimed}),
      "all decode it alike");
  return 0;
}
