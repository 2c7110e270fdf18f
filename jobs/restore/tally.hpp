#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "net/reply_parser.hpp"
#include "rdbkit/error.hpp"
#include "rdbkit/restore.hpp"

namespace rdbkit::jobs {

/// What became of each key, by the server's own answers.
class Tally {
 public:
  /// `server` is for messages.
  Tally(ConflictRule conflicts, std::string server)
      : conflicts_(conflicts), server_(std::move(server)) {}

  /// Call when the last request for a key has been sent. One of the four calls below follows,
  /// unless the connection is lost.
  void count_sent() { ++sent_; }
  void count_written(std::string_view key);
  void count_expired() { ++expired_; }
  /// Throws Error unless such keys are to be skipped.
  void count_present(std::string_view key);
  [[noreturn]] void count_refused(std::string_view key, net::ReplyView reply);

  /// A key that was never sent, since its deadline had passed by the server's clock.
  void count_left_out_as_expired() {
    count_sent();
    count_expired();
  }

  /// Makes the Error for a refused request about `key`, without counting the key as refused.
  Error refusal(std::string_view key, net::ReplyView reply) const;

  std::uint64_t sent() const { return sent_; }
  std::uint64_t expired() const { return expired_; }
  /// Any thread may call this one.
  RestoreCounts counts() const;
  const std::optional<std::string>& last_written() const { return last_written_; }

 private:
  ConflictRule conflicts_;
  std::string server_;
  std::atomic<std::uint64_t> sent_{0};
  std::atomic<std::uint64_t> written_{0};
  std::atomic<std::uint64_t> expired_{0};
  std::atomic<std::uint64_t> skipped_{0};
  std::atomic<std::uint64_t> refused_{0};
  std::optional<std::string> last_written_;
};

}  // namespace rdbkit::jobs
