#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "libcore/base/bytes.hpp"
#include "libcore/encoding/element.hpp"

/// A listpack is a 4-byte size, a 2-byte count, entries and a terminator. An entry is an encoded
/// element followed by its own size, the backlen, which lets a reader walk backwards.
namespace rdbkit::listpack {

inline constexpr std::size_t header_size = 6;
inline constexpr std::size_t empty_size = header_size + 1;
inline constexpr std::uint8_t terminator = 0xFF;
/// A stored count that means "scan to find out".
inline constexpr std::uint16_t unknown_count = 0xFFFF;

/// At three entry sizes, servers disagree on the backlen, and each side crashes on the other's.
enum class BacklenForm {
  padded,   ///< A leading zero byte: Redis up to 8.6.2 and Valkey up to 9.0.3.
  minimal,  ///< Redis from 8.8.0 and Valkey from 9.1.0. rdbkit's own listpacks use it.
};

constexpr bool is_disputed_size(std::size_t encoded_size) {
  return encoded_size == 16383 || encoded_size == 2097151 || encoded_size == 268435455;
}

/// The size of the minimal backlen.
constexpr std::size_t backlen_size(std::size_t encoded_size) {
  return encoded_size < 128 ? 1 : (static_cast<std::size_t>(std::bit_width(encoded_size)) + 6) / 7;
}

/// The size of an encoded element, without its backlen.
constexpr std::size_t encoded_text_size(std::size_t length) {
  return length + (length < 64 ? 1 : length < 4096 ? 2 : 5);
}
constexpr std::size_t encoded_integer_size(std::int64_t value) {
  if (value >= 0 && value < 128) return 1;
  if (value >= -4096 && value < 4096) return 2;
  if (value >= INT16_MIN && value <= INT16_MAX) return 3;
  if (value >= -(1 << 23) && value < (1 << 23)) return 4;
  return value >= INT32_MIN && value <= INT32_MAX ? 5 : 9;
}
inline std::size_t encoded_size(const Element& element) {
  return element.is_integer() ? encoded_integer_size(element.integer())
                              : encoded_text_size(element.raw_text().size());
}

/// The size of a whole entry.
inline std::size_t entry_size(const Element& element) {
  const std::size_t encoded = encoded_size(element);
  return encoded + backlen_size(encoded);
}

/// Writes entry_size() bytes, one more for a padded backlen, and returns their end.
char* write_entry(char* at, const Element& element, BacklenForm form = BacklenForm::minimal);

/// Writes the header of a listpack of `size` bytes and `count` entries.
void write_header(char* at, std::size_t size, std::size_t count);

/// Decodes the entry at `at`, which must end by `limit`, and returns its end. Takes both backlen
/// forms. Throws Error with kind `damaged`.
const char* read_any_entry(const char* at, const char* limit, Element& element);

/// read_any_entry(), with the two commonest encodings inline.
inline const char* read_entry(const char* at, const char* limit, Element& element) {
  const std::uint8_t lead = byte_at(at);
  if (lead < 0xC0) {
    const std::size_t encoded = lead < 0x80 ? 1 : 1 + (lead & 0x3FU);
    if (encoded < static_cast<std::size_t>(limit - at) && byte_at(at + encoded) == encoded) {
      element = lead < 0x80 ? Element{lead} : Element{std::string_view{at + 1, encoded - 1}};
      return at + encoded + 1;
    }
  }
  return read_any_entry(at, limit, element);
}

/// The start of the entry that ends at `end`, in a listpack known to be valid.
const char* entry_before(const char* end);

/// Walks a listpack forwards, checking every byte. Throws Error with kind `damaged`.
class Cursor {
 public:
  explicit Cursor(std::string_view listpack);

  bool at_end() const { return next_ == limit_; }
  /// Throws if there is no entry left.
  Element next() {
    Element element;
    next_ = read_entry(next_, limit_, element);
    ++count_;
    return element;
  }
  /// Where the next entry starts.
  const char* position() const { return next_; }
  std::size_t entries_read() const { return count_; }
  /// Call at the end of untrusted input: checks the header's count against the entries read.
  void check_count() const;

 private:
  const char* next_;
  const char* limit_;
  std::size_t count_ = 0;
  std::uint16_t stated_count_;
};

/// The number of entries of a valid listpack.
std::size_t count(std::string_view listpack);

/// Whether a valid listpack holds an entry that servers expecting `form` would misread.
/// Immediate for listpacks under 16 KB.
bool conflicts_with(std::string_view listpack, BacklenForm form);

/// Whether some server would misread a valid listpack, whichever form its backlens have.
inline bool has_disputed_entry(std::string_view listpack) {
  return conflicts_with(listpack, BacklenForm::minimal) ||
         conflicts_with(listpack, BacklenForm::padded);
}

/// A copy of a valid listpack with every backlen in `form`.
std::string with_backlen_form(std::string_view listpack, BacklenForm form);

/// Builds listpacks by appending, reusing its memory from one to the next.
class Builder {
 public:
  explicit Builder(BacklenForm form = BacklenForm::minimal) : form_(form) { clear(); }

  void append(const Element& element);
  /// Appends `text`, as an integer if it spells one.
  void append(std::string_view text) { append(Element::compact(text)); }
  void append(std::int64_t integer) { append(Element{integer}); }

  std::size_t count() const { return count_; }
  std::size_t size() const { return bytes_.size(); }
  /// The listpack so far, valid until the next change.
  std::string_view bytes();
  void clear();

 private:
  BacklenForm form_;
  std::string bytes_;
  std::size_t count_ = 0;
};

}  // namespace rdbkit::listpack
