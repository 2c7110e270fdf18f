#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>

#include "jobs/restore/probe.hpp"
#include "libcore/flow/stream_parts.hpp"

namespace rdbkit::jobs {

/// Asks the questions that show how a stream's groups differ on the server. Groups, consumers and
/// pending entries are matched by name, so that one difference is not mistaken for another.
class GroupProbes {
 public:
  explicit GroupProbes(Prober& prober) : prober_(&prober) {}

  /// `entries_read` is compared if it is given.
  void add(const StreamGroup& group, std::optional<std::uint64_t> entries_read);
  /// Call after a stream's last group, and also for a stream without groups.
  void end_stream();

 private:
  struct GroupRow {
    std::uint64_t pending = 0;
    StreamId last_delivered;
    std::optional<std::uint64_t> entries_read;
  };

  void ask_for_consumers(const StreamGroup& group);
  void ask_for_pending_entries(const StreamGroup& group);

  Prober* prober_;
  std::map<std::string, GroupRow, std::less<>> groups_;
};

}  // namespace rdbkit::jobs
