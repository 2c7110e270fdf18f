#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <unordered_set>
#include <vector>

#include "aof/log/command_sink.hpp"
#include "jobs/live/key_names.hpp"
#include "jobs/restore/aspects.hpp"
#include "jobs/restore/destination.hpp"
#include "libcore/flow/key.hpp"

namespace rdbkit::jobs {

/// A running hash of the texts that a reply should hold, in order, whatever their nesting.
class ExpectedTexts {
 public:
  ExpectedTexts& add(std::string_view text);
  ExpectedTexts& add_number(std::uint64_t number) { return add(std::to_string(number)); }
  ExpectedTexts& add_score(double score);
  ExpectedTexts& add_nil();

  std::uint64_t hash() const { return hash_; }
  std::uint64_t bytes() const { return bytes_; }

 private:
  std::uint64_t hash_ = 0;
  std::uint64_t bytes_ = 0;
};

/// Which part of a reply is compared, and how.
enum class ProbeKind : std::uint8_t {
  everything,
  scores,
  /// For XINFO STREAM. The first compares length and last id. The second adds the count of entries
  /// ever added, and the third also the greatest deleted id.
  stream_state,
  stream_additions,
  stream_deletions,
  /// For TYPE.
  type,
  /// These compare a number with the key's deadline. The rough one is for clusters, where MIGRATE
  /// passes on the time left and so shifts a deadline a little.
  deadline,
  rough_deadline,
  time_to_live,
};

/// A reply was made at some moment from `earliest` to `latest`, by the server's clock.
struct ReplyTime {
  UnixMs earliest = 0;
  UnixMs latest = 0;
};

/// Sends reading commands about keys, and notes the keys whose replies are not as expected.
class Prober {
 public:
  static constexpr std::size_t differences_kept = 20;

  explicit Prober(Destination& destination) : destination_(&destination) {}

  void begin_key(const KeyHeader& header, std::uint32_t db);
  const std::string& key() const { return key_; }
  const ServerFacts& facts() const { return destination_->facts; }

  /// Sends a command whose reply should hold `texts`. After `stale_at` or the key's deadline, any
  /// reply is accepted, since the data may have expired.
  void expect(aof::Words command, const ExpectedTexts& texts,
              ProbeKind kind = ProbeKind::everything, UnixMs stale_at = INT64_MAX);
  void expect(net::Request::Words command, const ExpectedTexts& texts,
              ProbeKind kind = ProbeKind::everything, UnixMs stale_at = INT64_MAX) {
    expect(aof::Words{command.begin(), command.size()}, texts, kind, stale_at);
  }
  void expect_deadline(UnixMs stale_at);

  /// Sends a command and lets `comparison` judge its reply, which should have about `reply_bytes`.
  using Comparison = std::function<Aspects(net::ReplyView)>;
  void compare(aof::Words command, std::uint64_t reply_bytes, Comparison comparison,
               UnixMs stale_at = INT64_MAX);
  /// The same for a command that the server may deny, and then `comparison` gets the error.
  void compare_or_denied(aof::Words command, std::uint64_t reply_bytes, Comparison comparison);
  /// The same for a reply that gives ages, so that `comparison` needs the time of the reply.
  using TimedComparison = std::function<Aspects(net::ReplyView, ReplyTime)>;
  void compare_timed(aof::Words command, std::uint64_t reply_bytes, TimedComparison comparison);

  /// Whether something with this deadline may be gone by now.
  bool may_have_expired(UnixMs deadline) const;

  /// These are complete after Dispatcher::finish().
  std::uint64_t differing_keys() const { return differing_.size(); }
  std::vector<Verification::DifferingKey> first_differences() const;
  /// Has the names of all differing keys added to `names` from now on.
  void list_differences_in(KeyNames& names) { listed_ = &names; }

 private:
  struct DifferingKey {
    std::uint32_t db = 0;
    std::string key;
    Aspects aspects;
  };

  void send_for(aof::Words command, std::uint64_t reply_bytes, UnixMs stale_at,
                std::function<Aspects(const net::Request&, net::ReplyView)> judge);
  void send(aof::Words command, ProbeKind kind, std::uint64_t expected, UnixMs stale_at);
  void await(std::uint64_t reply_bytes);
  /// What an error reply says of the key. Throws Error if it says nothing of it.
  Aspects meaning_of_error(const net::Request& request, net::ReplyView error) const;
  void record(const net::Request& request, Aspects aspects, UnixMs stale_at);

  Destination* destination_;
  std::string key_;
  std::uint32_t db_ = 0;
  std::optional<UnixMs> deadline_;
  /// The expected size of the replies that the server may still be holding for us.
  std::uint64_t bytes_awaited_ = 0;

  std::unordered_set<std::uint64_t> differing_;
  std::vector<DifferingKey> first_differences_;
  KeyNames* listed_ = nullptr;
};

}  // namespace rdbkit::jobs
