#pragma once

#include <optional>
#include <stop_token>
#include <string>
#include <string_view>

#include "aof/log/log_files.hpp"
#include "aof/script/script_client.hpp"
#include "libcore/base/diagnostics.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/scripting/script_engine.hpp"

namespace rdbkit::aof {

struct ScriptRules {
  /// The log's writer, if that is known.
  std::optional<Server> writer;
  /// Interrupts a script.
  std::stop_token stop;
  lua::Limits limits = script_limits;
};

/// Replays EVAL, EVALSHA and SCRIPT. Only Redis up to 6.2 logs scripts, and only under
/// `lua-replicate-commands no`, so they run as on such a server.
class ScriptReplay {
 public:
  /// Caches the scripts of a log's base, and passes everything else on.
  class BaseSink final : public ForwardingSink {
   public:
    BaseSink(ScriptReplay& replay, KeySink& next) : ForwardingSink(next), replay_(&replay) {}
    void cached_script(std::string_view body) override { replay_->engine_.add(body); }

   private:
    ScriptReplay* replay_;
  };

  ScriptReplay(Session& session, const CommandNames& names, const ScriptRules& rules,
               Diagnostics diagnostics);

  /// Takes a record for which is_script_record() holds, and whose arity is right. If it fails
  /// without having changed anything, so that a server skips it, this returns the error.
  ///
  /// Throws Error if the outcome cannot be known. The message says if data has changed by then.
  std::optional<std::string> replay(const Record& record, const LogPart& part,
                                    const CommandRunner& run);

  void send_cached_scripts(KeySink& sink) const {
    for (const auto& [sha, body] : engine_.bodies()) sink.cached_script(body);
  }

 private:
  std::optional<std::string> manage_cache(const Record& record);
  std::optional<std::string> evaluate(const Record& record, ScriptClient& client);
  void warn_once(bool& has_warned, const Record& record, const LogPart& part,
                 std::string_view text);

  /// The writer, or else the last release that logs scripts.
  Server server_;
  ScriptClient::Surroundings surroundings_;
  Diagnostics diagnostics_;
  ScriptEngine engine_;
  bool has_warned_of_failure_ = false;
  bool has_warned_of_upgrade_ = false;
};

}  // namespace rdbkit::aof
