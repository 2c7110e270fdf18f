#include "aof/text/row_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "libcore/base/key_text.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::aof {
namespace {

/// A double holds every whole number up to this one.
constexpr std::uint64_t last_exact_in_double = std::uint64_t{1} << 53;

std::string describe_json(JsonValue value) {
  if (value.is_container()) return value.kind() == JsonKind::array ? "an array" : "an object";
  if (value.kind() == JsonKind::string) return "the string " + quote(value.text());
  return std::string{value.text().substr(0, 40)};
}

/// Whether a program that holds numbers as doubles would print these digits.
bool is_spelt_like_a_double(std::string_view digits) {
  NumberBuffer buffer;
  const char* end = std::to_chars(buffer.begin(), buffer.end(), *parse_double(digits),
                                  std::chars_format::scientific)
                        .ptr;
  std::string shortest{buffer.cbegin(), std::find(buffer.cbegin(), end, 'e')};
  std::erase(shortest, '.');
  shortest.resize(digits.size(), '0');
  return shortest == digits;
}

/// Every \xHH becomes one byte. Any other backslash stands for itself.
std::string without_escapes(std::string_view text) {
  constexpr std::size_t escape_size = 4;
  std::string bytes;
  for (std::size_t at = 0; (at = text.find("\\x")) != text.npos;) {
    bytes += text.substr(0, at);
    const auto byte = key_from_text(text.substr(at, escape_size), KeyFormat::escaped);
    bytes += byte ? *byte : "\\";
    text.remove_prefix(at + (byte ? escape_size : 1));
  }
  return bytes += text;
}

}  // namespace

void RowField::refuse(std::string_view must) const {
  throw Error{ErrorKind::damaged,
              fmt::format("`{}` has {}, where it must {}", name, describe_json(value), must)};
}

JsonValue RowField::items() const {
  if (value.kind() != JsonKind::array) refuse("have an array");
  return value;
}

std::string_view RowField::word() const {
  if (value.kind() != JsonKind::string) refuse("have a string");
  return value.text();
}

const RowField* RowMembers::lookup(std::string_view name) const {
  for (const std::optional<RowField>& member : members_) {
    if (!member) break;
    if (member->name == name) return &*member;
  }
  return nullptr;
}

std::optional<RowField> RowMembers::find(std::string_view name) const {
  const RowField* member = lookup(name);
  if (member == nullptr || member->value.kind() == JsonKind::null) return std::nullopt;
  return *member;
}

RowField RowMembers::at(std::string_view name) const {
  if (const auto member = find(name)) return *member;
  throw Error{ErrorKind::damaged, fmt::format("the member `{}` is missing or null", name)};
}

RowMembers RowReader::members(const RowField& object,
                              std::initializer_list<std::string_view> known) const {
  if (object.value.kind() != JsonKind::object) {
    object.refuse(fmt::format("have an object with `{}`", *known.begin()));
  }
  RowMembers members;
  std::size_t found = 0;
  for (JsonValue child = object.value.begin(); child != object.value.end(); ++child) {
    const std::string_view name = child.text();
    ++child;
    if (std::ranges::find(known, name) == known.end()) {
      doubt(quote(name), {ErrorKind::unsupported, "the member " + quote(name) +
                                                      " is unknown, and is ignored on every line"});
    } else if (members.mentions(name)) {
      throw Error{ErrorKind::damaged, fmt::format("the member `{}` comes twice", name)};
    } else {
      members.members_.at(found++) = {child, name};
    }
  }
  return members;
}

std::string_view RowReader::bytes(const RowField& field) {
  if (field.value.kind() == JsonKind::object) {
    const JsonValue object = field.value;
    if (object.size() != 2 || object.begin().text() != "hex") field.refuse("have a string");
    return hex({++object.begin(), "hex"});
  }
  if (format_ == KeyFormat::hex) return hex(field);
  return format_ == KeyFormat::utf8 ? field.word() : unescaped(field);
}

std::string_view RowReader::unescaped(const RowField& field) {
  const std::string_view text = field.word();
  if (text.find("\\x") == text.npos) return text;
  const std::string& bytes = decoded_.emplace_back(without_escapes(text));
  if (format_ || bytes.size() == text.size()) return bytes;
  if (!equals_ignoring_case(printable(bytes), text)) {
    throw Error{ErrorKind::damaged,
                fmt::format("`{}` has \\xHH in a string that no export escapes in this way, so it "
                            "may stand for one byte or for itself",
                            field.name)}
        .with_advice(phrase("say which, with {} or {}",
                            Remedy{Remedy::source_key_format, "escaped"},
                            Remedy{Remedy::source_key_format, "utf8"}));
  }
  has_presumed_escapes_ = true;
  return bytes;
}

std::string_view RowReader::hex(const RowField& field) {
  std::optional<std::string> bytes = key_from_text(field.word(), KeyFormat::hex);
  if (!bytes) field.refuse("have pairs of hexadecimal digits");
  return decoded_.emplace_back(*std::move(bytes));
}

void RowReader::doubt_if_large(const RowField& number) const {
  // The number after the last exact one is rounded down to it.
  const double size = std::abs(parse_double(number.value.text()).value_or(0));
  if (size < static_cast<double>(last_exact_in_double) || size > static_cast<double>(UINT64_MAX))
    return;
  doubt("rounded", {ErrorKind::unsupported,
                    fmt::format("`{}` has {}; if the file went through a program such as jq "
                                "1.6, numbers this large may have been rounded",
                                number.name, describe_json(number.value))});
}

std::uint64_t RowReader::magnitude(const RowField& field, std::string_view digits) const {
  if (const auto exact = parse_unsigned(digits)) {
    if (field.value.kind() == JsonKind::number && *exact >= last_exact_in_double &&
        is_spelt_like_a_double(digits)) {
      doubt_if_large(field);
    }
    return *exact;
  }
  // Some programs write 1800000000000 as 1.8e12, or with ".0".
  const double real = parse_double(digits).value_or(-1);
  if (real < 0 || real != std::floor(real)) field.refuse("have a whole number in its range");
  if (real > static_cast<double>(last_exact_in_double))
    field.refuse("have a number that was not rounded");
  return static_cast<std::uint64_t>(real);
}

std::uint64_t RowReader::count(const RowField& field, std::uint64_t most) const {
  if (field.value.is_container()) field.refuse("have a number");
  const std::uint64_t number = magnitude(field, field.value.text());
  if (number > most) field.refuse(fmt::format("be at most {}", most));
  return number;
}

UnixMs RowReader::time(const RowField& field) const {
  if (field.value.is_container()) field.refuse("have a number");
  if (const auto negative = parse_integer(field.value.text()); negative && *negative < 0) {
    return *negative;
  }
  return static_cast<UnixMs>(count(field, INT64_MAX));
}

double RowReader::score(const RowField& field) {
  const auto score = field.value.is_container() ? std::nullopt : parse_double(field.value.text());
  if (!score) field.refuse(R"(have a number, "inf" or "-inf")");
  return *score;
}

StreamId RowReader::id(const RowField& field) {
  const std::string_view text = field.word();
  const std::size_t dash = text.find('-');
  const auto ms = parse_unsigned(text.substr(0, dash));
  const auto sequence = dash == text.npos ? std::nullopt : parse_unsigned(text.substr(dash + 1));
  if (!ms || !sequence) field.refuse(R"(have an id such as "1700000000000-0")");
  return {*ms, *sequence};
}

}  // namespace rdbkit::aof
