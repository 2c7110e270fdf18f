#pragma once

#include <cstdint>
#include <memory>

#include "aof/text/command_reader.hpp"
#include "libcore/flow/key_flow.hpp"

namespace rdbkit::aof {

/// The data that an empty server would hold after redis-cli had sent it a text of commands.
///
/// They run as a client's commands do, not as a log's: they find no key that has expired, and
/// DISCARD drops a transaction. But such a key stays until one looks for it, and if deadlines are
/// about to be edited, nothing expires. The clock stands still at the options' `now`. It can be
/// drained any number of times.
class CommandLines final : public KeySource {
 public:
  /// Runs the commands. One that fails is a remark; one that the engine cannot run is an Error.
  CommandLines(LogFiles files, const OpenOptions& options, RemarkHandler on_remark);
  ~CommandLines() override;

  const SourceInfo& info() const override { return info_; }
  void drain_into(KeySink& sink) override;

  const CommandTally& tally() const { return tally_; }
  std::uint64_t failed_commands() const;

 private:
  class Runner;

  SourceInfo info_;
  std::unique_ptr<Runner> runner_;
  CommandTally tally_;
};

}  // namespace rdbkit::aof
