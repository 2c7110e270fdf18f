#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "aof/log/value_commands.hpp"
#include "jobs/restore/server_facts.hpp"

namespace rdbkit::jobs {

/// Turns values into the commands that build them on this server, in sizes that its buffers take.
class BuildingCommands final : private aof::CommandSink {
 public:
  BuildingCommands(const ServerFacts& facts, aof::CommandSink& out);

  /// Returns the sink for the value of the key `name`.
  ValueSink& begin_key(std::string_view name);
  const std::vector<std::string>& omissions() const { return commands_.omissions(); }

 private:
  void command(aof::Words words) override;

  const ServerFacts* facts_;
  aof::CommandSink* out_;
  aof::ValueCommands commands_;
};

}  // namespace rdbkit::jobs
