#include "jobs/convert/planning.hpp"

#include <algorithm>

#include "libcore/base/limits.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/profile/settings.hpp"

namespace rdbkit::jobs {

void check_edits(const Edits& edits) {
  const TtlEdits& ttl = edits.ttl;
  if (ttl.strip && (ttl.shift_ms != 0 || ttl.shift_by_age || ttl.jitter_ms != 0)) {
    throw Error{ErrorKind::usage, phrase("{} leaves nothing for {} or {} to do", Remedy::ttl_strip,
                                         Remedy::ttl_shift, Remedy::ttl_jitter)};
  }
  if (ttl.jitter_ms < 0) {
    throw Error{ErrorKind::usage, phrase("{} cannot be negative", Remedy::ttl_jitter)};
  }
  for (const auto& [from, to] : edits.db_map) {
    if (std::max(from, to) < limits::databases) continue;
    throw Error{ErrorKind::usage,
                phrase("{}: no server has a database {}", Remedy::db_map, std::max(from, to))};
  }
}

void check_can_evict(Job& job) {
  if (job.options().role != Role::master) {
    throw Error{ErrorKind::usage, phrase("{} needs {}: a replica evicts nothing", Remedy::evict,
                                         Remedy{Remedy::role, "master"})};
  }
  if (resolve_settings(job.learn_config(), newest_redis()).maxmemory == 0) {
    throw Error{ErrorKind::usage, phrase("{} needs a limit", Remedy::evict)}.with_advice(phrase(
        "add {}, or a {} that has one", Remedy{Remedy::setting, "maxmemory=SIZE"}, Remedy::config));
  }
}

Conversion plan_conversion(const Edits& edits, const Job& job) {
  const JobOptions& options = job.options();
  Conversion conversion{.selection = options.selection,
                        .dropped_modules = edits.dropped_modules,
                        .ttl = edits.ttl,
                        .role = options.role,
                        .now = job.now(),
                        .db_map = edits.db_map,
                        .target = options.target,
                        .allowed_losses = edits.allowed_losses,
                        .config = options.config,
                        .seed = options.seed,
                        .needs_all_slots = options.needs_all_slots,
                        .diagnostics = job.diagnostics(),
                        .progress = &job.progress(),
                        .executor = &job.executor()};
  conversion.on_loss = [&job](const Loss& loss) { job.warn(loss_warning(loss)); };
  return conversion;
}

}  // namespace rdbkit::jobs
