#include <string_view>

#include "jobs/source/background_keys.hpp"
#include "jobs/source/shards.hpp"
#include "rdbkit/keys.hpp"

namespace rdbkit {

Reading estimate_keys(const Sources& sources, KeyListener& listener, const ReadingOptions& options,
                      const Context& context) {
  return jobs::run_job(
      {jobs::Purpose::reading, sources, options.source, options.target}, context,
      [&](jobs::Job& job) {
        const auto estimate = [&](jobs::Shard& shard) {
          const SourceFacts source = public_facts(shard.facts());
          jobs::call_back([&] { listener.begin_source(source); });
          const jobs::KeyAuditor auditor = shard.auditor();
          jobs::BackgroundKeys<KeyFigures> keys{
              job.executor(), Waits::maybe, [&](std::string_view name, const KeyFigures& figures) {
                jobs::call_back([&] { listener.key(name, figures); });
              }};
          try {
            shard.measure_keys([&](const KeyHeader& header, const ValueShape& value) {
              keys.add(header.name, [&] { return auditor.figures(auditor.audit(header, value)); });
            });
          } catch (const Error&) {
            keys.finish();  // so that all that precedes the damage arrives, whatever the timing
            throw;
          }
          keys.finish();
          jobs::call_back([&] { listener.end_source(); });
        };
        return close_reading(read_shards(job, jobs::Overlap::replays, estimate), job);
      });
}

}  // namespace rdbkit
