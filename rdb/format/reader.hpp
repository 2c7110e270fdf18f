#pragma once

#include <functional>
#include <string>
#include <utility>

#include "libcore/flow/key_flow.hpp"
#include "libcore/io/byte_reader.hpp"
#include "rdb/format/decoder.hpp"
#include "rdb/format/hash_templates.hpp"
#include "rdb/format/keydb_keys.hpp"

namespace rdbkit::rdb {

/// Whether bytes start with the magic of a dump.
bool looks_like_dump(std::string_view start);

/// Consumes a dump's nine-byte header. Throws Error for anything else or an unknown version.
RdbFormat read_header(ByteReader& input);

/// Gives `dump.format` the dialect that the leading aux fields show. Throws Error for one of
/// Dragonfly's .dfs files.
void settle_dialect(SourceInfo& dump);

enum class RecordKind {
  key,  ///< With the deadline, idle time and metadata that precede it.
  select_db,
  aux,
  other,  ///< A size hint, slot record, function library, module aux or hash template.
  end,    ///< The end opcode; the checksum has not been read.
};

/// Parses the records of a dump one at a time, from wherever `input` stands.
class RecordParser {
 public:
  using OrphanHandler = std::function<void(const KeyHeader&)>;

  /// `info.format` must be set. Aux fields and slot records are noted in `info`.
  RecordParser(ByteReader& input, SourceInfo& info);

  /// Sends the next record to `sink`. An Error about the input names the offset and the key.
  RecordKind read_record(KeySink& sink);

  std::uint32_t db() const { return header_.db; }
  void assume_db(std::uint32_t db) { header_.db = db; }

  /// The hash templates that the records so far have defined.
  const HashTemplates& defined_templates() const { return defined_templates_; }
  /// For a parser that starts in the middle of a dump: keys take their templates from `templates`,
  /// which must outlive it, in place of defined_templates(). A key whose template is not there goes
  /// to `on_orphan`. It is then passed over if its end can be found, and is an Error otherwise.
  void assume_templates(const HashTemplates& templates, OrphanHandler on_orphan) {
    assumed_templates_ = &templates;
    on_orphan_ = std::move(on_orphan);
  }

 private:
  RecordKind read_unlocated(KeySink& sink);
  void read_key(std::uint8_t type_byte, KeySink& sink);
  void read_name();
  void read_keydb_key(StoredForm form, KeySink& sink);
  void read_private_key(std::uint8_t type_byte, KeySink& sink);
  bool pass_over_orphan(std::uint8_t type_byte);
  void read_flagged_key(KeySink& sink);
  void read_template();
  void note_private_record(std::uint8_t byte, std::string_view what, std::uint64_t offset);
  void forget_key();
  void select_db();
  void read_aux(KeySink& sink);
  void read_module_aux(KeySink& sink);
  void read_slot_import();

  Decoder decoder_;
  SourceInfo* info_;
  KeyHeader header_;
  bool in_value_ = false;
  bool has_empty_name_ = false;
  KeydbKeys keydb_;
  /// Starts with the key's name, which must outlast the window that it came in. It never shrinks.
  std::string name_buffer_;
  std::string metadata_;
  HashTemplates defined_templates_;
  const HashTemplates* assumed_templates_ = nullptr;
  OrphanHandler on_orphan_;
};

/// A dump, from its header to its checksum. Construction reads the header and the aux fields;
/// after drain_into(), `input` stands at the first byte past the dump.
class Reader final : public KeySource {
 public:
  Reader(ByteReader& input, FileFacts file);

  const SourceInfo& info() const override { return info_; }
  void drain_into(KeySink& sink) override;

 private:
  ByteReader* input_;
  SourceInfo info_;
  RecordParser records_;
};

}  // namespace rdbkit::rdb
