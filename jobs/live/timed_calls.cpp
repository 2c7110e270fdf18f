#include "jobs/live/timed_calls.hpp"

#include <numeric>
#include <utility>

#include "net/info_text.hpp"

namespace rdbkit::jobs {

std::vector<TimedReply> call_with_times(SourceNode& node, std::uint32_t db,
                                        std::span<const std::vector<std::string_view>> commands) {
  constexpr int most_tries = 8;
  std::vector<TimedReply> results(commands.size());
  std::vector<std::size_t> open(commands.size());
  std::iota(open.begin(), open.end(), 0);
  for (int tries = 0; tries < most_tries && !open.empty(); ++tries) {
    net::Calls calls = node.calls_in(db);
    calls.add({"TIME"});
    for (const std::size_t place : open) {
      calls.add(commands[place]);
      calls.add({"TIME"});
    }
    std::vector<net::KeptReply> replies = calls.finish();
    std::vector<std::size_t> inexact;
    for (std::size_t i = 0; i < open.size(); ++i) {
      const UnixMs before = net::time_in(replies[2 * i].view());
      const UnixMs after = net::time_in(replies[2 * i + 2].view());
      results[open[i]] = {std::move(replies[2 * i + 1]), after != 0 ? after : system_clock().now()};
      if (before != after) inexact.push_back(open[i]);
    }
    open = std::move(inexact);
  }
  return results;
}

}  // namespace rdbkit::jobs
