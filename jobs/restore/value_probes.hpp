#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "jobs/restore/group_probes.hpp"
#include "jobs/restore/probe.hpp"
#include "libcore/flow/stream_history.hpp"
#include "libcore/flow/value_sink.hpp"

namespace rdbkit::jobs {

/// Turns a value into reading commands that show whether the server holds exactly that value. They
/// look up one batch of items at a time and then the length, so no reply is large. A module's value
/// is left to ModuleProbe.
class ValueProbes final : public ValueSink {
 public:
  explicit ValueProbes(Prober& prober);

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

  Prober* prober_;
  const ServerFacts* facts_;
  /// A batch ends once it reaches either size.
  std::uint64_t most_items_;
  std::uint64_t most_bytes_;
  ValueStart start_;
  /// The items, or a string's bytes, seen so far, and those seen before the current batch.
  std::uint64_t count_ = 0;
  std::uint64_t batch_start_ = 0;

  aof::WordBuffer command_;
  ExpectedTexts expected_;
  std::string text_;

  /// The deadlines of the batch's fields, up to the last field that has one.
  std::vector<std::optional<UnixMs>> field_deadlines_;
  UnixMs batch_stale_at_ = 0;
  UnixMs first_field_deadline_ = 0;

  StreamUpgrade upgrade_;
  StreamId batch_first_id_;
  std::uint64_t entries_added_ = 0;
  GroupProbes groups_;
};

}  // namespace rdbkit::jobs
