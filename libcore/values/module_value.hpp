#pragma once

#include <memory>
#include <string>

#include "libcore/values/value_builder.hpp"

namespace rdbkit {

/// A module's value, kept as the tagged items that a dump holds. No command can look inside.
class ModuleValue final : public Value {
 public:
  static constexpr ValueType static_type = ValueType::module;

  ModuleValue(ModuleId module, std::string items);

  ModuleId module() const { return module_; }
  const std::string& items() const { return items_; }

  ValueType type() const override { return static_type; }
  Encoding encoding() const override { return Encoding::raw; }
  /// In bytes.
  std::uint64_t size() const override { return items_.size(); }
  bool is_void() const override { return false; }
  std::size_t allocated_bytes() const override;
  std::unique_ptr<Value> clone() const override;
  ValueStart start() const override;
  void feed(ValueSink& sink) const override;

 private:
  ModuleId module_;
  std::string items_;
};

std::unique_ptr<ValueBuilder> make_module_builder();

}  // namespace rdbkit
