#pragma once

#include <algorithm>
#include <array>

#include "aof/carry/carrier.hpp"
#include "aof/log/record.hpp"
#include "libcore/commands/session.hpp"

namespace rdbkit::aof {

/// Runs the engine's own commands where they need more than the engine knows: on a time series,
/// whose value holds the names of keys, and on a carried key whose existence or deadline is in
/// doubt.
class OrdinaryCommands {
 public:
  OrdinaryCommands(Carrier& carrier, rdbkit::Session& session);

  /// If not, the session may run the command by itself.
  bool may_concern(const Record& record) const {
    return carrier_->has_had_doubts() || std::ranges::count(placing_, record.command) != 0;
  }
  /// Returns whether it succeeded. Throws CannotCarry if its outcome cannot be
  /// known.
  bool run(const Record& record);

 private:
  bool execute(const Record& record, Words words);
  /// Whether the command succeeded and changed something, as every logged one did on its server.
  bool takes_effect(const Record& record);

  bool run_transfer(const Record& record);
  bool run_deadline_change(const Record& record);
  bool run_on_doubtful_keys(const Record& record);

  Carrier* carrier_;
  rdbkit::Session* session_;
  /// The commands that put an existing value under a key.
  std::array<const CommandSpec*, 6> placing_;
  ReplyWriter no_reply_;
  bool has_succeeded_ = false;
};

}  // namespace rdbkit::aof
