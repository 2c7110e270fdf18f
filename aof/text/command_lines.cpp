#include "aof/text/command_lines.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <set>
#include <utility>

#include "aof/log/record_keys.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/stop.hpp"
#include "libcore/base/text.hpp"
#include "libcore/commands/session.hpp"
#include "libcore/flow/rdb_format.hpp"
#include "rdb/store/keyspace_source.hpp"
#include "rdb/store/payload_codec.hpp"

namespace rdbkit::aof {
namespace {

/// Commands that the engine lacks, and that leave a server's data as it is.
constexpr std::array<std::string_view, 18> commands_without_effect{
    "auth", "bgrewriteaof", "bgsave",   "client", "command", "hello",
    "info", "lastsave",     "latency",  "memory", "publish", "role",
    "save", "slowlog",      "spublish", "time",   "wait",    "waitaof"};

/// Those of them for which a server may drop a transaction: SAVE is not allowed in one, and the
/// others have subcommands, which are not judged here.
constexpr std::array<std::string_view, 6> commands_that_may_abort{"client", "command", "latency",
                                                                  "memory", "save",    "slowlog"};

/// The job removes and counts what has expired, after it has edited the deadlines.
KeyspaceOptions keyspace_options_for(const OpenOptions& options, const Clock& clock) {
  return {
      .clock = &clock,
      .seed = options.seed,
      .any_database = !options.config.get("databases"),
      .payload_codec = &rdb::payload_codec(),
      .past_deadlines = options.sees_past_fields ? PastDeadlines::ignored : PastDeadlines::kept};
}

/// A limit in the settings is for the job to apply, with its account of what that evicts.
Profile profile_for_commands(const OpenOptions& options) {
  return {options.written_by.value_or(newest_redis()),
          Config{options.config}.set("maxmemory", "0")};
}

}  // namespace

class CommandLines::Runner final : public CommandLineListener {
 public:
  explicit Runner(const OpenOptions& options)
      : clock_(options.now.value_or(system_clock().now())),
        keyspace_(profile_for_commands(options), keyspace_options_for(options, clock_)),
        names_(keyspace_.settings().renamed_commands),
        stop_(options.for_files().reading.stop),
        knows_the_server_(options.written_by.has_value()) {
    keyspace_.workers().free.do_without_thread();
  }

  CommandTally run(TextFile& text, const LogFiles& files, const OpenOptions& options) {
    text_ = &text;
    const CommandTally tally = read_command_lines(text, files, options, *this);
    if (multi_) {
      text.remark(*multi_,
                  {ErrorKind::damaged, "this MULTI has no EXEC, so its commands never run"});
    }
    text_ = nullptr;
    return tally;
  }

  const Keyspace& keyspace() const { return keyspace_; }
  std::uint64_t failures() const { return failures_; }
  bool has_had_success() const { return has_had_success_; }
  bool has_used_streams() const { return has_used_streams_; }

 private:
  std::optional<Error> take(const CommandLine& line) override {
    const Record& record = line.record;
    if (record.is_annotation()) return judge_comment();
    const CommandFacts* facts = names_.facts_of(record);
    if (facts != nullptr && !fits_arity(facts->arity, record.words.size())) {
      return Error{ErrorKind::damaged,
                   to_upper(facts->name) + " has the wrong number of arguments"};
    }
    if (record.command == nullptr) return judge_foreign(record, facts);
    try {
      for (std::uint64_t left = line.times; left != 0 && execute(line); --left)
        throw_if_stopped(stop_);
    } catch (const Error& error) {
      return error;
    }
    return std::nullopt;
  }

  /// A refusal spoils the open transaction, if there is one, so that no part of it runs.
  void gap() override { session_.execute(nullptr, {}, no_reply_); }

  std::optional<Error> judge_comment() const {
    if (!multi_) return std::nullopt;
    return Error{ErrorKind::unsupported,
                 "redis-cli sends a comment as a command, for which a server drops the transaction"}
        .with_advice("move the comment before the MULTI");
  }

  std::optional<Error> judge_foreign(const Record& record, const CommandFacts* facts) const {
    if (facts != nullptr && std::ranges::count(commands_without_effect, facts->name) != 0) {
      if (!multi_ || std::ranges::count(commands_that_may_abort, facts->name) == 0)
        return std::nullopt;
      return Error{ErrorKind::unsupported,
                   "a server may drop the transaction because of " + to_upper(facts->name)}
          .with_advice("move the line after the EXEC");
    }
    return Error{ErrorKind::unsupported,
                 facts != nullptr ? "only a server can run " + to_upper(facts->name)
                                  : "the command " + quote(record.words[0]) + " is unknown"}
        .with_advice(phrase("pipe the file into redis-cli if a server can run it, or leave the "
                            "line out with {}",
                            Remedy::salvage));
  }

  /// Returns whether the command succeeded.
  bool execute(const CommandLine& line) {
    const Record& record = line.record;
    const bool is_exec = names_.is_exec(record);
    Reply results;
    ReplyWriter reply = is_exec ? ReplyWriter{results} : ReplyWriter{};
    const bool succeeded = session_.execute(record.command, record.words, reply);
    if (!succeeded) report_failure(call_on(line), session_.last_error());
    has_had_success_ |= succeeded;
    has_used_streams_ |= record.command->type == ValueType::stream;
    note_dispute(line);
    note_expiry(line);

    for (std::size_t i = 0; i < results.elements.size(); ++i) {
      if (results.elements[i].is_error()) report_failure(queued_.at(i), results.elements[i].text);
    }
    if (is_exec || record.command->name == "discard") {
      multi_.reset();
      queued_.clear();
    } else if (names_.is_multi(record) && succeeded) {
      multi_ = line.place;
    } else if (multi_ && succeeded && !record.command->has(command_flag::never_queued)) {
      queued_.push_back(call_on(line));
    }
    return succeeded;
  }

  /// What a message says of a line.
  struct Call {
    TextCursor::Place place;
    std::string_view command;
    std::optional<std::string> key;
  };

  static Call call_on(const CommandLine& line) {
    return {line.place, line.record.command->name,
            std::optional<std::string>{first_key_of(line.record)}};
  }

  void report_failure(const Call& call, std::string_view cause) {
    ++failures_;
    Error failure{ErrorKind::unsupported, fmt::format("{} failed and changed nothing: {}",
                                                      to_upper(call.command), printable(cause))};
    text_->remark(call.place, call.key ? failure.in_key(*call.key) : failure);
  }

  void note_expiry(const CommandLine& line) {
    const Statistics& counters = keyspace_.counters();
    const std::uint64_t expired = counters.expired_keys + counters.expired_fields;
    if (std::exchange(expired_, expired) == expired) return;
    text_->remark(
        line.place,
        Error{ErrorKind::unsupported,
              to_upper(line.record.command->name) +
                  " finds a deadline that has passed, so what earlier lines stored there is gone"}
            .with_advice(phrase("to keep it, give an earlier {}", Remedy::now)));
  }

  void note_dispute(const CommandLine& line) {
    const DisputedRule* rule = session_.take_met_rule();
    if (rule == nullptr || knows_the_server_ || !disputes_.insert(rule).second) return;
    text_->remark(line.place,
                  Error{ErrorKind::unsupported,
                        fmt::format("{} {}, on which servers differ, and is run as on {}",
                                    to_upper(line.record.command->name), rule->occasion,
                                    keyspace_.profile().server.title())}
                      .with_advice(phrase("name another with {}", Remedy::written_by)));
  }

  ManualClock clock_;
  Keyspace keyspace_;
  Session session_{keyspace_, Origin::client};
  CommandNames names_;
  std::stop_token stop_;
  bool knows_the_server_;
  /// Only during run().
  TextFile* text_ = nullptr;
  ReplyWriter no_reply_;
  /// The open transaction.
  std::optional<TextCursor::Place> multi_;
  std::vector<Call> queued_;
  std::set<const DisputedRule*> disputes_;
  std::uint64_t failures_ = 0;
  std::uint64_t expired_ = 0;
  bool has_had_success_ = false;
  bool has_used_streams_ = false;
};

CommandLines::CommandLines(LogFiles files, const OpenOptions& options, RemarkHandler on_remark)
    : info_(describe_text(SourceKind::command_lines, *files.parts.front().file, options)),
      runner_(std::make_unique<Runner>(options)) {
  TextFile text{*files.parts.front().file, options.salvage, std::move(on_remark), info_};
  tally_ = runner_->run(text, files, options);
  text.finish();
  if (runner_->failures() != 0 && !runner_->has_had_success()) {
    throw Error{ErrorKind::damaged, "every command failed, so this may be some other text"}
        .in_file(info_.file.name)
        .at_offset(0);
  }
}

CommandLines::~CommandLines() = default;

void CommandLines::drain_into(KeySink& sink) {
  rdb::KeyspaceSource{runner_->keyspace()}.drain_into(sink);
  narrow_writers(info_, [this](const Server& server) {
    return !runner_->has_used_streams() ||
           server.features.stream_version >= stream_version_with_history;
  });
}

std::uint64_t CommandLines::failed_commands() const { return runner_->failures(); }

}  // namespace rdbkit::aof
