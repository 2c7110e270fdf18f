#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/base/byte_sink.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/profile/server.hpp"
#include "rdb/format/encoder.hpp"
#include "rdb/format/value_writer.hpp"

namespace rdbkit::rdb {

struct WriterOptions {
  /// Recorded as `ctime`.
  UnixMs saved_at = 0;
  /// The dump is the base or the preamble of a log.
  bool log_base = false;
  /// The settings `rdbcompression` and `rdbchecksum`.
  bool compress = true;
  bool checksum = true;
  /// The target's own release wrote the values, so their listpacks suit it as they are, even where
  /// it is not known which form that release expects.
  bool values_are_targets_own = false;
  /// False if the target only stands for several servers. The dump then names none as its writer,
  /// so that nobody relies on that later.
  bool names_target = true;
  /// Compresses while the caller goes on. May be null. The bytes written do not depend on it.
  Executor* executor = nullptr;
};

/// Writes a dump that `target` loads, in constant memory. `output` is called from the caller's
/// thread only, and has the whole dump once finish() returns.
///
/// What the target cannot hold is an Error of kind `unsupported`, never dropped: TargetFit is the
/// filter that drops it. Keys and function libraries must be distinct. After an Error the writer
/// can only be destroyed.
class Writer final : public KeySink {
 public:
  Writer(ByteSink& output, const Server& target, const WriterOptions& options);

  void key(const KeyHeader& header, ValueReader& value) override;
  void foreign_data(const ForeignData& data) override;
  void function_library(std::string_view code) override;
  void module_aux(const ModuleAux& aux) override;
  void size_hint(std::uint32_t db, std::uint64_t keys, std::uint64_t keys_with_deadline) override;

  /// Servers take an aux field between any two records.
  void aux(std::string_view name, std::string_view value);

  void finish();

 private:
  struct KeyCounts {
    std::uint64_t keys = 0;
    std::uint64_t with_deadline = 0;
  };
  struct Database {
    KeyCounts written;
    /// Goes out in front of the database's next key.
    std::optional<KeyCounts> hint;
  };
  struct LateModuleAux {
    ModuleId module;
    std::string items;
  };

  void select(std::uint32_t db);
  void write_key_prefixes(const KeyHeader& header);
  void write_module_aux(const ModuleAux& aux);

  Server target_;
  bool checksum_;
  Encoder encoder_;
  ValueWriter values_;
  std::map<std::uint32_t, Database> databases_;
  std::uint32_t selected_db_ = 0;
  Database* selected_ = nullptr;
  std::vector<LateModuleAux> late_module_aux_;
};

}  // namespace rdbkit::rdb
