#include "libcore/values/module_value.hpp"

#include <utility>

#include "libcore/containers/allocation.hpp"

namespace rdbkit {
namespace {

class ModuleBuilder final : public ValueBuilder {
 public:
  void begin_value(const ValueStart& start) override {
    module_ = start.module;
    items_.clear();
  }
  void module_piece(std::string_view piece) override { items_ += piece; }
  std::unique_ptr<Value> take() override {
    return std::make_unique<ModuleValue>(module_, std::move(items_));
  }

 private:
  ModuleId module_;
  std::string items_;
};

}  // namespace

ModuleValue::ModuleValue(ModuleId module, std::string items)
    : module_(module), items_(std::move(items)) {
  items_.shrink_to_fit();
}

std::size_t ModuleValue::allocated_bytes() const {
  return allocation_size(sizeof(ModuleValue)) + allocation_size(items_.capacity() + 1);
}

std::unique_ptr<Value> ModuleValue::clone() const {
  return std::make_unique<ModuleValue>(module_, items_);
}

ValueStart ModuleValue::start() const {
  ValueStart start;
  start.type = static_type;
  start.module = module_;
  return start;
}

void ModuleValue::feed(ValueSink& sink) const {
  sink.begin_value(start());
  sink.module_piece(items_);
  sink.end_value();
}

std::unique_ptr<ValueBuilder> make_module_builder() { return std::make_unique<ModuleBuilder>(); }

}  // namespace rdbkit
