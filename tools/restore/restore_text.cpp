#include "tools/restore/restore_text.hpp"

#include <fmt/core.h>

#include <cstddef>
#include <string_view>
#include <vector>

#include "libcore/base/key_text.hpp"
#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::tools {
namespace {

/// The option for a second run. It keeps `owner`, so that the same copies of keys are picked.
std::string conflict_option(const ConflictRule& first_run, IfPresent choice) {
  return fmt::format("--on-conflict {}{}", first_run.prefers_owner ? "owner," : "",
                     choice == IfPresent::replace ? "replace" : "skip");
}

std::string describe_counts(const RestoreCounts& counts) {
  std::string text =
      fmt::format("Stopped with {} written, {} skipped, {} refused and {} unconfirmed.\n",
                  counted(counts.written, "key"), readable_count(counts.skipped),
                  readable_count(counts.refused), readable_count(counts.unconfirmed));
  if (counts.unconfirmed > 0) text += "Each unconfirmed key was written whole or not at all.\n";
  return text;
}

std::string_view words_for(Aspect aspect) {
  switch (aspect) {
    case Aspect::missing: return "missing";
    case Aspect::type: return "another type";
    case Aspect::counters:
    case Aspect::cursor:
    case Aspect::unknown:
    case Aspect::value: return "another value";
    case Aspect::deadline: return "another deadline";
    case Aspect::field_deadlines: return "other field deadlines";
    case Aspect::groups: return "other groups";
    case Aspect::consumers: return "other consumers";
    case Aspect::pending_entries: return "other pending entries";
    case Aspect::delivery_times: return "other delivery times";
    case Aspect::delivery_counts: return "other delivery counts";
  }
  return "another difference";
}

/// Such as "is missing", or "has another value and another deadline".
std::string describe_aspects(const std::vector<Aspect>& aspects) {
  std::string text = aspects.front() == Aspect::missing ? "is " : "has ";
  for (std::size_t i = 0; i < aspects.size(); ++i) {
    if (i > 0) text += i + 1 == aspects.size() ? " and " : ", ";
    text += words_for(aspects[i]);
  }
  return text;
}

}  // namespace

std::string describe_interruption(const RestoreCounts& counts, const ConflictRule& rule) {
  const IfPresent next = rule.if_present == IfPresent::error ? IfPresent::skip : rule.if_present;
  return describe_counts(counts) + "Once any cause is mended, finish with " +
         conflict_option(rule, next) + '.';
}

Phrase describe_failure(const RestoreFailed& failure, const ConflictRule& rule) {
  const RestoreResult& result = failure.result();
  if (result.is_complete) {
    return "the restore is complete, but verifying it failed: " + failure.message();
  }
  Phrase message = failure.message() + "\n";
  if (result.last_written) {
    message += "The last key written was " + quote(*result.last_written) + ".\n";
  }
  if (failure.kind() != ErrorKind::damaged) {
    return message + describe_interruption(result.counts, rule);
  }
  return message + fmt::format(
                       "{}No checksum covers the keys written, so some may be wrong. To mend them, "
                       "restore a sound copy with {}.",
                       describe_counts(result.counts), conflict_option(rule, IfPresent::replace));
}

std::string describe_dry_run(const RestoreResult& result) {
  std::string text = fmt::format("Dry run: the checks passed for {} and {}. Nothing was written.",
                                 counted(result.checked, "key"), result.server);
  if (result.deleted != 0)
    text += "\nA run would remove " + counted(result.deleted, "key") + " that only the target has.";
  if (result.unjudged.empty()) return text;
  return text + "\nA run may still stop, since " + counted(result.unjudged.size(), "check") +
         " could not be made: see the warnings marked \"unjudged\".";
}

std::string describe_differing_data(const Verification& verification, KeyFormat format,
                                    ExtraKeys extra) {
  const bool lists_extra_keys = extra == ExtraKeys::differ;
  std::string text;
  for (const Verification::DifferingKey& key : verification.examples) {
    text += fmt::format("db {} key \"{}\" {}\n", key.db, key_text(key.name, format),
                        describe_aspects(key.aspects));
  }
  if (const auto more = verification.differing_keys - verification.examples.size(); more > 0) {
    text += "and " + counted(more, "more key") + '\n';
  }
  for (const Verification::DifferingKey& key :
       lists_extra_keys ? verification.extra_examples : std::vector<Verification::DifferingKey>{}) {
    text +=
        fmt::format("db {} key \"{}\" is only on the target\n", key.db, key_text(key.name, format));
  }
  if (const auto more = verification.extra_keys.value_or(0) - verification.extra_examples.size();
      lists_extra_keys && more > 0) {
    text += "and " + counted(more, "more key") + " only on the target\n";
  }
  for (const std::string& name : verification.differing_libraries) {
    text += "function library " + quote(name) + " is missing or has other code\n";
  }
  return text;
}

std::string summarise_verification(const Verification& verification) {
  std::string text = fmt::format("Verified {}: {}.", counted(verification.keys, "key"),
                                 counted(verification.differences(), "difference"));
  if (const std::uint64_t extra = verification.extra_keys.value_or(0); extra != 0) {
    text += fmt::format(" But the target has {} that the source lacks; --delete-extra removes {}.",
                        counted(extra, "key"), extra == 1 ? "it" : "them");
  } else if (verification.extra_keys) {
    text += " The target has no key that the source lacks.";
  }
  if (verification.module_keys == 0) return text;
  return text + " Of " + counted(verification.module_keys, "module value") +
         ", only the type and deadline could be compared.";
}

}  // namespace rdbkit::tools
