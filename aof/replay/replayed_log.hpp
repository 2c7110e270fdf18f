#pragma once

#include <memory>
#include <optional>

#include "aof/replay/log_walk.hpp"
#include "aof/replay/replayer.hpp"

namespace rdbkit::aof {

/// The server that wrote a log: as the options say, or else as its base does.
std::optional<Server> writer_of(LogFiles& log, const OpenOptions& options);

/// The data that a server would hold after loading a log, before anything expires.
/// It can be drained any number of times.
class ReplayedLog final : public KeySource {
 public:
  /// `observer` hears everything that is replayed, just after it has been. It may drain a dump any
  /// number of times or not at all, and gets the keys as they were loaded.
  ReplayedLog(LogFiles log, const OpenOptions& options, LogListener* observer = nullptr);
  ~ReplayedLog() override;

  const SourceInfo& info() const override { return info_; }
  void drain_into(KeySink& sink) override;

  const WalkReport& report() const { return report_; }
  /// Commands that failed and were skipped, as on a server.
  std::uint64_t failed_commands() const;
  const PassedOver& passed_over() const;
  /// Names a record of which `target` would make other data than the writer, or a possible one.
  std::optional<Error> find_dispute_with(const Server& target) const;
  /// Sound records that a salvage left out, since they cannot be replayed.
  std::uint64_t lost_records() const;
  /// The records of module commands, which were not run. See Carrier.
  std::uint64_t carried_records() const;

 private:
  struct Machine;

  void require_known_rules(const OpenOptions& options) const;
  void describe(const LogFiles& log);

  std::unique_ptr<Machine> machine_;
  bool abandons_memory_;
  /// Hears, once, what is not known of carried keys.
  std::optional<Diagnostics> audit_;
  SourceInfo info_;
  WalkReport report_;
};

}  // namespace rdbkit::aof
