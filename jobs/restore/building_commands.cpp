#include "jobs/restore/building_commands.hpp"

#include <algorithm>

namespace rdbkit::jobs {
namespace {

/// Redis 6.0 lacks XGROUP CREATECONSUMER, but a consumer can be made there in another way. So the
/// commands are made as for Redis 6.2, and command() replaces that one.
Server with_consumer_creation(const ServerFacts& facts) {
  return facts.creates_consumers ? facts.server : parse_server("redis-6.2");
}

}  // namespace

BuildingCommands::BuildingCommands(const ServerFacts& facts, aof::CommandSink& out)
    : facts_(&facts),
      out_(&out),
      commands_(with_consumer_creation(facts), *this,
                {.items = std::max<std::size_t>(250 / facts.batch_divisor, 8),
                 .bytes = 64 * kib / facts.batch_divisor}) {}

ValueSink& BuildingCommands::begin_key(std::string_view name) {
  commands_.set_key(name);
  return commands_;
}

void BuildingCommands::command(aof::Words words) {
  if (facts_->creates_consumers || words[0] != "XGROUP" || words[1] != "CREATECONSUMER") {
    return out_->command(words);
  }
  // Reading a new consumer's history returns nothing, but creates the consumer.
  out_->send({"XREADGROUP", "GROUP", words[3], words[4], "STREAMS", words[2], "0"});
}

}  // namespace rdbkit::jobs
