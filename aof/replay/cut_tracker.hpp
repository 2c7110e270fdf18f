#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "aof/log/command_names.hpp"
#include "aof/log/log_files.hpp"
#include "aof/log/record.hpp"
#include "rdbkit/source.hpp"

namespace rdbkit::aof {

/// Decides for each record, in one pass, whether the cut points keep it. If a cut point matches no
/// place in the log, or several, some call throws Error. That may be as late as finish().
class CutTracker {
 public:
  enum class Verdict { keep, skip, stop };

  CutTracker(const CutPoints& cuts, const LogFiles& log, const CommandNames& names,
             Diagnostics diagnostics);

  void begin_part(const LogPart& part);
  /// A part starts with a dump that was saved at that time, and ends at that offset.
  void see_dump(std::optional<UnixMs> saved_at);
  void see_end_of_dump(std::uint64_t offset);
  /// After the first `stop`, every verdict is `stop`.
  Verdict judge(const Record& record);
  /// Reading cannot go past this offset of the part, at least without a salvage.
  void reach(std::uint64_t offset);
  void reach_end_of_part(std::uint64_t offset);
  void finish() const;

  /// Reading goes on past a stop at a command, to be sure that no other record matches.
  bool wants_more() const { return !is_past_limit_; }

 private:
  struct Place {
    const LogPart* part = nullptr;
    std::uint64_t offset = 0;
    bool was_met = false;
  };

  struct CommandCut {
    /// Remedy::until_command or Remedy::skip_commands.
    Remedy::Kind option;
    std::string name;
    const CommandSpec* command = nullptr;
    bool may_match_many = false;
    std::uint64_t matches = 0;
    std::string candidates;
  };

  /// Whether the offset to stop at is in this part, and reading has not got there yet.
  bool awaits_offset() const;
  Place resolve(const LogOffset& offset) const;
  CommandCut command_cut(Remedy::Kind option, const std::string& name) const;
  void see_time(UnixMs time);
  bool matches(CommandCut& cut, const Record& record) const;
  bool is_skipped(const Record& record);
  void check_matches(const CommandCut& cut) const;
  Error refusal(Phrase cause) const;
  Error before_the_base() const;

  const LogFiles* log_;
  const CommandNames* names_;
  Diagnostics diagnostics_;
  std::optional<UnixMs> until_time_;
  std::optional<Place> until_place_;
  std::optional<CommandCut> until_command_;
  std::vector<CommandCut> skipped_commands_;
  std::vector<Place> skipped_places_;

  const LogPart* part_ = nullptr;
  std::optional<UnixMs> base_time_;
  std::optional<UnixMs> time_;
  bool has_seen_command_ = false;
  bool has_stopped_ = false;
  bool is_past_limit_ = false;
};

}  // namespace rdbkit::aof
