#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string_view>

#include "aof/log/command_names.hpp"
#include "libcore/commands/session.hpp"
#include "libcore/scripting/script_host.hpp"

namespace rdbkit::aof {

/// Runs a script's command on the log's session. It may throw an Error to refuse.
using CommandRunner = std::function<void(const Record& command, ReplyWriter& reply)>;

/// For a runner whose keyspace has keys that may not exist. Throws Error if the reply to `command`
/// tells of keys that it does not name.
void refuse_census_of_keys(const Record& command);

/// The connection through which one run of a script sends its commands. It borrows the log's
/// session, and gives it back in the database in which it was.
///
/// A command that the server would reject gets that reply. One of which the outcome is not known
/// is an Error.
class ScriptClient final : public ScriptHost {
 public:
  struct Surroundings {
    Session& session;
    const CommandNames& names;
    /// Whose commands exist.
    const Server& server;
    /// False if that is only a guess.
    bool is_server_known;
    /// How much a script may add to the data, and how large a command or its reply may be.
    std::size_t memory_limit;
  };

  /// `run` must outlive the client. Its commands get the `offset` of the script's record.
  ScriptClient(const Surroundings& surroundings, const CommandRunner& run, std::uint64_t offset);
  ScriptClient(const ScriptClient&) = delete;
  ScriptClient& operator=(const ScriptClient&) = delete;
  ~ScriptClient() override;

  ScriptReply call(Words words, Protocol protocol) override;
  bool replicate_commands() override;

  bool has_changed_data() const;

 private:
  const CommandFacts& look_up(const Record& command) const;
  bool rejects_write() const;
  void require_known_outcome(const Record& command) const;
  void refuse_module_values(const Record& command) const;
  void note_randomness(std::string_view name);
  Reply run(const Record& command, bool writes);
  Reply run_outside_engine(const CommandFacts& command) const;

  Surroundings around_;
  const CommandRunner* run_;
  std::uint64_t offset_;
  std::uint32_t callers_db_;
  std::uint64_t changes_before_;
  /// Measured before the first write command, whether or not that changes anything.
  std::optional<std::uint64_t> bytes_before_;
  bool replicates_commands_ = false;
  /// A command that was called earlier, and whose reply may be another on each run. Or empty.
  std::string_view random_command_;
  /// Whether the server is sure to have taken that for random.
  bool is_surely_random_ = false;
};

}  // namespace rdbkit::aof
