#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string_view>

#include "libcore/base/random.hpp"
#include "libcore/flow/value_sink.hpp"
#include "libcore/profile/free_effort.hpp"
#include "libcore/profile/settings.hpp"

namespace rdbkit {

/// What building or changing a value depends on. Values keep no reference to it.
struct ValueEnvironment {
  const Profile& profile;
  /// Seeds new hash tables, and picks random elements.
  Random& random;

  const EncodingLimits& limits() const { return profile.settings.limits; }
};

/// A key's value in memory. It has one owner and shares nothing, so any thread may destroy it.
///
/// Each subclass declares `static constexpr ValueType static_type`, by which commands look it up,
/// and is the only subclass with that type.
class Value {
 public:
  using FieldVisitor = std::function<void(std::string_view field)>;

  virtual ~Value() = default;

  virtual ValueType type() const = 0;
  virtual Encoding encoding() const = 0;
  /// A string's length, or a collection's number of items.
  virtual std::uint64_t size() const = 0;
  /// Whether its key must go: true of a collection without items, but never of a stream.
  virtual bool is_void() const { return size() == 0; }

  /// The allocation_size() of the object itself and of all that it owns. It is read before and
  /// after every write, so it must take constant time.
  virtual std::size_t allocated_bytes() const = 0;
  /// Lists and streams override it, since their effort does not follow from their size.
  virtual std::uint64_t free_effort() const { return rdbkit::free_effort(encoding(), size()); }

  virtual std::unique_ptr<Value> clone() const = 0;

  /// What feed() gives to ValueSink::begin_value(). It looks at no element.
  virtual ValueStart start() const = 0;
  /// Sends the whole value, from begin_value() to end_value(), expired fields included.
  virtual void feed(ValueSink& sink) const = 0;

  /// Starts loading into the cache the first bytes that a read of a small value needs.
  virtual void prefetch() const {}

  /// A time no later than any field's deadline; empty if no field has one. Takes constant time.
  virtual std::optional<UnixMs> earliest_field_deadline() const { return std::nullopt; }
  /// Removes up to `limit` fields whose deadline is before `now`, showing each to `removed` first.
  /// If fewer than `limit` go, earliest_field_deadline() is afterwards empty or at least `now`.
  virtual void expire_fields(UnixMs /*now*/, std::size_t /*limit*/,
                             const FieldVisitor& /*removed*/) {}

 protected:
  Value() = default;
  Value(const Value&) = default;
  Value& operator=(const Value&) = default;
};

}  // namespace rdbkit
