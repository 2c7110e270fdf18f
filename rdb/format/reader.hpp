#pragma once

#include <string>

#include "libcore/base/diagnostics.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/io/byte_reader.hpp"
#include "rdb/format/decoder.hpp"

namespace rdbkit::rdb {

/// Whether bytes start with the magic of a dump.
bool looks_like_dump(std::string_view start);

/// Consumes a dump's nine-byte header. Throws Error for anything else or an unknown version.
RdbFormat read_header(ByteReader& input);

enum class RecordKind {
  key,  ///< With the deadline, idle time and metadata that precede it.
  select_db,
  aux,
  other,  ///< A size hint, slot record, function library or module aux.
  end,    ///< The end opcode; the checksum has not been read.
};

/// Parses the records of a dump one at a time, from wherever `input` stands.
class RecordParser {
 public:
  /// `info.format` must be set. Aux fields and slot records are noted in `info`.
  RecordParser(ByteReader& input, SourceInfo& info, Diagnostics diagnostics = {});

  /// Sends the next record to `sink`. An Error about the input names the offset and the key.
  RecordKind read_record(KeySink& sink);

  std::uint32_t db() const { return header_.db; }
  void assume_db(std::uint32_t db) { header_.db = db; }

 private:
  RecordKind read_unlocated(KeySink& sink);
  void read_key(std::uint8_t type_byte, KeySink& sink);
  void forget_key();
  void select_db();
  void read_aux();
  void read_module_aux(KeySink& sink);
  void read_slot_import();

  Decoder decoder_;
  SourceInfo* info_;
  Diagnostics diagnostics_;
  KeyHeader header_;
  bool in_value_ = false;
  bool has_empty_name_ = false;
  bool warned_of_member_deadlines_ = false;
  /// Starts with the key's name, which must outlast the window that it came in. It never shrinks.
  std::string name_buffer_;
  std::string metadata_;
};

/// A dump, from its header to its checksum. Construction reads the header and the aux fields;
/// after drain_into(), `input` stands at the first byte past the dump.
class Reader final : public KeySource {
 public:
  Reader(ByteReader& input, FileFacts file, Diagnostics diagnostics = {});

  const SourceInfo& info() const override { return info_; }
  void drain_into(KeySink& sink) override;

 private:
  ByteReader* input_;
  SourceInfo info_;
  RecordParser records_;
};

}  // namespace rdbkit::rdb
