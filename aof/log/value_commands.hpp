#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "aof/log/command_sink.hpp"
#include "aof/log/stream_commands.hpp"
#include "libcore/base/bytes.hpp"
#include "libcore/flow/value_sink.hpp"
#include "libcore/profile/server.hpp"

namespace rdbkit::aof {

/// A command ends once it reaches either limit. An item or a stream entry is never split.
struct CommandLimits {
  /// Elements, or pairs.
  std::size_t items = 64;
  /// Also the size of the pieces in which a long string is appended.
  std::size_t bytes = 8 * mib;
};

/// Such as HSET. Only for a collection other than a stream.
std::string_view command_that_adds_to(ValueType type);

/// Turns values into the commands that build them on `target`, under a name that is not in use.
///
/// The key's own deadline is left to the caller. The value must be one that the target can hold;
/// a module's value has no commands, and is an Error with kind `unsupported`.
class ValueCommands final : public ValueSink {
 public:
  ValueCommands(const Server& target, CommandSink& out, CommandLimits limits = {});

  /// Names the key of the next value.
  void set_key(std::string_view name) { key_.assign(name); }
  /// What the commands of the last value could not express, in words; nearly always nothing.
  const std::vector<std::string>& omissions() const { return omissions_; }

  void begin_value(const ValueStart& start) override;
  void end_value() override;

  void string_piece(std::string_view piece) override;
  void element(std::string_view element) override;
  void member(std::string_view member, double score) override;
  void field(std::string_view name, std::string_view value,
             std::optional<UnixMs> deadline) override;
  void array_item(std::uint64_t index, std::string_view value) override;

  void stream_block(StreamId base, const Packed& packed) override;
  void stream_state(const StreamState& state) override;
  void stream_group(const StreamGroup& group) override;
  void stream_idempotency(const StreamIdempotency& idempotency) override;

 private:
  WordBuffer& begin_item();
  void end_item();
  void flush_items();
  void flush_string();
  void flush_field_deadlines();
  void flush_negative_zeros();

  CommandSink* out_;
  CommandLimits limits_;
  std::string key_;
  ValueStart start_;
  std::vector<std::string> omissions_;

  WordBuffer command_;
  std::size_t items_ = 0;

  std::string string_;
  bool string_started_ = false;

  /// The fields in `command_` that have a deadline: the position of the name among its words.
  struct FieldDeadline {
    std::size_t word;
    UnixMs deadline;
  };
  std::vector<FieldDeadline> field_deadlines_;
  WordBuffer expire_command_;

  WordBuffer negative_zeros_;
  StreamCommands stream_;
};

}  // namespace rdbkit::aof
