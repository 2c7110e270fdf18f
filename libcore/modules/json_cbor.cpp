// RedisJSON 8.8 saves a document as CBOR (RFC 8949), with typed arrays (RFC 8746).

#include <fmt/core.h>

#include <bit>
#include <optional>
#include <string>

#include "libcore/base/text.hpp"
#include "libcore/modules/decoders.hpp"
#include "libcore/modules/json_forms.hpp"
#include "libcore/modules/narrow_float.hpp"

namespace rdbkit::modules {
namespace {

class CborReader {
 public:
  CborReader(std::string_view cbor, const ItemReader& items, Contents& out)
      : cbor_(cbor), items_(items), out_(out) {}

  void read_document() {
    read_value(0);
    if (at_ != cbor_.size()) fail("more follows the document");
  }

 private:
  enum class Major : std::uint8_t { positive, negative, bytes, text, array, map, tag, simple };

  /// Every value starts with a byte of three bits for its major type, and five that hold a small
  /// argument or tell the size of a larger one.
  struct Head {
    Major major = Major::positive;
    unsigned detail = 0;
    /// Empty for a string or container that runs until a break.
    std::optional<std::uint64_t> argument;
  };

  void read_value(unsigned depth) {
    if (depth > deepest_json) throw UnknownLayout{};
    const Head head = take_head();
    switch (head.major) {
      case Major::positive: return out_.literal(std::to_string(argument_of(head)));
      case Major::negative: return read_negative(argument_of(head));
      case Major::bytes: fail("it holds bare bytes");
      case Major::text: return out_.text(take_text(head));
      case Major::array:
        out_.begin_list(Order::meaningful);
        for (auto left = head.argument; has_more(left);) read_value(depth + 1);
        return out_.end_list();
      case Major::map:
        out_.begin_record();
        for (auto left = head.argument; has_more(left);) {
          out_.field(take_text(take_head()));
          read_value(depth + 1);
        }
        return out_.end_record();
      case Major::tag: return read_typed_array(argument_of(head));
      case Major::simple: return read_simple(head.detail, argument_of(head));
    }
  }

  /// It stands for -1 - `argument`.
  void read_negative(std::uint64_t argument) {
    out_.literal(argument == UINT64_MAX ? "-18446744073709551616"
                                        : '-' + std::to_string(argument + 1));
  }

  /// A lone float is a double, in the narrowest form that holds it exactly.
  void read_simple(unsigned detail, std::uint64_t bits) {
    switch (detail) {
      case 20: return out_.literal("false");
      case 21: return out_.literal("true");
      case 22: return out_.null();
      case 25: return add_float(exact_value(static_cast<std::uint16_t>(bits), float16));
      case 26: return add_float(std::bit_cast<float>(static_cast<std::uint32_t>(bits)));
      case 27: return add_float(std::bit_cast<double>(bits));
      default: fail("it holds a value that JSON lacks");
    }
  }

  void read_typed_array(std::uint64_t tag) {
    const auto integer = [this](auto value) { out_.literal(std::to_string(value)); };
    const auto half = [this](HalfFormat format) {
      return [this, format](std::uint16_t bits) { add_float(shown_value(bits, format)); };
    };
    switch (tag) {
      case 64: return read_array_of<std::uint8_t>(integer);
      case 69: return read_array_of<std::uint16_t>(integer);
      case 70: return read_array_of<std::uint32_t>(integer);
      case 71: return read_array_of<std::uint64_t>(integer);
      case 72: return read_array_of<std::int8_t>(integer);
      case 77: return read_array_of<std::int16_t>(integer);
      case 78: return read_array_of<std::int32_t>(integer);
      case 79: return read_array_of<std::int64_t>(integer);
      case 84: return read_array_of<std::uint16_t>(half(float16));
      case 85: return read_array_of<float>([this](float value) { add_float(shown_value(value)); });
      case 86: return read_array_of<double>([this](double value) { add_float(value); });
      case 65536: return read_array_of<std::uint16_t>(half(bfloat16));  // RedisJSON's own tag
      default: throw UnknownLayout{};
    }
  }

  template <class Stored, class Add>
  void read_array_of(Add add) {
    const std::string_view bytes = take_string(take_head(), Major::bytes);
    if (bytes.size() % sizeof(Stored) != 0) fail("a typed array ends inside a number");
    out_.begin_list(Order::meaningful);
    for (std::size_t at = 0; at < bytes.size(); at += sizeof(Stored)) {
      add(load_le<Stored>(&bytes[at]));
    }
    out_.end_list();
  }

  void add_float(double value) { out_.literal(spell_json_float(value, items_)); }

  Head take_head() {
    constexpr unsigned one_byte_follows = 24;
    constexpr unsigned eight_bytes_follow = 27;
    constexpr unsigned until_break = 31;
    const unsigned lead = byte_at(take(1).data());
    Head head{static_cast<Major>(lead >> 5), lead & 31};
    if (head.detail < one_byte_follows) {
      head.argument = head.detail;
    } else if (head.detail <= eight_bytes_follow) {
      std::uint64_t argument = 0;
      for (const char& byte : take(1U << (head.detail - one_byte_follows))) {
        argument = argument << 8 | byte_at(&byte);
      }
      head.argument = argument;
    } else if (head.detail != until_break) {
      fail("a value starts with a reserved byte");
    }
    return head;
  }

  std::uint64_t argument_of(const Head& head) const {
    if (!head.argument) fail("a value lacks its argument");
    return *head.argument;
  }

  /// Counts one item off a container, or takes its break.
  bool has_more(std::optional<std::uint64_t>& left) {
    if (left) return (*left)-- != 0;
    if (!cbor_.substr(at_).starts_with('\xFF')) return true;
    ++at_;
    return false;
  }

  std::string_view take_text(const Head& head) {
    const std::string_view text = take_string(head, Major::text);
    if (!is_utf8(text)) fail("a string is not UTF-8");
    return text;
  }

  std::string_view take_string(const Head& head, Major wanted) {
    if (head.major != wanted) fail("a string is missing");
    if (!head.argument) throw UnknownLayout{};  // No module saves a string in pieces.
    return take(*head.argument);
  }

  std::string_view take(std::uint64_t size) {
    if (size > cbor_.size() - at_) fail("a value is cut short");
    at_ += size;
    return cbor_.substr(at_ - size, size);
  }

  [[noreturn]] void fail(std::string_view cause) const {
    items_.fail(fmt::format("{} at byte {} of its CBOR", cause, at_));
  }

  std::string_view cbor_;
  std::size_t at_ = 0;
  const ItemReader& items_;
  Contents& out_;
};

}  // namespace

void read_json_cbor(std::string_view cbor, const ItemReader& items, Contents& out) {
  CborReader{cbor, items, out}.read_document();
}

}  // namespace rdbkit::modules
