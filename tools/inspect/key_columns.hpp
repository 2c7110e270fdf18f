#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "rdbkit/keys.hpp"
#include "tools/inspect/subcommand.hpp"

/// The columns of `keys` and `bigkeys`. Scripts depend on them: new ones are only ever appended.
namespace rdbkit::tools {

/// Writes a document of keys. It has its cache lines to itself, since another core may call it
/// while this one reads.
class alignas(128) KeyRowWriter final : public KeyListener {
 public:
  KeyRowWriter(std::ostream& out, const FormatChoice& format, KeyFormat key_format);

  void begin_source(const SourceFacts& source) override;
  void key(std::string_view name, const KeyFigures& key) override;
  void end_source() override { rows_.flush(); }
  /// Must follow the last key.
  void finish();

 private:
  RowDocument document_;
  RowWriter rows_;
  bool rdbtools_;
  std::string source_cell_;
  /// By ValueType and by Encoding.
  std::vector<RowWriter::Snippet> types_;
  std::vector<RowWriter::Snippet> encodings_;
};

/// What TYPE answers: for a module's value, the name of its data type.
std::string type_name(ValueType type, ModuleId module);

/// These say "unknown" for a carried key.
std::string encoding_name(const KeyFigures& key);
std::string readable_elements(const KeyFigures& key);
std::string readable_memory(const KeyFigures& key);
/// For a table: the effort after loading, and in brackets that as saved if it differs.
std::string readable_effort(const KeyFigures& key);
/// For a table: the time left, "expired" or "-".
std::string readable_ttl(const KeyFigures& key, UnixMs now);

}  // namespace rdbkit::tools
