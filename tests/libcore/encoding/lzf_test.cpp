#include "libcore/encoding/lzf.hpp"

#include <gtest/gtest.h>
#include <liblzf/lzf.h>
#include <rapidcheck/gtest.h>

#include "libcore/base/random.hpp"
#include "tests/support/errors.hpp"

namespace rdbkit {
namespace {

/// Text with repeats of every length and distance.
std::string repetitive_text(std::uint64_t seed, std::size_t size) {
  Random random{seed};
  std::string text = "x";
  while (text.size() < size) {
    const std::size_t distance =
        1 + random.below(std::min<std::size_t>(text.size(), 2 << random.below(13)));
    for (auto left = random.below(300); left != 0; --left) text += text[text.size() - distance];
    for (auto left = random.below(40); left != 0; --left) text += static_cast<char>(random.next());
  }
  return text;
}

std::string lzf_of(const std::string& text) {
  std::string compressed(2 * text.size() + 16, '\0');
  compressed.resize(lzf_compress(text.data(), static_cast<unsigned>(text.size()), compressed.data(),
                                 static_cast<unsigned>(compressed.size())));
  return compressed;
}

std::optional<std::string> decoded_by_us(std::string_view compressed, std::size_t size) {
  std::string plain(size + lzf::output_slack, '\0');
  try {
    lzf::decompress(compressed, plain.data(), size);
  } catch (const Error&) {
    return std::nullopt;
  }
  return plain.substr(0, size);
}

std::optional<std::string> decoded_by_liblzf(std::string_view compressed, std::size_t size) {
  std::string plain(size, '\0');
  const unsigned produced =
      lzf_decompress(compressed.data(), static_cast<unsigned>(compressed.size()), plain.data(),
                     static_cast<unsigned>(size));
  return produced == size ? std::optional{plain} : std::nullopt;
}

RC_GTEST_PROP(Lzf, DecodesWhatLiblzfEncodes, (std::uint64_t seed)) {
  const std::string text = repetitive_text(seed, *rc::gen::inRange(1, 20000));
  RC_ASSERT(decoded_by_us(lzf_of(text), text.size()).value() == text);
}

RC_GTEST_PROP(Lzf, JudgesDamageAsLiblzfDoes, (std::uint64_t seed, char wrong)) {
  const std::string text = repetitive_text(seed, 600);
  std::string compressed = lzf_of(text);
  compressed[seed % compressed.size()] = wrong;
  RC_ASSERT(decoded_by_us(compressed, text.size()) == decoded_by_liblzf(compressed, text.size()));
}

TEST(Lzf, AHugeStringArrivesInBoundedPieces) {
  const std::string text = repetitive_text(1, 2 * mib);
  const std::string compressed = lzf_of(text);
  const std::string file = compressed + "rest";
  ByteReader input{file};
  std::string plain;
  lzf::decompress_in_pieces(input, compressed.size(), text.size(), [&](std::string_view piece) {
    EXPECT_LT(piece.size(), mib / 2);
    plain += piece;
  });
  EXPECT_TRUE(plain == text);
  EXPECT_EQ(input.window(), "rest");
}

TEST(Lzf, AWrongSizeIsRefusedInPiecesToo) {
  const std::string compressed = lzf_of(std::string(1000, 'a'));
  for (const std::size_t size : {999, 1001}) {
    ByteReader input{compressed};
    const auto decode = [&] {
      lzf::decompress_in_pieces(input, compressed.size(), size, [](std::string_view) {});
    };
    EXPECT_THAT(decode, test::fails_with(ErrorKind::damaged, "LZF"));
  }
}

}  // namespace
}  // namespace rdbkit
