#pragma once

#include <cstdint>

#include "libcore/base/json_writer.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/io/spool.hpp"
#include "libcore/modules/held_items.hpp"
#include "rdbkit/export.hpp"

namespace rdbkit::jobs {

/// Writes each key as one line of JSON, while its value passes. docs/export.md has the schema.
class ExportWriter final : public KeySink, private ValueSink {
 public:
  /// `is_valkeys` says that Valkey wrote the source.
  ExportWriter(ByteSink& out, const ExportOptions& options, bool is_valkeys)
      : json_(out, options.key_format),
        key_format_(options.key_format),
        with_functions_(options.with_functions),
        is_valkeys_(is_valkeys) {}

  void key(const KeyHeader& header, ValueReader& value) override;
  void function_library(std::string_view code) override;

  /// Must follow the last key.
  void flush() { json_.flush(); }
  std::uint64_t keys_written() const { return keys_written_; }
  std::uint64_t empty_keys() const { return empty_keys_; }

 private:
  void begin_value(const ValueStart& start) override;
  void end_value() override;
  void string_piece(std::string_view piece) override;
  void module_piece(std::string_view piece) override {
    json_.add_bytes(piece);
    module_.add(piece);
  }
  void element(std::string_view element) override;
  void member(std::string_view member, double score) override;
  void field(std::string_view name, std::string_view value,
             std::optional<UnixMs> deadline) override;
  void array_item(std::uint64_t index, std::string_view value) override;
  void stream_entry(StreamId id, std::span<const Element> fields_and_values) override;
  void stream_state(const StreamState& state) override;
  void stream_group(const StreamGroup& group) override;
  void stream_idempotency(const StreamIdempotency& idempotency) override;

  void end_row();
  /// Writes all that precedes the first item. It waits for one, so that an empty collection is
  /// left out, as a server leaves it out.
  JsonWriter& ready_for_item();
  void write_header();
  void write_key_format();
  void write_held_string();
  void write_ids(std::string_view name, std::span<const StreamId> ids);

  JsonWriter json_;
  KeyFormat key_format_;
  bool with_functions_;
  bool is_valkeys_;
  /// Under `utf8`, a string that comes in pieces waits here, since its form depends on all of them.
  Spool held_string_;
  modules::HeldItems module_;
  const KeyHeader* header_ = nullptr;
  ValueStart start_;
  bool has_begun_ = false;
  /// The innermost list of the value, whose end is known only when something else follows.
  bool has_open_list_ = false;
  std::uint64_t keys_written_ = 0;
  std::uint64_t empty_keys_ = 0;
};

}  // namespace rdbkit::jobs
