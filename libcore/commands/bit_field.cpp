#include "libcore/commands/bit_field.hpp"

#include "libcore/base/bytes.hpp"

namespace rdbkit {
namespace {

std::int64_t highest_of(const BitField& field) {
  return INT64_MAX >> (field.is_signed ? 64 - field.width : 63 - field.width);
}

std::int64_t lowest_of(const BitField& field) {
  return field.is_signed ? -highest_of(field) - 1 : 0;
}

/// The number that the lowest `width` of `bits` spell.
std::int64_t wrapped_into(const BitField& field, std::uint64_t bits) {
  const unsigned spare = 64 - field.width;
  return field.is_signed ? static_cast<std::int64_t>(bits << spare) >> spare
                         : static_cast<std::int64_t>(bits << spare >> spare);
}

/// `limit` is the end of the field's range that `bits` went past.
std::optional<std::int64_t> overflowed(const BitField& field, std::int64_t bits, std::int64_t limit,
                                       Overflow overflow) {
  if (overflow == Overflow::fail) return std::nullopt;
  if (overflow == Overflow::wrap) return wrapped_into(field, static_cast<std::uint64_t>(bits));
  return limit;
}

}  // namespace

std::int64_t BitField::read(std::string_view bytes) const {
  std::uint64_t bits = 0;
  for (std::uint64_t at = offset; at < end(); ++at) {
    const unsigned byte = at / 8 < bytes.size() ? byte_at(&bytes[at / 8]) : 0;
    bits = bits << 1 | (byte >> (7 - at % 8) & 1U);
  }
  return wrapped_into(*this, bits);
}

void BitField::write(char* bytes, std::int64_t value) const {
  for (std::uint64_t at = offset; at < end(); ++at) {
    const unsigned mask = 0x80U >> at % 8;
    const unsigned others = byte_at(&bytes[at / 8]) & ~mask;
    bytes[at / 8] =
        static_cast<char>((value >> (end() - at - 1) & 1) != 0 ? others | mask : others);
  }
}

std::optional<std::int64_t> BitField::fit(std::int64_t value, Overflow overflow) const {
  if (value >= lowest_of(*this) && value <= highest_of(*this)) return value;
  // Servers take a negative value for a huge one if the field is unsigned, or if its distance from
  // the field's highest value does not fit 64 bits.
  const bool seems_huge = !is_signed || value <= INT64_MIN + highest_of(*this);
  return overflowed(*this, value, value > 0 || seems_huge ? highest_of(*this) : lowest_of(*this),
                    overflow);
}

std::optional<std::int64_t> BitField::add(std::int64_t value, std::int64_t step,
                                          Overflow overflow) const {
  std::int64_t sum = 0;
  const bool wraps = __builtin_add_overflow(value, step, &sum);
  if (!wraps && sum >= lowest_of(*this) && sum <= highest_of(*this)) return sum;
  return overflowed(*this, sum, step > 0 ? highest_of(*this) : lowest_of(*this), overflow);
}

}  // namespace rdbkit
