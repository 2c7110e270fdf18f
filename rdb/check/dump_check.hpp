#pragma once

#include <cstdint>
#include <set>
#include <string>

#include "libcore/flow/key_flow.hpp"
#include "rdb/check/keydb_findings.hpp"
#include "rdb/check/library_check.hpp"
#include "rdb/check/value_check.hpp"
#include "rdb/modules/search_indexes.hpp"

namespace rdbkit::rdb {

/// What checking one source has shown so far.
struct CheckTally {
  Findings findings;
  std::uint64_t keys = 0;
  /// The data types and metadata classes without whose modules the target refuses the file.
  std::set<std::string> modules;
  SearchIndexes search_indexes;
};

/// Finds what would stop `target` from loading a dump that parses, or make it misbehave later.
/// It takes under 32 bytes for each key, and for each member of the largest value.
///
/// Of values that lie in no dump, such as a replayed log's, it judges only the database and the
/// modules needed.
class DumpCheck final : public KeySink {
 public:
  /// `result` must outlive it.
  DumpCheck(CheckTarget target, std::string file, CheckTally& result);
  DumpCheck(const DumpCheck&) = delete;
  DumpCheck& operator=(const DumpCheck&) = delete;

  void key(const KeyHeader& header, ValueReader& value) override;
  void foreign_data(const ForeignData& data) override;
  void function_library(std::string_view code) override;
  void module_aux(const ModuleAux& aux) override;

  /// Judges the dump as a whole, once it has been drained.
  void finish(const SourceInfo& dump);

 private:
  void check_stored_key(ValueReader& value);
  void check_database();
  void check_metadata();
  void check_slot_import(const SourceInfo& dump);
  void report_in_value(Finding finding);
  void report_opaque_value();
  void need_module(ModuleId module);
  void check_vector_form();
  void refuse_for_target(std::string_view problem, std::string_view what);
  void report(Severity severity, std::string_view problem, std::string cause, Phrase advice,
              Finding::Nature nature = Finding::Nature::defect);
  void report(Finding finding);

  CheckTarget target_;
  std::string file_;
  CheckTally* result_;
  /// Null between keys.
  const KeyHeader* key_ = nullptr;
  /// The module ids whose version has had its finding.
  std::set<std::uint64_t> reported_modules_;
  ValueCheck values_;
  KeydbDumpFindings keydb_;
  SeenKeys seen_keys_;
  std::set<std::string> libraries_;
  FunctionNames functions_;
  std::set<std::uint8_t> refused_types_;
  std::uint32_t highest_db_ = 0;
};

}  // namespace rdbkit::rdb
