#include "aof/store/recovery.hpp"

#include "aof/replay/replayer.hpp"
#include "aof/source/source_files.hpp"
#include "libcore/base/phrase_format.hpp"
#include "rdb/store/payload_codec.hpp"

namespace rdbkit::aof {
namespace {

/// Keeps a keyspace from propagating what it replays.
class PropagationPause {
 public:
  explicit PropagationPause(Propagation& propagation)
      : propagation_(&propagation), sink_(propagation.sink()) {
    propagation.set_sink(nullptr);
  }
  PropagationPause(const PropagationPause&) = delete;
  PropagationPause& operator=(const PropagationPause&) = delete;
  ~PropagationPause() { propagation_->set_sink(sink_); }

 private:
  Propagation* propagation_;
  PropagationSink* sink_;
};

/// The settings that reading a log depends on.
Config log_config_of(const Settings& settings) {
  Config config;
  config.set("databases", std::to_string(settings.databases));
  config.set("appendfilename", settings.appendfilename);
  for (const CommandRename& rename : settings.renamed_commands) {
    config.set("rename-command", rename.from + " \"" + rename.to + '"');
  }
  return config;
}

void make_empty(Keyspace& keyspace) { keyspace.replace_dataset(Dataset{keyspace.dataset().seed}); }

}  // namespace

RecoveryDetails recover(Keyspace& keyspace, LogFiles& log, Executor& executor) {
  RecoveryDetails details;
  Recovery& recovery = details.recovery;
  OpenOptions options{.config = log_config_of(keyspace.settings()), .executor = &executor};
  options.diagnostics =
      Diagnostics{[&](const Phrase& warning) { recovery.warnings.push_back(warning.text()); }};

  const PropagationPause pause{keyspace.propagation()};
  keyspace.set_payload_codec(rdb::payload_codec());
  make_empty(keyspace);
  try {
    // Some servers skip a record for a hash field whose deadline has passed. The engine never
    // does, whichever server it imitates, because that would lose changes.
    Replayer replayer{keyspace, {.diagnostics = options.diagnostics}};
    details.walk = walk_log(log, options, replayer);
    replayer.finish();
    for (const ForeignData& data : replayer.foreign_data()) {
      if (data.is_whole_key()) throw data.refusal().in_file(log.facts.name);
    }
    for (const auto& [id, database] : keyspace.dataset().databases) {
      if (!database.has_keydb_state()) continue;
      throw Error{ErrorKind::unsupported, "an engine cannot keep KeyDB's cron jobs"}.in_file(
          log.facts.name);
    }
    const std::optional<Error>& torn = details.walk.torn_tail;
    if (torn && (details.walk.tail_holds_records || !keyspace.settings().aof_load_truncated)) {
      throw Error{ErrorKind::damaged, torn->cause()}
          .in_file(torn->file())
          .at_offset(*torn->offset())
          .with_advice(
              phrase("`{} {}` writes what can be kept", Remedy::rewrite_log, Remedy::salvage));
    }
    recovery.failed_records = replayer.failed_commands();
  } catch (...) {
    make_empty(keyspace);
    throw;
  }
  keyspace.counters().changes_since_last_save = 0;
  recovery.keys = keyspace.statistics().keys;
  recovery.records = details.walk.commands;
  recovery.had_torn_tail = details.walk.torn_tail.has_value();
  return details;
}

Recovery load(Engine& engine, const std::filesystem::path& path) {
  Keyspace& keyspace = keyspace_of(engine);
  {
    const PropagationPause pause{keyspace.propagation()};
    make_empty(keyspace);
  }
  Executor executor;
  const OpenOptions options{.config = log_config_of(keyspace.settings()), .executor = &executor};
  SourceFiles source = open_source_files(path, options);
  return recover(keyspace, source.files, executor).recovery;
}

}  // namespace rdbkit::aof
