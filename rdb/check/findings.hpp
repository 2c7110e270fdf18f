#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string_view>
#include <vector>

#include "rdbkit/error.hpp"
#include "rdbkit/severity.hpp"

namespace rdbkit::rdb {

/// Something wrong with a source.
struct Finding {
  /// For code that treats some findings differently from others.
  enum class Nature : std::uint8_t {
    /// The source is damaged, or does not suit the target.
    defect,
    /// A fact about the data, such as that it has no checksum. It does not keep a server from
    /// loading the data.
    remark,
    /// The target's real settings may differ from the given ones, and then nothing is wrong.
    depends_on_settings,
    /// A database is beyond the default number, and the target's own number is not known.
    beyond_default_databases,
    /// The target's settings take a command away, whatever its release.
    disabled_command,
    /// A function library loads, but fails when it is called.
    fails_when_called,
  };

  Severity severity = Severity::fatal;
  /// A fixed word for the kind of problem, such as "duplicate-key". Scripts depend on these.
  std::string_view problem;
  /// Says where, why, and what to do.
  Error error;
  std::optional<std::uint32_t> db;
  Nature nature = Nature::defect;
};

/// Counts every finding, and keeps the first ones of each problem and severity.
class Findings {
 public:
  static constexpr std::uint64_t kept_per_problem = 100;

  void add(Finding finding) {
    ++totals_[finding.severity];
    if (++counts_[{finding.problem, finding.severity}] <= kept_per_problem) {
      kept_.push_back(std::move(finding));
    }
  }

  const std::vector<Finding>& kept() const { return kept_; }
  std::uint64_t count(Severity severity) const {
    const auto found = totals_.find(severity);
    return found == totals_.end() ? 0 : found->second;
  }

 private:
  std::vector<Finding> kept_;
  std::map<std::pair<std::string_view, Severity>, std::uint64_t> counts_;
  std::map<Severity, std::uint64_t> totals_;
};

}  // namespace rdbkit::rdb
