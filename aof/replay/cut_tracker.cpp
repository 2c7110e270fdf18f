#include "aof/replay/cut_tracker.hpp"

#include <fmt/core.h>

#include <ctime>

#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::aof {
namespace {

constexpr std::uint64_t candidates_listed = 50;

/// In ISO 8601, so that a user can give it back as a cut point.
std::string utc_second(UnixMs time) {
  const std::time_t seconds = time / 1000;
  std::tm parts{};
  if (::gmtime_r(&seconds, &parts) == nullptr) return std::to_string(seconds);
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}Z", parts.tm_year + 1900LL,
                     parts.tm_mon + 1, parts.tm_mday, parts.tm_hour, parts.tm_min, parts.tm_sec);
}

/// A timestamp covers a whole second, and a write may have happened at any moment in it.
bool second_reaches(UnixMs stamp, UnixMs point) { return point <= 0 || stamp >= point - 999; }

}  // namespace

CutTracker::CutTracker(const CutPoints& cuts, const LogFiles& log, const CommandNames& names,
                       Diagnostics diagnostics)
    : log_(&log),
      names_(&names),
      diagnostics_(std::move(diagnostics)),
      until_time_(cuts.until_time) {
  if (cuts.until_offset) until_place_ = resolve(*cuts.until_offset);
  if (cuts.until_command) until_command_ = command_cut(Remedy::until_command, *cuts.until_command);
  for (const LogOffset& offset : cuts.skip_offsets) skipped_places_.push_back(resolve(offset));
  for (const std::string& name : cuts.skip_commands) {
    CommandCut& cut = skipped_commands_.emplace_back(command_cut(Remedy::skip_commands, name));
    cut.may_match_many = cuts.skips_every_match;
    const Record sample{.command = cut.command};
    if (names.is_multi(sample) || names.is_exec(sample) || names.is_select(sample)) {
      throw Error{ErrorKind::usage, "skipping " + to_upper(name) + " would change other records"};
    }
  }
}

CutTracker::Place CutTracker::resolve(const LogOffset& offset) const {
  const std::string wanted = std::filesystem::path{offset.file}.filename().string();
  std::vector<const LogPart*> found;
  std::string names;
  for (const LogPart& part : log_->parts) {
    const bool is_empty = part.file && part.file->facts().size == 0;
    const bool is_implied = log_->parts.size() == 1 || !(part.is_snapshot || is_empty);
    if (wanted.empty() ? is_implied : part.name == wanted) found.push_back(&part);
    names += (names.empty() ? "" : ", ") + printable(part.name);
  }
  if (found.size() == 1) return {found.front(), offset.offset};
  throw Error{ErrorKind::usage, wanted.empty() ? "an offset alone does not say which part it is in"
                                               : "the log has no part named " + quote(wanted)}
      .in_file(log_->facts.name)
      .with_advice("name its file too, as in FILE:OFFSET, with one of " + names);
}

CutTracker::CommandCut CutTracker::command_cut(Remedy::Kind option, const std::string& name) const {
  return {.option = option, .name = name, .command = names_->find(name)};
}

void CutTracker::begin_part(const LogPart& part) {
  part_ = &part;
  if (part.is_snapshot && until_place_ && until_place_->part == &part && part.file &&
      until_place_->offset < part.file->facts().size) {
    throw before_the_base();
  }
}

void CutTracker::see_dump(std::optional<UnixMs> saved_at) {
  if (has_stopped_) throw refusal("a dump follows the point at which to stop");
  base_time_ = saved_at;
  if (until_time_ && saved_at && second_reaches(*saved_at, *until_time_)) throw before_the_base();
}

void CutTracker::see_end_of_dump(std::uint64_t offset) {
  if (until_place_ && until_place_->part == part_ && until_place_->offset < offset) {
    throw before_the_base();
  }
}

CutTracker::Verdict CutTracker::judge(const Record& record) {
  if (until_place_ && until_place_->part == part_ && record.end() > until_place_->offset) {
    is_past_limit_ = true;
  } else if (record.is_annotation()) {
    if (const auto time = timestamp_of(record.bytes)) see_time(*time);
  } else {
    has_seen_command_ = true;
    if (until_command_ && matches(*until_command_, record)) has_stopped_ = true;
  }
  if (is_past_limit_) has_stopped_ = true;
  if (has_stopped_) return Verdict::stop;
  return is_skipped(record) ? Verdict::skip : Verdict::keep;
}

void CutTracker::see_time(UnixMs time) {
  const bool is_first = !time_ && !base_time_;
  if (is_first && !has_seen_command_) base_time_ = time;
  if (until_time_ && second_reaches(time, *until_time_)) {
    if (is_first && !has_seen_command_) throw before_the_base();
    if (is_first) {
      throw refusal("the records before " + utc_second(time) + " have no timestamps")
          .with_advice(phrase("choose a later time, or cut with {}", Remedy::until_offset));
    }
    if (!time_ && has_seen_command_) {
      diagnostics_.warn(
          phrase("the records between the base and the first timestamp have no time of their own, "
                 "and are taken to precede {}",
                 Remedy::until_time));
    }
    is_past_limit_ = true;
  }
  time_ = time;
}

bool CutTracker::matches(CommandCut& cut, const Record& record) const {
  const bool is_match = cut.command != nullptr ? record.command == cut.command
                                               : equals_ignoring_case(record.words[0], cut.name);
  if (is_match && ++cut.matches <= candidates_listed) {
    cut.candidates += fmt::format("{}{}:{}{}", cut.matches == 1 ? "" : ", ", printable(part_->name),
                                  record.offset, time_ ? " at " + utc_second(*time_) : "");
  }
  return is_match;
}

bool CutTracker::is_skipped(const Record& record) {
  if (record.is_annotation()) return false;
  bool skipped = false;
  for (CommandCut& cut : skipped_commands_) skipped |= matches(cut, record);
  for (Place& place : skipped_places_) {
    if (place.part != part_ || place.offset != record.offset) continue;
    if (names_->is_exec(record) || names_->is_select(record)) {
      throw refusal("skipping this " + to_upper(record.words[0]) + " would change other records")
          .at_offset(record.offset)
          .with_advice("to leave out a whole transaction, give the offset of its MULTI");
    }
    place.was_met = skipped = true;
  }
  return skipped;
}

bool CutTracker::awaits_offset() const {
  return !is_past_limit_ && until_place_ && until_place_->part == part_;
}

void CutTracker::reach(std::uint64_t offset) {
  if (awaits_offset() && until_place_->offset <= offset) has_stopped_ = is_past_limit_ = true;
}

void CutTracker::reach_end_of_part(std::uint64_t offset) {
  reach(offset);
  if (awaits_offset()) {
    throw refusal(phrase("{} lies past the end of {}, at {}",
                         Remedy{Remedy::until_offset, std::to_string(until_place_->offset)},
                         printable(part_->name), offset));
  }
}

void CutTracker::finish() const {
  if (until_time_ && !time_ && has_seen_command_) {
    throw refusal(phrase("{} needs timestamps, and this log has no #TS lines", Remedy::until_time))
        .with_advice(
            phrase("servers write them under `aof-timestamp-enabled yes`; {} and {} need none",
                   Remedy::until_command, Remedy::until_offset));
  }
  if (until_time_ && !has_stopped_)
    diagnostics_.warn(phrase("the log ends before {}: all of it is kept", Remedy::until_time));
  if (until_command_) check_matches(*until_command_);
  for (const CommandCut& cut : skipped_commands_) check_matches(cut);
  for (const Place& place : skipped_places_) {
    if (place.was_met) continue;
    throw refusal(fmt::format("no replayed command starts at {}:{}", printable(place.part->name),
                              place.offset))
        .with_advice(phrase("`{}` shows the offsets", Remedy::read_log));
  }
}

void CutTracker::check_matches(const CommandCut& cut) const {
  const Phrase subject = Remedy{cut.option, printable(cut.name)};
  if (cut.matches == 0) {
    throw refusal(subject + " matches no record")
        .with_advice(base_time_ ? "the log begins at " + utc_second(*base_time_) +
                                      ": what came before that is part of its base, and only an "
                                      "older copy can undo it"
                                : phrase("`{}` lists the records", Remedy::read_log));
  }
  if (cut.matches == 1 || cut.may_match_many) return;
  throw refusal(phrase("{} matches {} records: {}{}", subject, cut.matches, cut.candidates,
                       cut.matches > candidates_listed ? ", ..." : ""))
      .with_advice(cut.option == Remedy::until_command
                       ? phrase("choose one with {}", Remedy::until_offset)
                       : phrase("choose one with {}, or take them all with {}",
                                Remedy::skip_offsets, Remedy::skips_every_match));
}

Error CutTracker::refusal(Phrase cause) const {
  return Error{ErrorKind::unsupported, std::move(cause)}.in_file(log_->facts.name);
}

Error CutTracker::before_the_base() const {
  const std::string when = base_time_ ? " at " + utc_second(*base_time_) : "";
  return refusal("that point lies before the base with which the log begins" + when)
      .with_advice("a base holds a state, not a history: an older copy of the log is needed");
}

}  // namespace rdbkit::aof
