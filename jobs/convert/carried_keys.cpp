#include "jobs/convert/carried_keys.hpp"

#include <fmt/core.h>

#include <string>
#include <utility>

#include "aof/carry/carried_key_marker.hpp"
#include "aof/log/module_commands.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::jobs {

void CarriedKeyCollector::begin_source(const SourceInfo& source, const TtlEditor& ttl) {
  source_ = &source;
  ttl_ = &ttl;
  ++sources_begun_;
  has_judged_module_ = false;
}

void CarriedKeyCollector::key(const KeyHeader& header, ValueReader& value) {
  if (header.carried == nullptr) return ForwardingSink::key(header, value);
  refuse_if_needed(header);
  if (merger_ != nullptr && !merger_->admits_carried(header)) return;
  warn_of_other_module(header);

  aof::PlacedKey placed{header.carried, sources_begun_, header.db, std::string{header.name},
                        header.deadline};
  if (const std::optional<UnixMs> possible = header.carried->possible_deadline) {
    placed.deadline = ttl_->edited_key_deadline(*possible, header.name);
    placed.is_deadline_in_doubt = placed.deadline.has_value();
  }
  outcome_->carried.push_back(std::move(placed));
}

void CarriedKeyCollector::refuse_if_needed(const KeyHeader& header) const {
  const auto refusal = [&](const Phrase& cause, const Phrase& way_out) {
    return Error{ErrorKind::unsupported,
                 "only a server can run the module commands that wrote this key, " + cause}
        .in_file(source_->file.name)
        .in_key(std::string{header.name})
        .with_advice(phrase("{}, or leave such keys out with {}", way_out,
                            Remedy{Remedy::dropped_modules, header.module.name()}));
  };
  if (!conversion_->takes_carried_keys) {
    throw refusal("and a dump has no room for commands",
                  phrase("load the log into a server with the module and run SAVE, compact it "
                         "with {}",
                         Remedy::rewrite_log));
  }
  if (conversion_->evict) {
    throw refusal("so its memory is not known", "leave eviction to the server");
  }
  if (!header.metadata.empty()) {
    throw refusal("and no command restores what modules attached to it",
                  "load the log into a server and run BGREWRITEAOF");
  }
}

/// RedisJSON and valkey-json have most commands in common, but do not always agree on the result.
void CarriedKeyCollector::warn_of_other_module(const KeyHeader& header) {
  if (has_judged_module_ || header.module.name() != aof::module_type::json) return;
  has_judged_module_ = true;
  const std::optional<Server> writer = identify_writer(*source_);
  if (writer ? writer->family == outcome_->target.family : !conversion_->target) return;
  conversion_->diagnostics.warn(
      fmt::format("{}: its JSON commands are passed on as {} logged them; rdbkit cannot tell "
                  "whether the JSON module of {} has them all and gives the same results",
                  printable(source_->file.name), writer ? writer->title() : "its writer",
                  outcome_->target.title()));
}

void announce_carried_keys(std::span<const aof::PlacedKey> keys, KeySink& sink) {
  for (const aof::PlacedKey& key : keys) {
    aof::UnknownValue value{*key.carried};
    sink.key(key.header(), value);
  }
}

void CarriedStateFit::key(const KeyHeader& header, ValueReader& value) {
  fit_.key(header, value);
  if (!fit_.refused_losses().empty()) throw fit_.refused_losses().refusal(target_);
}

}  // namespace rdbkit::jobs
