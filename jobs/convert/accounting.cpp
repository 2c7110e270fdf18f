#include "jobs/convert/accounting.hpp"

#include <fmt/core.h>

#include "libcore/base/phrase_format.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "libcore/profile/server_name.hpp"

namespace rdbkit::jobs {
namespace {

void warn_of_eviction(const Outcome& outcome, const Job& job) {
  if (!outcome.eviction) return;
  if (outcome.eviction->lacks_history && outcome.evicted != 0) {
    job.warn(fmt::format(
        "the source has no access history for {}, so the victims are arbitrary; a dump has it only "
        "if it was saved under a policy of that kind",
        name_of(outcome.eviction->policy)));
  }
  if (outcome.target.borrows_memory_model()) {
    job.warn(fmt::format("memory on {} is estimated with the model of {}", outcome.target.title(),
                         outcome.target.memory_measured_on));
  }
}

void warn_of_age(const Outcome& outcome, const Job& job) {
  if (outcome.expired * 2 <= outcome.read - outcome.filtered) return;
  const bool has_age = outcome.saved_at && *outcome.saved_at < outcome.now;
  job.warn(phrase(
      "most of the keys ({}) had expired{}; {} keeps them",
      readable_share(outcome.expired, outcome.read - outcome.filtered),
      has_age ? ", " + readable_duration_ms(outcome.now - *outcome.saved_at) + " after saving" : "",
      outcome.saved_at ? Remedy{Remedy::ttl_shift_by_age} : Remedy{Remedy::ttl_shift, "DURATION"}));
}

void warn_of_databases(const Outcome& outcome, const Job& job) {
  if (outcome.highest_db < Profile{outcome.target, job.options().config}.database_count()) return;
  job.warn(fmt::format("the result uses database {}, so its server needs 'databases {}' or more",
                       outcome.highest_db, std::uint64_t{outcome.highest_db} + 1));
}

void warn_of_damage(const Outcome& outcome, const Job& job) {
  for (const LostRange& range : outcome.damage) {
    const std::string place = range.begin == range.end
                                  ? fmt::format("offset {}", range.begin)
                                  : fmt::format("skipped bytes {}-{} ({})", range.begin, range.end,
                                                readable_size(range.end - range.begin));
    job.warn(fmt::format("{}: {}: {}", printable(range.file), place, range.cause));
  }
}

void warn_of_search_indexes(const Outcome& outcome, const Job& job) {
  if (outcome.dropped_search_indexes.has_unnamed) {
    job.warn(
        phrase("{} removed {}", Remedy::dropped_modules, describe(outcome.dropped_search_indexes)));
  }
  if (outcome.search_indexes.has_unnamed) {
    job.warn("the data defines " + describe(outcome.search_indexes));
  }
}

std::vector<std::string> names_of(const rdb::SearchIndexes& indexes) {
  return {indexes.names.begin(), indexes.names.end()};
}

EvictionAccount account_of(const EvictionOutcome& eviction) {
  return {.policy = std::string{name_of(eviction.policy)},
          .maxmemory = eviction.maxmemory,
          .memory_before = eviction.memory_before,
          .memory_after = eviction.memory_after,
          .lacks_history = eviction.lacks_history};
}

}  // namespace

Account close_account(const Outcome& outcome, const Job& job) {
  warn_of_damage(outcome, job);
  warn_of_eviction(outcome, job);
  warn_of_age(outcome, job);
  warn_of_databases(outcome, job);
  warn_of_search_indexes(outcome, job);
  return {
      .target = name_of(outcome.target),
      .role = outcome.role,
      .now = outcome.now,
      .is_for_any_writer = outcome.is_for_any_writer,
      .read = outcome.read,
      .written = outcome.written,
      .expired = outcome.expired,
      .evicted = outcome.evicted,
      .filtered = outcome.filtered,
      .lost = outcome.lost,
      .duplicates = outcome.duplicates,
      .expired_fields = outcome.expired_fields,
      .losses = outcome.losses.totals(),
      .eviction = outcome.eviction ? std::optional{account_of(*outcome.eviction)} : std::nullopt,
      .modules_needed = {outcome.modules_needed.begin(), outcome.modules_needed.end()},
      .damage = outcome.damage,
      .access = job.access(),
      .search_indexes = names_of(outcome.search_indexes),
      .dropped_search_indexes = names_of(outcome.dropped_search_indexes)};
}

}  // namespace rdbkit::jobs
