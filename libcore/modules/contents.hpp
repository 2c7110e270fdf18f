#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace rdbkit::modules {

/// Whether two lists differ if they have the same items in another order.
enum class Order : std::uint8_t { meaningful, arbitrary };

/// What a field of a record says about the value.
enum class FieldRole : std::uint8_t {
  data,
  /// It ties the value to another key. A dump has it, but DUMP leaves it out.
  link,
  /// Two servers with the same data may differ in it.
  incidental,
};

/// What a module makes of a value that has the right layout, but contradicts itself or passes a
/// limit. Where a server is named, what the others do is not known.
enum class Flaw : std::uint8_t { refused, misread, refused_by_valkey, refused_by_redis_8_8 };

/// Receives what a module's value holds, as a tree of the kind that JSON has. Every decoder speaks
/// this one language, so printing, comparing and checking know no type by name.
///
/// In a record, each value follows a call of field() or member(). The order of a record's fields
/// means nothing. Views last for the call only. This base class ignores everything.
class Contents {
 public:
  virtual ~Contents() = default;

  virtual void begin_list(Order /*order*/) {}
  virtual void end_list() {}
  virtual void begin_record() {}
  virtual void end_record() {}
  virtual void member(std::string_view /*name*/, FieldRole /*role*/) {}
  /// member(), in a form that the value can follow: `field("width").number(width)`.
  Contents& field(std::string_view name, FieldRole role = FieldRole::data) {
    member(name, role);
    return *this;
  }

  virtual void number(std::uint64_t /*value*/) {}
  virtual void real(double /*value*/) {}
  /// A list of reals, in one call.
  virtual void reals(std::span<const float> /*values*/) {}
  /// A JSON number, true, false or null, as it is spelled.
  virtual void literal(std::string_view /*spelling*/) {}
  void null() { literal("null"); }
  /// A string of a JSON document, or a word of our own. It is UTF-8, unless a lenient server took
  /// other bytes for that.
  virtual void text(std::string_view /*text*/) {}
  /// A name or a label, which may be any bytes.
  virtual void bytes(std::string_view /*bytes*/) {}
  /// The same for a name that must occur only once in the value.
  virtual void unique_bytes(std::string_view name) { bytes(name); }

  /// A bit array or the like, of any size.
  virtual void begin_blob() {}
  virtual void blob_piece(std::string_view /*piece*/) {}
  virtual void end_blob() {}

  /// This is no part of the tree, and may come at any point.
  virtual void flaw(Flaw /*flaw*/, const std::string& /*cause*/) {}
};

}  // namespace rdbkit::modules
