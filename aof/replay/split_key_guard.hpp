#pragma once

#include <optional>
#include <string>

#include "aof/log/log_files.hpp"
#include "aof/log/record.hpp"
#include "libcore/base/diagnostics.hpp"
#include "libcore/commands/session.hpp"

namespace rdbkit::aof {

/// Keeps a salvage from yielding half a key.
///
/// A base of commands builds each key with several records in a row, its deadline last, and many
/// clients also follow a new key with its deadline. A gap that splits such a row would leave a
/// partial value, or a key that never expires. So the key at its edge is left out, and named.
class SplitKeyGuard {
 public:
  SplitKeyGuard(rdbkit::Session& session, Diagnostics diagnostics)
      : session_(&session), diagnostics_(std::move(diagnostics)) {}

  void begin_part(const LogPart& part);
  /// Sees each command before it runs, and says whether it should.
  bool admits(const Record& record);
  void gap();

  std::uint64_t keys_left_out() const { return keys_left_out_; }

 private:
  /// Consecutive records on one key.
  struct Row {
    std::string key;
    bool made_the_key = false;
    bool is_left_out = false;
  };

  const Entry* find(std::string_view key) const;
  void report(std::string_view key);

  rdbkit::Session* session_;
  Diagnostics diagnostics_;
  const LogPart* part_ = nullptr;
  std::optional<Row> row_;
  std::uint64_t keys_left_out_ = 0;
  bool follows_gap_ = false;
  bool deadlines_come_apart_ = false;
};

}  // namespace rdbkit::aof
