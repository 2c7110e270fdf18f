#include "libcore/encoding/lzf.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <vector>

// LZF is a series of tokens. A control byte below 32 announces that many literals, plus one.
// Any other holds a length and the top of a distance: copy that many bytes from that far back.
// The decoder is our own because copying in fixed, wide steps is over twice as fast as liblzf's.
namespace rdbkit::lzf {
namespace {

constexpr std::size_t longest_token = 33;
constexpr std::size_t longest_match = 264;
constexpr std::size_t farthest_match = 8 * kib;

[[noreturn]] void fail_to_decompress() {
  throw Error{ErrorKind::damaged, "the LZF data of a compressed string is invalid"};
}

/// May write up to output_slack bytes too many.
inline void copy_match(char* out, std::size_t distance, std::size_t length) {
  const char* from = out - distance;
  if (distance >= 16) {
    std::memcpy(out, from, 16);
    for (std::size_t done = 16; done < length; done += 16) std::memcpy(out + done, from + done, 16);
  } else if (distance >= 8) {
    for (std::size_t done = 0; done < length; done += 8) std::memcpy(out + done, from + done, 8);
  } else if (distance == 1) {
    std::memset(out, *from, length);
  } else {
    for (std::size_t done = 0; done < length; ++done) out[done] = from[done];
  }
}

struct LzfDecoder {
  const char* in;
  const char* in_end;
  const char* history;
  char* out;
  char* out_end;

  std::size_t input_left() const { return static_cast<std::size_t>(in_end - in); }
  std::size_t room() const { return static_cast<std::size_t>(out_end - out); }

  /// With `whole_token`, the caller promises that longest_token bytes of input can be read, and the
  /// decoder skips its checks on the input.
  enum class Ahead { whole_token, unknown };

  template <Ahead Input>
  [[gnu::always_inline]] void decode_token() {
    constexpr bool checks_input = Input == Ahead::unknown;
    const std::size_t control = byte_at(in++);
    if (control < 32) {
      const std::size_t length = control + 1;
      if (length > room() || (checks_input && length > input_left())) fail_to_decompress();
      std::memcpy(out, in, checks_input ? length : 32);
      in += length;
      out += length;
      return;
    }
    std::size_t length = control >> 5;
    if (checks_input && input_left() < (length == 7 ? 2U : 1U)) fail_to_decompress();
    if (length == 7) length += byte_at(in++);
    length += 2;
    const std::size_t distance = ((control & 31) << 8 | byte_at(in++)) + 1;
    if (length > room() || distance > static_cast<std::size_t>(out - history)) fail_to_decompress();
    copy_match(out, distance, length);
    out += length;
  }
};

}  // namespace

void decompress(std::string_view input, char* output, std::size_t size) {
  LzfDecoder decoder{input.data(), input.data() + input.size(), output, output, output + size};
  while (decoder.input_left() >= longest_token)
    decoder.decode_token<LzfDecoder::Ahead::whole_token>();

  // The last bytes are decoded from a padded copy, so that they need no checks either. For a short
  // string, that is most of the input.
  std::array<char, 2 * longest_token> rest{};
  decoder.in_end = std::copy(decoder.in, decoder.in_end, rest.data());
  decoder.in = rest.data();
  while (decoder.in < decoder.in_end) decoder.decode_token<LzfDecoder::Ahead::whole_token>();
  if (decoder.in != decoder.in_end || decoder.room() != 0) fail_to_decompress();
}

void decompress_in_pieces(ByteReader& input, std::uint64_t compressed_size, std::uint64_t size,
                          const std::function<void(std::string_view)>& yield) {
  constexpr std::size_t piece_size = 256 * kib;
  std::vector<char> buffer(farthest_match + piece_size + longest_match + output_slack);
  std::size_t kept = 0;
  while (compressed_size != 0) {
    const std::string_view window = input.peek(longest_token).substr(0, compressed_size);
    const bool is_last = window.size() == compressed_size;
    if (!is_last && window.size() < longest_token) input.take(longest_token);  // reports the end

    char* const piece = buffer.data() + kept;
    LzfDecoder decoder{window.data(), window.data() + window.size(), buffer.data(), piece,
                       piece + std::min<std::uint64_t>(size, piece_size + longest_match)};
    while (decoder.out < piece + piece_size &&
           decoder.input_left() >= (is_last ? 1 : longest_token)) {
      decoder.decode_token<LzfDecoder::Ahead::unknown>();
    }
    const auto consumed = static_cast<std::size_t>(decoder.in - window.data());
    const auto produced = static_cast<std::size_t>(decoder.out - piece);
    input.skip(consumed);
    compressed_size -= consumed;
    size -= produced;
    yield({piece, produced});

    kept = std::min(kept + produced, farthest_match);
    std::memmove(buffer.data(), decoder.out - kept, kept);
  }
  if (size != 0) fail_to_decompress();
}

}  // namespace rdbkit::lzf
