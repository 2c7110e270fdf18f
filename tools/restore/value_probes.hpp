#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "libcore/flow/stream_history.hpp"
#include "libcore/flow/value_sink.hpp"
#include "tools/restore/probe.hpp"

namespace rdbkit::tools {

/// Turns a value into the questions that show whether a server holds just that: each piece is
/// looked up, and then the length. So no reply is large, whatever the size of the key.
class ValueProbes final : public ValueSink {
 public:
  ValueProbes(Prober& prober, const Server& server) : prober_(&prober), server_(server) {}

  void begin_value(const ValueStart& start) override;
  void end_value() override;

  void string_piece(std::string_view piece) override;
  void element(std::string_view element) override;
  void member(std::string_view member, double score) override;
  void field(std::string_view name, std::string_view value,
             std::optional<UnixMs> deadline) override;
  void array_item(std::uint64_t index, std::string_view value) override;

  void stream_block(StreamId base, const Packed& packed) override;
  void stream_entry(StreamId id, std::span<const Element> fields_and_values) override;
  void stream_state(const StreamState& state) override;
  void stream_group(const StreamGroup& group) override;

 private:
  aof::WordBuffer& lookup(std::string_view command);
  void end_item();
  void ask_for_batch();
  void ask_for_field_deadlines();
  void ask_for_pending_entries(const StreamGroup& group);
  void ask_for_groups();

  Prober* prober_;
  Server server_;
  ValueStart start_;
  /// Items, or a string's bytes, in all and before the current batch.
  std::uint64_t count_ = 0;
  std::uint64_t batch_start_ = 0;

  aof::WordBuffer command_;
  ExpectedTexts expected_;
  std::string text_;

  ExpectedTexts field_deadlines_;
  UnixMs batch_stale_at_ = 0;
  UnixMs first_field_deadline_ = 0;

  StreamUpgrade upgrade_;
  StreamId batch_first_id_;
  struct GroupRow {
    std::string name;
    std::uint64_t pending = 0;
    StreamId last_delivered;
  };
  std::vector<GroupRow> groups_;
};

}  // namespace rdbkit::tools
