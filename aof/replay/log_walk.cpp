#include "aof/replay/log_walk.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "aof/log/record_reader.hpp"
#include "aof/log/resync.hpp"
#include "aof/log/script_records.hpp"
#include "aof/replay/cut_tracker.hpp"
#include "aof/replay/keydb_record.hpp"
#include "aof/replay/peer_writes.hpp"
#include "aof/replay/transaction_gate.hpp"
#include "aof/source/dump_source.hpp"
#include "libcore/base/limits.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/prefetch.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/compression_losses.hpp"
#include "libcore/io/spool.hpp"
#include "libcore/profile/settings.hpp"
#include "rdb/format/reader.hpp"
#include "rdb/format/trailer.hpp"
#include "rdb/source/leading_dump.hpp"
#include "rdb/source/trailing_bytes.hpp"

namespace rdbkit::aof {
namespace {

constexpr std::size_t bytes_searched_for_a_dump = 2 * mib;

std::string describe_malformed(std::string_view bytes, const Framing& framing) {
  const std::string_view found = bytes.substr(framing.fault, 16);
  if (found.find_first_not_of('\0') == found.npos) {
    return fmt::format("zero bytes stand where {} belongs", framing.expected);
  }
  const bool is_converted = found.starts_with("\r\r\n") || found.starts_with("\n$");
  return fmt::format("expected {} but found {}{}", framing.expected, quote(found),
                     is_converted ? ", as if the line ends had been converted" : "");
}

void skip_to_end(ByteReader& input) {
  while (!input.at_end()) input.skip(input.window().size());
}

void copy_first_bytes(ByteReader& input, std::uint64_t size, ByteSink& sink) {
  input.copy_while(sink, [&] { input.skip(size); });
}

class LogWalk {
 public:
  LogWalk(LogFiles& log, const OpenOptions& options, LogListener& listener)
      : log_(&log),
        options_(&options),
        listener_(&listener),
        names_(resolve_settings(options.config, newest_redis()).renamed_commands),
        cuts_(options.cuts, log, names_, options.diagnostics),
        gate_(names_, databases_of_writer(options.config), listener, options.diagnostics),
        peers_(names_, databases_of_writer(options.config)) {
    report_.lost = log.lost;
  }

  WalkReport run() {
    for (LogPart& part : log_->parts) {
      if (!cuts_.wants_more()) break;
      if (has_given_up_) {
        const std::uint64_t size = part.file ? part.file->facts().size.value_or(0) : 0;
        report_.lost.push_back({part.path.string(), 0, size, "it follows the first damage"});
      } else if (part.is_missing) {
        gate_.begin_part(part);
        lose({part.path.string(), 0, 0, "the file is missing"});
        listener_->gap();
      } else {
        read_part(part);
      }
    }
    cuts_.finish();
    peers_.finish(options_->diagnostics);
    report_.commands = gate_.commands_passed();
    report_.last_time = gate_.position().time;
    return std::move(report_);
  }

 private:
  bool is_salvaging() const { return options_->salvage != SalvageMode::off; }

  void lose(LostRange range) {
    add_lost_range(report_.lost, std::move(range));
    has_given_up_ = options_->salvage == SalvageMode::stop;
    peers_.gap();
  }

  void read_part(LogPart& part) {
    if (!part.file) {
      part.file = std::make_unique<InputFile>(log_->tree->open(part.path), options_->for_files());
    }
    const std::size_t earlier_losses = report_.lost.size();
    cuts_.begin_part(part);
    gate_.begin_part(part);
    std::optional<rdb::LeadingDump> dump;
    if (starts_with_dump(part)) read_dump(*part.file, dump);
    ByteReader& input = dump ? dump->rest() : part.file->reader();
    if (has_given_up_) {
      lose_the_rest(input, "it follows the first damage");
    } else if (!dump || pass_end_of_dump(part, *dump)) {
      read_records(part, input);
    }
    report_.bytes += input.offset();
    if (is_salvaging()) {
      report_compression(part, {.is_damaged = report_.lost.size() != earlier_losses,
                                .confirmed_bytes = dump ? dump->confirmed_bytes() : 0});
    }
    dump.reset();
    part.file.reset();
  }

  void report_compression(const LogPart& part, ContentFindings content) {
    const std::vector<LostRange> losses = compression_losses(*part.file, content);
    if (losses.empty()) return;
    report_.lost.insert(report_.lost.end(), losses.begin(), losses.end());
    has_given_up_ = options_->salvage == SalvageMode::stop;
    if (&part != &log_->parts.back()) listener_->gap();
  }

  bool starts_with_dump(const LogPart& part) const {
    ByteReader& input = part.file->reader();
    const std::string_view start = input.peek(kib);
    if (rdb::looks_like_dump(start)) return true;
    if (!is_salvaging() || start.empty() || start[0] == '*' || start.starts_with("#TS:")) {
      return false;
    }
    // There is a hole where the header would be.
    const std::string_view damaged = input.peek(bytes_searched_for_a_dump);
    return holds_keys_of_a_dump(
        damaged.substr(0, find_first_records(damaged).value_or(damaged.size())));
  }

  /// Returns whether records may follow. A rewrite puts none after the dump that it writes.
  bool pass_end_of_dump(const LogPart& part, rdb::LeadingDump& dump) {
    if (!dump.damaged_rest()) {
      const bool is_plain_dump = part.may_be_a_plain_dump && !rdb::records_follow(dump.rest());
      auto trailing = is_plain_dump ? rdb::pass_end_of_plain_dump(*part.file, dump.rest(),
                                                                  dump.keys().info().checksum,
                                                                  options_->diagnostics)
                                    : rdb::pass_mark_in_log(dump.rest(), options_->diagnostics);
      if (trailing) report_.trailing = std::move(trailing);
      return !is_plain_dump;
    }
    std::optional<Framing> obstacle;
    if (!part.is_snapshot) obstacle = Framing{.kind = Framing::Kind::malformed};
    return salvage(dump.rest(), dump.rest().offset(), obstacle, dump.damaged_rest()->cause);
  }

  void read_dump(InputFile& file, std::optional<rdb::LeadingDump>& dump) {
    const auto read = [&] {
      KeySource& keys = dump.emplace(file, options_->salvage).keys();
      cuts_.see_dump(keys.info().saved_at);
      listener_->dump(keys);
    };
    ByteSink* copy = listener_->dump_copy();
    if (copy == nullptr) {
      read();
    } else if (!is_salvaging()) {
      file.reader().copy_while(*copy, read);
    } else {
      // A salvage reads on past the dump's end.
      Spool all;
      file.reader().copy_while(all, read);
      if (dump->keys().info().is_whole()) {
        copy_first_bytes(*all.reader({}, file.reader().options()), dump->rest().offset(), *copy);
      }
    }
    const std::vector<LostRange>& lost = dump->keys().info().lost;
    for (const LostRange& range : lost) lose(range);
    if (!lost.empty()) listener_->gap();
    cuts_.see_end_of_dump(dump->rest().offset());
  }

  void read_records(const LogPart& part, ByteReader& input) {
    while (true) {
      const std::optional<Framing> obstacle = read_run(part, input);
      if (objected_) return lose_from_objection(input);
      if (has_given_up_) return extend_last_loss(input);
      if (obstacle) cuts_.reach(input.offset() + obstacle->fault);
      if (!cuts_.wants_more()) return gate_.interrupt();
      if (!obstacle && !gate_.open_transaction()) break;
      if (!pass_obstacle(part, input, obstacle)) break;
    }
    gate_.interrupt();
    rdb::judge_compressed_tail_of_log(*part.file, options_->diagnostics);
    cuts_.reach_end_of_part(input.offset());
  }

  /// Reads records until there is none. Returns what stands in the way, if anything does.
  std::optional<Framing> read_run(const LogPart& part, ByteReader& input) {
    const auto prepare = [this](std::span<Record> records) {
      for (Record& record : records) {
        if (!record.is_annotation()) record.command = names_.find(record.words[0]);
      }
      listener_->prepare(records);
    };
    const bool has_gaps = is_salvaging() && !part.file->compression_report().gaps.empty();
    RecordReader reader{input, prepare, part.file->facts().size ? options_->executor : nullptr};
    while (cuts_.wants_more()) {
      const std::span<const Record> batch = reader.next_batch();
      if (batch.empty()) return reader.obstacle();
      for (std::size_t at = 0; at < batch.size(); ++at) {
        if (at % prefetch_group_size == 0) listener_->expect(batch.subspan(at));
        if (has_gaps && !has_given_up_ && spans_gap(part, batch[at])) {
          lose_across_gap(part, batch[at]);
        } else if (!has_given_up_) {
          take(batch[at]);
        }
        if (objected_) return std::nullopt;
      }
    }
    return std::nullopt;
  }

  /// Lost compressed data is replaced by zeros. A record can span them and still look whole.
  static bool spans_gap(const LogPart& part, const Record& record) {
    return part.file->compression_report().has_gap_in({record.offset, record.end()});
  }

  void lose_across_gap(const LogPart& part, const Record& record) {
    if (!cuts_.wants_more()) return;
    lose({part.file->facts().name, gate_.open_transaction().value_or(record.offset), record.end(),
          "part of the record cannot be decompressed"});
    gate_.interrupt();
    gate_.resume_after_gap();
  }

  void take(const Record& record) {
    if (!cuts_.wants_more()) return;
    const bool is_from_peer =
        record.command == nullptr && as_keydb_record(record, names_) == KeydbRecord::peer_write;
    if (is_from_peer && options_->applies_peer_writes) return apply_peer_write(record);
    switch (options_->cuts.empty() ? CutTracker::Verdict::keep : cuts_.judge(record)) {
      case CutTracker::Verdict::keep:
        if (is_from_peer) peers_.count_dropped(record, gate_.position().part->name);
        keep(record);
        break;
      case CutTracker::Verdict::skip: leave_out(record); break;
      case CutTracker::Verdict::stop: gate_.interrupt(); break;
    }
    if (!is_salvaging()) return;
    if (const auto end = gate_.take_end_of_broken_transaction()) report_.lost.back().end = *end;
  }

  void apply_peer_write(const Record& wrapper) {
    const std::optional<PeerWrite> write = open_peer_write(wrapper);
    // Cuts go by the command inside, and by the place of the whole.
    Record judged = wrapper;
    if (write && !names_.is_multi(write->record) && !names_.is_exec(write->record)) {
      judged.words = write->record.words;
      judged.command = write->record.command;
    }
    const CutTracker::Verdict verdict = cuts_.judge(judged);
    if (verdict == CutTracker::Verdict::stop) return gate_.interrupt();
    listener_->unfinished(wrapper, gate_.position());
    if (!write) return;
    if (verdict == CutTracker::Verdict::skip) {
      ++report_.commands_left_out;
      return peers_.leave_out(*write);
    }
    peers_.apply(*write, gate_.next_db(), [this](const Record& record) {
      if (!objected_) keep(record);
    });
  }

  std::optional<PeerWrite> open_peer_write(const Record& wrapper) {
    const std::string& file = gate_.position().part->file->facts().name;
    try {
      return peers_.open(wrapper);
    } catch (Error& error) {
      // What lies past the point at which to stop does not count.
      cuts_.reach(wrapper.end() - 1);
      if (!cuts_.wants_more()) return std::nullopt;
      if (!is_salvaging()) {
        throw error.in_file(file)
            .at_offset(wrapper.offset)
            .with_advice(phrase("{} leaves the record out", Remedy::salvage));
      }
      lose({file, wrapper.offset, wrapper.end(), error.cause()});
      listener_->gap();
      return std::nullopt;
    }
  }

  void keep(const Record& record) {
    if (options_->salvage == SalvageMode::stop) {
      if (const auto objection = listener_->objection(record)) {
        objected_ = {gate_.open_transaction().value_or(record.offset), objection->cause()};
        return gate_.interrupt();
      }
    }
    gate_.pass(record);
  }

  void lose_from_objection(ByteReader& input) {
    const auto [begin, cause] = *std::exchange(objected_, std::nullopt);
    salvage(input, begin, std::nullopt, cause);
  }

  void leave_out(const Record& record) {
    ++report_.commands_left_out;
    if (names_.is_multi(record)) return gate_.begin_skipped_transaction(record);
    // Whoever skips a SCRIPT LOAD means the script itself.
    if (runs_script(record, names_)) gate_.skip(record);
    const auto multi = gate_.open_transaction();
    if (!multi || std::exchange(has_warned_of_partial_transaction_, true)) return;
    options_->diagnostics.warn(
        phrase("the record skipped at offset {} is inside a transaction, whose other records are "
               "kept; {} leaves out all of it",
               record.offset,
               Remedy{Remedy::skip_offsets,
                      fmt::format("{}:{}", printable(gate_.position().part->name), *multi)}));
  }

  /// Deals with damage, or with the part's end inside a record or a transaction.
  /// Returns whether more records follow.
  bool pass_obstacle(const LogPart& part, ByteReader& input,
                     const std::optional<Framing>& obstacle) {
    const bool is_torn = !obstacle || obstacle->kind == Framing::Kind::incomplete;
    const auto multi = gate_.open_transaction();
    const std::uint64_t begin = multi.value_or(input.offset());
    const std::string cause = !is_torn ? describe_malformed(input.window(), *obstacle)
                              : multi  ? "the file ends inside a transaction"
                                       : "the file ends inside a record";
    gate_.interrupt();
    if (is_salvaging()) return salvage(input, begin, obstacle, cause);

    Error error = Error{ErrorKind::damaged, cause}.in_file(input.name());
    error.at_offset(is_torn ? begin : input.offset());
    if (&part != &log_->parts.back() || !(is_torn || is_short_corrupt_tail(input))) {
      throw error.with_advice(
          phrase("{} keeps the records on both sides of the damage", Remedy::salvage));
    }
    report_.tail_holds_records = obstacle && find_next_records(input, *obstacle);
    skip_to_end(input);
    report_.torn_bytes = input.offset() - begin;
    error.with_advice(
        phrase("the last {} bytes are dropped{}", report_.torn_bytes,
               report_.tail_holds_records
                   ? phrase(", but they seem to hold more records, which {} reads", Remedy::salvage)
                   : ""));
    options_->diagnostics.warn(error.message());
    report_.torn_tail = error;
    report_.is_tail_corrupt = !is_torn;
    return false;
  }

  bool is_short_corrupt_tail(ByteReader& input) const {
    const std::uint64_t limit = options_->corrupt_tail_limit;
    return limit != 0 && input.peek(limit).size() < limit;
  }

  bool salvage(ByteReader& input, std::uint64_t begin, const std::optional<Framing>& obstacle,
               const std::string& cause) {
    const bool found =
        obstacle && options_->salvage == SalvageMode::resume && find_next_records(input, *obstacle);
    if (!found) skip_to_end(input);
    const bool is_bad_length = found && obstacle->kind == Framing::Kind::incomplete;
    lose({input.name(), begin, input.offset(),
          is_bad_length ? "a length reaches past the end of the file" : cause});
    if (found) gate_.resume_after_gap();
    if (!found && gate_.position().part != &log_->parts.back()) listener_->gap();
    return found;
  }

  void extend_last_loss(ByteReader& input) {
    skip_to_end(input);
    report_.lost.back().end = input.offset();
  }

  void lose_the_rest(ByteReader& input, const std::string& cause) {
    if (!input.at_end()) salvage(input, input.offset(), std::nullopt, cause);
  }

  LogFiles* log_;
  const OpenOptions* options_;
  LogListener* listener_;
  CommandNames names_;
  CutTracker cuts_;
  TransactionGate gate_;
  PeerWrites peers_;
  WalkReport report_;
  /// Where a record that the listener cannot take stopped a salvage, and why.
  std::optional<std::pair<std::uint64_t, std::string>> objected_;
  bool has_given_up_ = false;
  bool has_warned_of_partial_transaction_ = false;
};

}  // namespace

WalkReport walk_log(LogFiles& log, const OpenOptions& options, LogListener& listener) {
  for (const Error& blemish : log.blemishes) options.diagnostics.warn(blemish.message());
  return LogWalk{log, options, listener}.run();
}

std::uint64_t databases_of_writer(const Config& config) {
  if (!config.get("databases")) return limits::databases - 1;
  return resolve_settings(config, newest_redis()).databases;
}

}  // namespace rdbkit::aof
