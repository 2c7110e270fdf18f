#include "jobs/convert/splitter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "libcore/base/phrase_format.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {

Splitter::Splitter(std::span<const ClusterMaster> shards, Profile target,
                   std::vector<KeySink*> outputs)
    : node_(std::move(target)),
      outputs_(std::move(outputs)),
      owner_of_slot_(cluster_slot_count, no_owner),
      keys_sent_(shards.size()) {
  node_.settings.cluster_enabled = true;
  for (std::uint32_t shard = 0; shard < shards.size(); ++shard) {
    for (const SlotRange& range : shards[shard].slots) {
      std::fill_n(owner_of_slot_.begin() + range.first, range.last - range.first + 1, shard);
    }
  }
}

Error Splitter::lacks_database(const KeyHeader& header) const {
  const std::uint32_t count = node_.database_count();
  Phrase advice = phrase("move that with {}, or leave it out with {}",
                         Remedy{Remedy::db_map, fmt::format("{}:0", header.db)},
                         Remedy{Remedy::databases, "0"});
  if (node_.server.features.cluster_databases) {
    advice = phrase(
        "if the nodes have more, say so with {}; else {}",
        Remedy{Remedy::setting, fmt::format("cluster-databases={}", std::uint64_t{header.db} + 1)},
        advice);
  }
  return Error{ErrorKind::unsupported,
               fmt::format("it is in database {}, and the cluster has only {}", header.db,
                           count == 1 ? "database 0" : fmt::format("databases 0 to {}", count - 1))}
      .in_key(std::string{header.name})
      .with_advice(std::move(advice));
}

void Splitter::key(const KeyHeader& header, ValueReader& value) {
  if (header.db != 0 && header.db >= node_.database_count()) throw lacks_database(header);
  const std::uint16_t slot = cluster_slot(header.name);
  const std::uint32_t shard = owner_of_slot_[slot];
  if (shard == no_owner) {
    throw Error{ErrorKind::unsupported,
                fmt::format("no master in the node list owns slot {}", slot)}
        .in_key(std::string{header.name})
        .with_advice("assign every slot, then list the nodes again");
  }
  ++keys_sent_[shard];
  outputs_[shard]->key(header, value);
}

void Splitter::function_library(std::string_view code) {
  for (KeySink* output : outputs_) output->function_library(code);
}

void Splitter::module_aux(const ModuleAux& aux) {
  for (KeySink* output : outputs_) output->module_aux(aux);
}

}  // namespace rdbkit::jobs
