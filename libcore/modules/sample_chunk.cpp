#include "libcore/modules/sample_chunk.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>

namespace rdbkit::modules {
namespace {

/// Reads a compressed chunk's fields. Both the bytes and the fields have their lowest bit first.
class ChunkBits {
 public:
  ChunkBits(std::string_view bytes, const ItemReader& items) : bytes_(bytes), items_(&items) {}

  /// `width` is at most 64.
  std::uint64_t take(unsigned width) {
    if (width > 8 * bytes_.size() - position_) items_->fail("a chunk ends before its last sample");
    std::uint64_t field = 0;
    for (unsigned filled = 0; filled < width;) {
      const unsigned skipped = position_ % 8;
      const unsigned taken = std::min(8 - skipped, width - filled);
      const std::uint64_t bits = byte_at(&bytes_[position_ / 8]) >> skipped;
      field |= (bits & ((1U << taken) - 1)) << filled;
      filled += taken;
      position_ += taken;
    }
    return field;
  }
  bool take_flag() { return take(1) != 0; }

 private:
  std::string_view bytes_;
  const ItemReader* items_;
  std::uint64_t position_ = 0;
};

/// A time is stored as the change in the step from one sample to the next. A run of 1 bits selects
/// the width of that signed number.
std::uint64_t take_change_of_step(ChunkBits& bits) {
  constexpr std::array<unsigned, 7> widths{0, 5, 8, 11, 15, 32, 64};
  std::size_t run = 0;
  while (run + 1 < widths.size() && bits.take_flag()) ++run;
  if (run == 0) return 0;
  const std::uint64_t sign = std::uint64_t{1} << (widths[run] - 1);
  return (bits.take(widths[run]) ^ sign) - sign;
}

/// A value is stored as the bits in which it differs from the last. They lie in a window, which
/// stays until a sample brings a new one.
struct ValueWindow {
  unsigned width = 0;
  unsigned trailing_zeros = 0;
};

std::uint64_t take_change_of_value(ChunkBits& bits, ValueWindow& window, const ItemReader& items) {
  if (!bits.take_flag()) return 0;
  if (bits.take_flag()) {
    const auto leading_zeros = static_cast<unsigned>(bits.take(5));
    window.width = static_cast<unsigned>(bits.take(6)) + 1;
    if (leading_zeros + window.width > 64) items.fail("a sample's value has more than 64 bits");
    window.trailing_zeros = 64 - leading_zeros - window.width;
  }
  return bits.take(window.width) << window.trailing_zeros;
}

}  // namespace

SampleChunk::SampleChunk(ItemReader& items, ChunkEncoding encoding)
    : items_(&items), encoding_(encoding) {
  std::uint64_t capacity = 0;
  if (encoding == ChunkEncoding::plain) {
    first_.time = items.number();
    samples_ = items.number();
    capacity = items.number();
  } else {
    capacity = items.number();
    samples_ = items.number();
    items.number();  // the bits in use
    first_.value = std::bit_cast<double>(items.number());
    first_.time = items.number();
    // What appending needs: the last time, step and value, and the two ends of the window.
    for (int left = 5; left != 0; --left) items.number();
  }
  data_ = items.open_array({capacity});
  // After the first, a compressed sample takes at least two bits.
  const bool fits = encoding == ChunkEncoding::plain ? samples_ <= capacity / Sample::plain_bytes
                                                     : samples_ / 4 <= capacity;
  if (!fits) items.fail(fmt::format("a chunk of {} bytes claims {} samples", capacity, samples_));
}

void SampleChunk::read_samples(const std::function<void(Sample)>& yield) {
  encoding_ == ChunkEncoding::plain ? read_plain(yield) : read_compressed(yield);
}

void SampleChunk::skip_samples() {
  items_->pieces(data_, [](std::string_view /*piece*/) {});
}

void SampleChunk::read_plain(const std::function<void(Sample)>& yield) {
  const char* at = items_->body(data_).data();
  for (std::uint64_t left = samples_; left != 0; --left, at += Sample::plain_bytes) {
    yield({load_le<std::uint64_t>(at), load_le<double>(at + sizeof(std::uint64_t))});
  }
}

void SampleChunk::read_compressed(const std::function<void(Sample)>& yield) {
  ChunkBits bits{items_->body(data_), *items_};
  if (samples_ == 0) return;
  yield(first_);
  std::uint64_t time = first_.time;
  std::uint64_t step = 0;
  auto value = std::bit_cast<std::uint64_t>(first_.value);
  ValueWindow window;
  for (std::uint64_t left = samples_ - 1; left != 0; --left) {
    step += take_change_of_step(bits);
    time += step;
    value ^= take_change_of_value(bits, window, *items_);
    yield({time, std::bit_cast<double>(value)});
  }
}

}  // namespace rdbkit::modules
