#include "libcore/profile/packed_size.hpp"

#include <array>
#include <charconv>
#include <cmath>

#include "libcore/base/numbers.hpp"
#include "libcore/encoding/listpack.hpp"

namespace rdbkit {
namespace {

// Whole entries, in the order of IntegerRange.
constexpr std::array<std::uint8_t, 9> listpack_integer_sizes{0, 2, 2, 3, 3, 4, 5, 6, 10};
constexpr std::array<std::uint8_t, 9> ziplist_integer_sizes{0, 2, 3, 3, 4, 4, 5, 6, 10};

std::uint64_t ziplist_length_size(std::uint64_t length) {
  return length < 64 ? 1 : length < 16384 ? 2 : 5;
}

}  // namespace

std::uint64_t PackedSizes::entry(std::uint64_t length, IntegerRange range) const {
  if (range != IntegerRange::none) {
    const auto& sizes = is_listpack_ ? listpack_integer_sizes : ziplist_integer_sizes;
    return sizes.at(static_cast<std::size_t>(range));
  }
  if (is_listpack_) {
    const std::uint64_t encoded = listpack::encoded_text_size(length);
    return encoded + listpack::backlen_size(encoded);
  }
  // A long entry makes the next one's back pointer long. It is charged for that here.
  const std::uint64_t encoded = length + ziplist_length_size(length);
  return encoded + (encoded + 1 < 254 ? 1 : 5);
}

std::uint64_t PackedSizes::expected_entry(std::uint64_t length) const {
  if (is_listpack_) return length + 8;
  return length + (length < 254 ? 1 : 5) + ziplist_length_size(length);
}

std::uint64_t PackedSizes::collection(const ValueShape& value, bool with_field_deadlines) const {
  const ValueStart& start = value.start();
  if (start.field_deadlines == with_field_deadlines) {
    if (start.encoding == StoredEncoding::ziplist && !is_listpack_) {
      return value.packed_stored_bytes();
    }
    const bool flows_as_listpack =
        start.encoding != StoredEncoding::plain && start.encoding != StoredEncoding::intset;
    if (flows_as_listpack && is_listpack_) return value.packed_bytes();
  }

  std::uint64_t size = empty();
  value.parts().for_each([&](const Part& part, std::uint64_t copies) {
    size += copies * entry(part.first, part.first_range);
    if (part.kind != Part::Kind::element) size += copies * entry(part.second, part.second_range);
  });
  if (with_field_deadlines) {
    size += value.field_deadlines() * entry(0, IntegerRange::bits_64) +
            (value.count() - value.field_deadlines()) * entry(0, range_of(0));
  }
  return start.type == ValueType::zset ? size + scores(value) : size;
}

std::uint64_t PackedSizes::score_entry(double score) const {
  if (std::abs(score) < 0x1p62 && std::trunc(score) == score) {
    return entry(0, range_of(static_cast<std::int64_t>(score)));
  }
  NumberBuffer text;
  if (shortest_scores_) return entry(format_double(score, text).size(), IntegerRange::none);
  const char* end =
      std::to_chars(text.data(), text.data() + text.size(), score, std::chars_format::general, 17)
          .ptr;
  return entry(static_cast<std::uint64_t>(end - text.data()), IntegerRange::none);
}

std::uint64_t PackedSizes::scores(const ValueShape& zset) const {
  std::uint64_t sampled = 0;
  for (const double score : zset.scores()) sampled += score_entry(score);
  return zset.scores().empty() ? 0 : sampled * zset.count() / zset.scores().size();
}

}  // namespace rdbkit
