#include <functional>

#include "jobs/audit/background_keys.hpp"
#include "jobs/source/shards.hpp"
#include "rdbkit/keys.hpp"

namespace rdbkit {

Reading estimate_keys(const Sources& sources, KeyListener& listener, const ReadingOptions& options,
                      const Context& context) {
  jobs::Job job{{jobs::Purpose::reading, sources, options.source, options.target}, context};
  const auto estimate = [&](jobs::Shard& shard) {
    listener.begin_source(public_facts(shard.facts()));
    const jobs::KeyAuditor auditor = shard.auditor();
    jobs::BackgroundKeys<KeyFigures> keys{&job.executor(),
                                          std::bind_front(&KeyListener::key, &listener)};
    shard.measure_keys([&](const KeyHeader& header, const ValueShape& value) {
      keys.add(header.name, [&] { return auditor.figures(auditor.audit(header, value)); });
    });
    keys.finish();
    listener.end_source();
  };
  return close_reading(read_shards(job, jobs::Overlap::replays, estimate), job);
}

}  // namespace rdbkit
