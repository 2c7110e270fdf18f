#pragma once

#include <memory>
#include <optional>

#include "libcore/base/diagnostics.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/io/input_file.hpp"
#include "rdb/source/leading_dump.hpp"
#include "rdbkit/source.hpp"

namespace rdbkit::rdb {

/// What to do about bytes after the dump's checksum.
enum class TrailerRule {
  /// Allow padding, and throw for anything that may be data. For callers that cannot warn.
  refuse_data,
  /// Ignore them, as a server does when it loads the file as its dump. Warn if they may be data.
  as_in_a_dump,
  /// Throw, as a server stops when it loads the file as its log. Only warn of a replication mark.
  as_in_a_log,
};

struct DumpOptions {
  SalvageMode salvage = SalvageMode::off;
  TrailerRule trailer = TrailerRule::refuse_data;
  /// Log records after the dump are an Error unless this is set, and then they get a warning.
  /// TrailerRule::refuse_data always refuses them.
  bool ignores_records = false;
  Diagnostics diagnostics;
};

/// The keys of a file that holds a dump. Draining it also judges what follows the dump, and notes
/// in info().trailing what was ignored.
class DumpFile final : public KeySource {
 public:
  DumpFile(std::unique_ptr<InputFile> file, DumpOptions options);

  const SourceInfo& info() const override { return drained_ ? *drained_ : dump_.keys().info(); }
  void drain_into(KeySink& sink) override;

  const Input& input() const { return *file_->input(); }
  /// The same keys for another pass, which repeats no warning. input() must have random access.
  std::unique_ptr<DumpFile> read_again() const;

 private:
  std::optional<TrailingBytes> judge_trailer(ChecksumState checksum);

  std::unique_ptr<InputFile> file_;
  DumpOptions options_;
  LeadingDump dump_;
  std::optional<SourceInfo> drained_;
};

}  // namespace rdbkit::rdb
