#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "libcore/flow/key_flow.hpp"
#include "libcore/flow/stream_history.hpp"
#include "libcore/profile/server.hpp"
#include "rdb/format/encoder.hpp"
#include "rdb/format/type_bytes.hpp"
#include "rdb/format/ziplist_builder.hpp"

namespace rdbkit::rdb {

/// Whether a stream would behave differently without it. Its two counters change nothing.
bool is_in_use(const StreamIdempotency& idempotency);

/// Writes values in a form that one server reads: copied where it can be, re-encoded otherwise.
class ValueWriter final : private ValueSink {
 public:
  /// WriterOptions explains `values_are_targets_own`.
  ValueWriter(Encoder& encoder, const Server& target, bool values_are_targets_own = false)
      : out_(&encoder), target_(target), values_are_targets_own_(values_are_targets_own) {}

  /// Writes the key's metadata, the type byte, `name` unless this is a DUMP payload, and the value.
  /// Throws Error with kind `unsupported` for what the target cannot hold.
  void write(const KeyHeader& header, std::optional<std::string_view> name, ValueReader& value);

 private:
  bool can_copy(StoredForm form) const;
  void write_type(std::uint8_t type);
  void write_packed(const Packed& packed);
  void write_in_target_form(const Packed& packed);
  void write_as_ziplist(std::string_view listpack);
  [[noreturn]] void refuse(std::string_view what) const;

  void begin_value(const ValueStart& start) override;
  void end_value() override;
  void string_piece(std::string_view piece) override { out_->string_piece(piece); }
  void element(std::string_view element) override;
  void member(std::string_view member, double score) override;
  void field(std::string_view name, std::string_view value,
             std::optional<UnixMs> deadline) override;
  void array_item(std::uint64_t index, std::string_view value) override;
  void module_piece(std::string_view piece) override { out_->write(piece); }
  void listpack(const ValueStart& start, const Packed& packed) override;
  void intset(const Packed& packed) override;

  bool holds_list_nodes() const {
    return start_.type == ValueType::list && start_.encoding != StoredEncoding::plain;
  }
  void begin_array();
  void begin_items(std::uint8_t type, std::uint64_t count);
  void begin_hash(std::uint64_t count);
  void write_list_node(const Packed& packed);
  bool write_whole_listpack(const Packed& packed);

  // value_writer_streams.cpp
  void begin_stream();
  void end_stream();
  void stream_block(StreamId base, const Packed& packed) override;
  void stream_state(const StreamState& state) override;
  void stream_group(const StreamGroup& group) override;
  void stream_idempotency(const StreamIdempotency& idempotency) override;
  void write_id(StreamId id);
  void write_raw_id(StreamId id);
  void write_consumer(const StreamConsumer& consumer);

  Encoder* out_;
  Server target_;
  bool values_are_targets_own_;
  ZiplistBuilder ziplist_;

  // The value being written.
  std::optional<std::string_view> name_;
  bool name_stays_plain_ = false;
  ValueStart start_;
  std::uint8_t type_ = 0;
  UnixMs deadline_base_ = 0;
  StreamUpgrade stream_upgrade_;
  bool idempotency_written_ = false;
};

}  // namespace rdbkit::rdb
