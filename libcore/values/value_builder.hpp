#pragma once

#include <array>
#include <memory>

#include "libcore/values/value.hpp"
#include "rdbkit/value_type.hpp"

namespace rdbkit {

/// Builds values of one type from a flow, in the encoding that a loading server would pick.
///
/// A builder is reused: begin_value() forgets whatever came before, also after an exception.
/// Input that a value cannot hold, such as a repeated member, throws Error with kind `damaged`.
class ValueBuilder : public ValueSink {
 public:
  /// Call after end_value(). The value may be void.
  virtual std::unique_ptr<Value> take() = 0;
};

/// One builder of each type, made on first use. What `environment` refers to must outlive it.
class ValueBuilders {
 public:
  explicit ValueBuilders(const ValueEnvironment& environment) : environment_(environment) {}

  ValueBuilder& of(ValueType type);

 private:
  ValueEnvironment environment_;
  std::array<std::unique_ptr<ValueBuilder>, all_value_types.size()> made_;
};

}  // namespace rdbkit
