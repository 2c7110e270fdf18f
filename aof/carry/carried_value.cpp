#include "aof/carry/carried_value.hpp"

#include <utility>

#include "libcore/base/resp_encoder.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::aof {

std::shared_ptr<CarriedStep> StepMaker::step(CarriedStep::Kind kind,
                                             std::vector<CarriedStep::KeyUse> keys,
                                             CarriedSteps builds_on) {
  auto made = std::make_shared<CarriedStep>();
  made->kind = kind;
  made->number = ++last_number_;
  made->keys = std::move(keys);
  if (keeps_records_) made->builds_on = std::move(builds_on);
  return made;
}

std::shared_ptr<CarriedStep> StepMaker::state(ModuleId module, std::string_view items,
                                              std::vector<CarriedStep::KeyUse> keys) {
  auto made = step(CarriedStep::Kind::state, std::move(keys), {});
  made->module = module;
  if (keeps_records_) made->bytes = items;
  return made;
}

std::shared_ptr<CarriedStep> StepMaker::command(Words words, std::vector<CarriedStep::KeyUse> keys,
                                                CarriedSteps builds_on) {
  auto made = step(CarriedStep::Kind::command, std::move(keys), std::move(builds_on));
  if (!keeps_records_) return made;
  std::vector<std::string_view> nameless{words.begin(), words.end()};
  for (const CarriedStep::KeyUse& key : made->keys) nameless[key.word] = "";
  RespEncoder{made->bytes}.command(nameless);
  made->bytes.shrink_to_fit();
  return made;
}

CarriedValue::CarriedValue(StepMaker& steps, ModuleId module)
    : steps_(&steps), key_{.id = steps.new_id(), .module = {module.bits | carried_version}} {}

CarriedValue* CarriedValue::in(const Entry* entry) {
  if (entry == nullptr || entry->type() != ValueType::module) return nullptr;
  return dynamic_cast<CarriedValue*>(entry->value());
}

void CarriedValue::replace_by(const std::shared_ptr<CarriedStep>& step) {
  if (key_.possible_deadline) {
    // Replacing twice does the same to a deadline as replacing once.
    if (replacement_) step->builds_on = replacement_->builds_on;
    replacement_ = step;
  } else {
    step->builds_on.clear();
  }
  advance_to(step);
}

void CarriedValue::set_may_be_gone(bool may_be_gone) {
  key_.may_be_gone = may_be_gone;
  if (may_be_gone) replacement_.reset();
}

void CarriedValue::doubt_deadline(UnixMs deadline) {
  if (key_.possible_deadline) return;
  advance_to(steps_->step(CarriedStep::Kind::deadline, {{.id = id()}}, key_.last_steps));
  key_.possible_deadline = deadline;
  key_.deadline_step = key_.last_steps.front().get();
}

void CarriedValue::settle_deadline() {
  key_.possible_deadline.reset();
  key_.deadline_step = nullptr;
  if (replacement_) std::exchange(replacement_, nullptr)->builds_on.clear();
}

std::unique_ptr<Value> CarriedValue::clone() const {
  auto copy = std::make_unique<CarriedValue>(*steps_, key_.module);
  const CarriedId copy_id = copy->id();
  copy->key_ = key_;
  copy->key_.id = copy_id;
  copy->latest_time = latest_time;
  copy->advance_to(
      steps_->step(CarriedStep::Kind::copy, {{.id = id()}, {.id = copy_id}}, key_.last_steps));
  replacement_.reset();
  return copy;
}

ValueStart CarriedValue::start() const {
  ValueStart start;
  start.type = type();
  start.module = key_.module;
  return start;
}

void CarriedValue::feed(ValueSink& /*sink*/) const {
  throw Error{ErrorKind::unsupported,
              "this needs a value that module commands have written, and only a server can run "
              "those"};
}

}  // namespace rdbkit::aof
