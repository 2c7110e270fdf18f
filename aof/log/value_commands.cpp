#include "aof/log/value_commands.hpp"

#include <algorithm>
#include <cmath>

#include "libcore/base/numbers.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::aof {

std::string_view command_that_adds_to(ValueType type) {
  switch (type) {
    case ValueType::list: return "RPUSH";
    case ValueType::set: return "SADD";
    case ValueType::zset: return "ZADD";
    case ValueType::hash: return "HSET";
    case ValueType::array: return "ARMSET";
    case ValueType::string:
    case ValueType::stream:
    case ValueType::module: break;
  }
  fail_unexpected_type(type);
}

ValueCommands::ValueCommands(const Server& target, CommandSink& out, CommandLimits limits)
    : out_(&out), limits_(limits), stream_(target, out) {}

void ValueCommands::begin_value(const ValueStart& start) {
  if (start.type == ValueType::module) {
    throw Error{ErrorKind::unsupported,
                "a value of the module " + start.module.name() + " cannot be written as commands"}
        .in_key(key_);
  }
  start_ = start;
  omissions_.clear();
  items_ = 0;
  string_.clear();
  string_started_ = false;
  field_deadlines_.clear();
  negative_zeros_.clear();
  if (start.type == ValueType::stream) stream_.clear();
}

void ValueCommands::end_value() {
  if (start_.type == ValueType::string) return flush_string();
  if (start_.type == ValueType::stream) return stream_.write(key_, omissions_);
  flush_negative_zeros();
  flush_items();
  if (start_.array_cursor) {
    out_->send({"ARSEEK", key_, std::to_string(*start_.array_cursor + 1)});
  }
}

void ValueCommands::string_piece(std::string_view piece) {
  while (!piece.empty()) {
    if (string_.size() >= limits_.bytes) flush_string();
    const std::size_t taken = std::min(piece.size(), limits_.bytes - string_.size());
    string_.append(piece.substr(0, taken));
    piece.remove_prefix(taken);
  }
}

void ValueCommands::flush_string() {
  out_->send({string_started_ ? "APPEND" : "SET", key_, string_});
  string_started_ = true;
  string_.clear();
}

void ValueCommands::element(std::string_view element) {
  begin_item().add(element);
  end_item();
}

void ValueCommands::member(std::string_view member, double score) {
  // A sorted set forgets the sign of zero while it is small, so such members go in last.
  if (score == 0 && std::signbit(score)) {
    negative_zeros_.add(member);
    if (negative_zeros_.bytes() >= limits_.bytes) flush_negative_zeros();
    return;
  }
  NumberBuffer digits;
  begin_item().add(format_double(score, digits)).add(member);
  end_item();
}

void ValueCommands::flush_negative_zeros() {
  for (const std::string_view member : negative_zeros_.words()) {
    begin_item().add("-0").add(member);
    end_item();
  }
  negative_zeros_.clear();
}

void ValueCommands::field(std::string_view name, std::string_view value,
                          std::optional<UnixMs> deadline) {
  WordBuffer& command = begin_item();
  if (deadline) field_deadlines_.push_back({command.size(), *deadline});
  command.add(name).add(value);
  end_item();
}

void ValueCommands::array_item(std::uint64_t index, std::string_view value) {
  begin_item().add_unsigned(index).add(value);
  end_item();
}

WordBuffer& ValueCommands::begin_item() {
  if (items_ == 0) {
    command_.clear();
    command_.add(command_that_adds_to(start_.type)).add(key_);
  }
  return command_;
}

void ValueCommands::end_item() {
  if (++items_ >= limits_.items || command_.bytes() >= limits_.bytes) flush_items();
}

void ValueCommands::flush_items() {
  if (items_ == 0) return;
  items_ = 0;
  out_->command(command_.words());
  if (!field_deadlines_.empty()) flush_field_deadlines();
}

void ValueCommands::flush_field_deadlines() {
  const Words words = command_.words();
  std::sort(field_deadlines_.begin(), field_deadlines_.end(),
            [](const FieldDeadline& left, const FieldDeadline& right) {
              return std::pair{left.deadline, left.word} < std::pair{right.deadline, right.word};
            });
  for (auto first = field_deadlines_.begin(); first != field_deadlines_.end();) {
    const UnixMs deadline = first->deadline;
    const auto last = std::find_if(first, field_deadlines_.end(), [deadline](const auto& field) {
      return field.deadline != deadline;
    });
    expire_command_.clear();
    expire_command_.add("HPEXPIREAT").add(key_).add_number(deadline);
    expire_command_.add("FIELDS").add_number(last - first);
    for (; first != last; ++first) expire_command_.add(words[first->word]);
    out_->command(expire_command_.words());
  }
  field_deadlines_.clear();
}

void ValueCommands::stream_block(StreamId base, const Packed& packed) {
  stream_.add_block(base, packed.bytes);
}

void ValueCommands::stream_state(const StreamState& state) { stream_.set_state(state); }

void ValueCommands::stream_group(const StreamGroup& group) { stream_.add_group(group); }

void ValueCommands::stream_idempotency(const StreamIdempotency& idempotency) {
  stream_.set_idempotency(idempotency);
}

}  // namespace rdbkit::aof
