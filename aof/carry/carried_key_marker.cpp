#include "aof/carry/carried_key_marker.hpp"

#include <fmt/core.h>

#include "aof/carry/carried_value.hpp"
#include "libcore/base/readable.hpp"

namespace rdbkit::aof {

void UnknownValue::read(ValueSink& sink) {
  constexpr char end_of_items = 0;
  ValueStart start;
  start.type = ValueType::module;
  start.module = key_->module;
  sink.begin_value(start);
  sink.module_piece({&end_of_items, 1});
  sink.end_value();
}

void CarriedKeyMarker::key(const KeyHeader& header, ValueReader& value) {
  const CarriedValue* carried =
      header.type == ValueType::module
          ? CarriedValue::in(find_entry(keyspace_->database(header.db), header.name))
          : nullptr;
  if (carried == nullptr) return ForwardingSink::key(header, value);

  const CarriedKey& key = carried->key();
  ++carried_;
  if (key.may_be_gone) ++may_be_gone_;
  KeyHeader marked = header;
  marked.carried = &key;
  if (key.possible_deadline) {
    ++with_possible_deadline_;
    marked.deadline.reset();
  }
  UnknownValue unknown{key};
  ForwardingSink::key(marked, unknown);
}

std::string CarriedKeyMarker::what_is_unknown() const {
  std::string text = fmt::format(
      "the value of {} is unknown, since only a server can run the module commands that wrote it",
      counted(carried_, "key"));
  if (may_be_gone_ != 0) {
    text += fmt::format("; {} may no longer exist", counted(may_be_gone_, "key"));
  }
  if (with_possible_deadline_ != 0) {
    text += fmt::format("; {} shown without a TTL may have one",
                        counted(with_possible_deadline_, "key"));
  }
  return text;
}

}  // namespace rdbkit::aof
