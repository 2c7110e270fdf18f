#include "rdb/check/library_check.hpp"

#include <fmt/core.h>

#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/scripting/library_porting.hpp"

namespace rdbkit::rdb {

std::optional<Finding> check_library(const CheckTarget& target, std::string_view code,
                                     LibraryPlace place, FunctionNames* others) {
  using Outcome = LibraryVerdict::Outcome;
  const Server& server = target.profile.server;
  LibraryVerdict verdict = load_library(server, code);
  if (verdict.is_bad() && target.is_guess && is_only_for_valkey(code)) return std::nullopt;
  if (others != nullptr) others->add(verdict);

  const std::string library =
      verdict.name.empty() ? "a function library" : "the library " + quote(verdict.name);
  const auto finding = [&](Severity severity, const std::string& cause) {
    const Remedy::Kind job = place == LibraryPlace::dump ? Remedy::convert : Remedy::rewrite_log;
    Error error{ErrorKind::unsupported, cause};
    if (severity != Severity::unjudged) {
      error.with_advice(phrase("{} {} adapts it, or lists it as a loss", job,
                               Remedy{Remedy::target, server.exact_name()}));
    }
    return Finding{severity, "function", error};
  };
  if (verdict.outcome == Outcome::unjudged) {
    return finding(Severity::unjudged, fmt::format("rdbkit cannot tell whether {} loads {}: {}",
                                                   server.title(), library, verdict.cause));
  }
  if (verdict.is_bad()) {
    const bool is_skipped = place == LibraryPlace::record && verdict.outcome == Outcome::refuses;
    return finding(is_skipped ? Severity::warning : Severity::fatal,
                   fmt::format("{} cannot load {}: {}", server.title(), library, verdict.cause));
  }
  const auto missing =
      target.is_guess ? std::nullopt : missing_lua_name(code, target.writer, server);
  if (!missing) return std::nullopt;
  Finding later = finding(Severity::warning,
                          fmt::format("{} uses {}, which {} lacks: it loads, and fails when called",
                                      library, *missing, server.title()));
  later.problem = "function-call";
  later.nature = Finding::Nature::fails_when_called;
  return later;
}

}  // namespace rdbkit::rdb
