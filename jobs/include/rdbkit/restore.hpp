#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "rdbkit/account.hpp"
#include "rdbkit/aspect.hpp"
#include "rdbkit/connection.hpp"
#include "rdbkit/context.hpp"
#include "rdbkit/edits.hpp"
#include "rdbkit/error.hpp"
#include "rdbkit/phrase.hpp"
#include "rdbkit/source.hpp"
#include "rdbkit/target.hpp"

/// Putting data into a running server or cluster: what cache-restore does. Later versions add
/// members at the end of these structs.
namespace rdbkit {

/// What to do about a key or a function library that the server already has. A library with the
/// very same code is no conflict.
enum class IfPresent : std::uint8_t {
  error,  ///< The job stops with an Error of kind `unsupported`.
  skip,   ///< The server's copy stays. This finishes a restore that was stopped.
  replace,
};

/// In a Remedy its value is "skip" or "replace", after "owner," if `prefers_owner` is set.
struct ConflictRule {
  IfPresent if_present = IfPresent::error;
  /// Of a key that two sources have, takes the copy of the source that holds most of the other keys
  /// of its cluster slot. Otherwise `if_present` decides, as if the sources came one after another.
  bool prefers_owner = false;
};

/// What the server has answered about the keys that were sent to it.
struct RestoreCounts {
  std::uint64_t written = 0;
  /// The server had them already, and IfPresent::skip left them alone.
  std::uint64_t skipped = 0;
  /// They were not written: the server refused them, or the job stopped part-way through sending.
  std::uint64_t refused = 0;
  /// No answer has come. Each of them was written whole or not at all.
  std::uint64_t unconfirmed = 0;
};

/// Lets other threads see how far a restore has got. It serves one restore at a time.
class RestoreMonitor {
 public:
  /// The counts so far, or nothing unless the restore is writing. Any thread may call it at any
  /// time, but a signal handler may not, since it takes a lock.
  std::optional<RestoreCounts> counts() const;

  /// For the library's own use.
  class Attachment;

 private:
  mutable std::mutex mutex_;
  std::function<RestoreCounts()> read_counts_;
};

struct RestoreOptions {
  SourceOptions source{};
  /// Its `server` and `config` count only where the live server will not tell its own.
  TargetOptions target{};
  Edits edits{};
  ConnectionOptions connection{};
  ConflictRule on_conflict{};
  /// Makes the checks, and two more that a real run leaves to the server, and writes nothing.
  bool dry_run = false;
  /// Reads everything back afterwards and compares it. It cannot go with `dry_run`.
  bool verify = false;
  /// Goes on although the data will not fit, or the server starts to evict keys.
  bool allows_eviction = false;
  /// The most bytes to send in a second, or 0 for no limit.
  std::uint64_t rate = 0;
  /// May be null. Otherwise it must outlive the job.
  RestoreMonitor* monitor = nullptr;
  /// Before it writes, removes the server's keys that the sources lack, as far as the KeySelection
  /// covers them. If the URL names a database or `db_map` is used, only the databases that keys
  /// would go to are covered.
  bool deletes_extra = false;
  /// Compares as `verify` does, and writes nothing. The server may be a replica.
  bool verifies_only = false;
  /// The server is a proxy such as twemproxy, so only commands with one key are sent. It needs
  /// `target.server`. A big key then goes in one request, which may hold its server up.
  bool is_proxy = false;
};

/// A check that could not be made, most often because the server denies a command. The writing may
/// still fail for the reason that the check would have found.
struct UnjudgedCheck {
  /// Such as "the server's free memory and evictions, since it denies INFO".
  Phrase description;
};

/// What reading the data back has shown. Keys that only the server has do not count as
/// differences, nor does whatever expires within two seconds. If the sources are live, a key that
/// seems to differ or to be extra is read again from both sides before it counts.
struct Verification {
  struct DifferingKey {
    /// On the server.
    std::uint32_t db = 0;
    /// Raw bytes.
    std::string name;
    /// At least one. A stream's last id and counters count under `value`.
    std::vector<Aspect> aspects;
  };

  /// All the keys that were compared.
  std::uint64_t keys = 0;
  /// Those of them that hold a module's value whose contents could not be compared.
  std::uint64_t module_keys = 0;
  std::uint64_t differing_keys = 0;
  /// The first few keys that differ.
  std::vector<DifferingKey> examples;
  /// The raw names of the function libraries that some master lacks, or has with other code.
  std::vector<std::string> differing_libraries;
  /// The keys that only the server has, among those that `deletes_extra` would cover. Empty if the
  /// server denies SCAN.
  std::optional<std::uint64_t> extra_keys{};
  /// The first few. They have no aspects.
  std::vector<DifferingKey> extra_examples{};

  std::uint64_t differences() const { return differing_keys + differing_libraries.size(); }
};

struct RestoreResult {
  /// Its `written` is that of `counts`. Its `expired` includes the keys whose deadline had passed
  /// by the server's clock.
  Account account;
  RestoreCounts counts;
  /// For people: the server's address, or "the cluster". Safe to print.
  std::string server;
  /// The raw name of the last key that the server confirmed as written, if there is one.
  std::optional<std::string> last_written;
  /// The writing reached its end. It is false after a dry run.
  bool is_complete = false;
  /// After a dry run, the keys that passed the checks. Otherwise 0.
  std::uint64_t checked = 0;
  /// The Context has been warned of each.
  std::vector<UnjudgedCheck> unjudged;
  /// Present if `verify` was set and reading back reached its end. A difference is no Error.
  std::optional<Verification> verification;
  /// The keys that `deletes_extra` has removed, or after a dry run, would remove.
  std::uint64_t deleted = 0;
};

/// Thrown if a restore fails after it began to write. As an Error it says what failed.
///
/// If the result is complete, only verifying failed. If it is not and the kind is `damaged`, no
/// checksum covers the keys written, so restore a sound copy over them with IfPresent::replace.
class RestoreFailed : public Error {
 public:
  RestoreFailed(const Error& cause, RestoreResult result)
      : Error(cause), result_(std::make_shared<const RestoreResult>(std::move(result))) {}

  const RestoreResult& result() const noexcept { return *result_; }

 private:
  std::shared_ptr<const RestoreResult> result_;
};

/// Thrown if a restore is cancelled after it began to write. The keys written stay on the server.
class RestoreCancelled : public Cancelled {
 public:
  explicit RestoreCancelled(RestoreResult result)
      : result_(std::make_shared<const RestoreResult>(std::move(result))) {}

  const RestoreResult& result() const noexcept { return *result_; }

 private:
  std::shared_ptr<const RestoreResult> result_;
};

/// Writes the sources into the server or cluster at `url`: Redis 6.0 or later, or Valkey. Each key
/// appears whole or not at all, with its deadline. If the URL names a database, the keys go there,
/// and must all come from one database. A lost connection never raises SIGPIPE.
///
/// A first pass checks the data against the server and writes nothing. Its Progress has the step
/// `reading`, and the later passes have `restoring` and `verifying`. A dump from a pipe is written
/// in that first pass, under `reading`, with fewer checks and a warning. But with `verify`,
/// `deletes_extra` or `needs_all_slots` it is first read into a nameless file in $TMPDIR, as a live
/// source always is, and the checks then have the step `checking`. The Context's clock gives only
/// the target's `now`: timeouts, the rate and the server's deadlines follow real time.
///
/// Before the writing begins, it throws Cancelled, or Error: kind `usage` for a bad URL or options,
/// `damaged` for a broken source, `unsupported` for a conflict or for what the server cannot hold,
/// and `system` if a file or the server fails. From then on it throws RestoreCancelled or
/// RestoreFailed instead. It first collects the replies that are due, so that the counts are exact,
/// and removes the temporary key under which a big key was being built. Once it has been asked to
/// stop, it gives up on a server that is silent for a second; a temporary key then expires within
/// ten minutes. Any other exception, such as a handler's own, passes through after that clean-up,
/// and tells no counts.
RestoreResult restore(const Sources& sources, const std::string& url,
                      const RestoreOptions& options = {}, const Context& context = {});

/// Throws the Error of kind `usage` that restore() would for a malformed URL, for a source that it
/// cannot take, or for options that contradict each other. It opens nothing, so a program
/// can call it before it asks its user for a password.
void check_restore_request(const Sources& sources, const std::string& url,
                           const RestoreOptions& options);

}  // namespace rdbkit
