#pragma once

#include <memory>
#include <optional>

#include "aof/replay/log_walk.hpp"
#include "libcore/flow/removal_listener.hpp"

namespace rdbkit::aof {

/// What a rewrite wants from a replay besides the data.
struct ReplayExtras {
  /// Hears everything that is replayed, just after it has been.
  LogListener* observer = nullptr;
  /// Makes report_deleted_fields() work, at the price of remembering them.
  bool remembers_deleted_fields = false;
};

/// The server that wrote a log: as the options say, or else as its base does.
std::optional<Server> writer_of(LogFiles& log, const SourceOptions& options);

/// The data that a server would hold after loading a log, before anything expires.
/// It can be drained any number of times.
class ReplayedLog final : public KeySource {
 public:
  ReplayedLog(LogFiles log, const SourceOptions& options, const ReplayExtras& extras = {});
  ~ReplayedLog() override;

  const SourceInfo& info() const override { return info_; }
  void drain_into(KeySink& sink) override;

  const WalkReport& report() const { return report_; }
  /// Commands that failed and were skipped, as on a server.
  std::uint64_t failed_commands() const;
  /// Hash fields that Redis deletes while it loads, their deadline having passed.
  std::uint64_t deleted_fields() const;
  void report_deleted_fields(RemovalListener& listener) const;

 private:
  struct Machine;

  void describe(const LogFiles& log, const SourceOptions& options);

  std::unique_ptr<Machine> machine_;
  bool abandons_memory_;
  SourceInfo info_;
  WalkReport report_;
};

}  // namespace rdbkit::aof
