#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <functional>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>

#include "aof/text/json_tree.hpp"
#include "libcore/encoding/stream_id.hpp"
#include "rdbkit/key_format.hpp"

namespace rdbkit::aof {

/// A value in a row, and the name by which messages call it.
struct RowField {
  JsonValue value;
  std::string_view name;

  /// Throws an Error that says what the field `must` do, as in "be a string".
  [[noreturn]] void refuse(std::string_view must) const;
  /// The value, which must be an array.
  JsonValue items() const;
  /// One of items(), under the same name.
  RowField item(JsonValue child) const { return {child, name}; }
  /// A string of export's own, such as a type, which no key format changes.
  std::string_view word() const;
};

/// The members of one object, by name. One that is null counts as absent.
class RowMembers {
 public:
  std::optional<RowField> find(std::string_view name) const;
  /// Throws Error if it is absent.
  RowField at(std::string_view name) const;
  /// Finds one that is null too.
  const RowField* lookup(std::string_view name) const;
  bool mentions(std::string_view name) const { return lookup(name) != nullptr; }

 private:
  friend class RowReader;
  static constexpr std::size_t most_members = 13;

  std::array<std::optional<RowField>, most_members> members_;
};

/// Turns the parts of one row into bytes and numbers. What does not fit is an Error, without a
/// place. The views that it returns last as long as it and the tree do.
class RowReader {
 public:
  /// Hears of what may not be as the user meant. `topic` is the same for all of one sort.
  using DoubtHandler = std::function<void(const std::string& topic, const Error& doubt)>;

  explicit RowReader(const DoubtHandler& on_doubt) : on_doubt_(&on_doubt) {}

  /// Says how the strings are spelt. Without a format they are taken as escaped, but only if an
  /// export could have escaped them in that way.
  void spell_as(std::optional<KeyFormat> format) { format_ = format; }
  std::optional<KeyFormat> format() const { return format_; }
  /// Whether an escape was read without a format to say that it is one.
  bool has_presumed_escapes() const { return has_presumed_escapes_; }

  /// Refuses a repeated member, and doubts one that is not among `known`.
  RowMembers members(const RowField& object, std::initializer_list<std::string_view> known) const;

  std::string_view bytes(const RowField& field);
  std::string_view hex(const RowField& field);
  /// A number may also stand in a string, where no program rounds it.
  std::uint64_t count(const RowField& field, std::uint64_t most = UINT64_MAX) const;
  UnixMs time(const RowField& field) const;
  static double score(const RowField& field);
  static StreamId id(const RowField& field);

  /// Doubts a number that a double may have changed, although 64 bits would have held it.
  void doubt_if_large(const RowField& number) const;
  void doubt(const std::string& topic, const Error& doubt) const { (*on_doubt_)(topic, doubt); }

 private:
  std::string_view unescaped(const RowField& field);
  std::uint64_t magnitude(const RowField& field, std::string_view digits) const;

  const DoubtHandler* on_doubt_;
  std::optional<KeyFormat> format_;
  bool has_presumed_escapes_ = false;
  std::deque<std::string> decoded_;
};

}  // namespace rdbkit::aof
