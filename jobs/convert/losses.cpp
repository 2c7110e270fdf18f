#include "jobs/convert/losses.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::jobs {

std::string describe(const Loss& loss) {
  return loss.db
             ? fmt::format("key {} in database {}: {}", quote(loss.name), *loss.db, loss.what)
             : fmt::format("{} {}: {}", loss.kind == LossKind::modules ? "module type" : "library",
                           quote(loss.name), loss.what);
}

std::string loss_warning(const Loss& loss) {
  return fmt::format("lost ({}): {}", name_of(loss.kind), describe(loss));
}

void LossLedger::record(const Loss& loss) {
  Entry& of_kind = entries_.at(static_cast<std::size_t>(loss.kind));
  if (++of_kind.count <= examples_per_kind) of_kind.examples.push_back(loss);
}

bool LossLedger::empty() const {
  return std::all_of(entries_.begin(), entries_.end(),
                     [](const Entry& of_kind) { return of_kind.count == 0; });
}

std::vector<LossTotal> LossLedger::totals() const {
  std::vector<LossTotal> totals;
  for (const LossKind kind : all_loss_kinds) {
    if (count(kind) != 0) totals.push_back({kind, count(kind), examples(kind)});
  }
  return totals;
}

Error LossLedger::refusal(const Server& target, bool is_for_a_copy) const {
  std::string list;
  std::string kinds;
  for (const LossKind kind : all_loss_kinds) {
    if (count(kind) == 0) continue;
    kinds.append(kinds.empty() ? "" : ",").append(name_of(kind));
    for (const Loss& loss : examples(kind)) {
      list += fmt::format("\n  {}: {}", name_of(kind), describe(loss));
    }
    if (const std::uint64_t more = count(kind) - examples(kind).size(); more != 0) {
      list += fmt::format("\n  {}: and {} more", name_of(kind), more);
    }
  }
  const std::uint64_t of_keydb =
      count(LossKind::field_ttls) + count(LossKind::member_ttls) + count(LossKind::cron_jobs);
  if (target.is_keydb() && of_keydb != 0) {
    return Error{
        ErrorKind::unsupported,
        phrase("rdbkit writes no member deadlines or cron jobs, even for KeyDB. With {} or {}, "
               "a hash keeps its deadlines as field TTLs. Or allow these losses with {}{}",
               Remedy{Remedy::target, "redis-7.4"}, Remedy{Remedy::target, "valkey-9.0"},
               Remedy{Remedy::allowed_losses, kinds}, list)};
  }
  Phrase cause = phrase(
      "{} cannot hold all of this data. Choose another server, or {}allow these losses with {}{}",
      target.title(), is_for_a_copy ? phrase("leave out {} and ", Remedy::keeps_history) : Phrase{},
      Remedy{Remedy::allowed_losses, kinds}, list);
  if (count(LossKind::modules) != 0) {
    cause += phrase("\nIf the server loads that very module, name its file with {}",
                    Remedy{Remedy::setting, "loadmodule=FILE"});
  }
  return Error{ErrorKind::unsupported, cause};
}

}  // namespace rdbkit::jobs
