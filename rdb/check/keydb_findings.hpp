#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/flow/foreign_data.hpp"
#include "libcore/flow/key.hpp"
#include "libcore/flow/source_info.hpp"
#include "rdb/check/check_target.hpp"
#include "rdb/check/findings.hpp"

namespace rdbkit::rdb {

/// The problem under which `check` lists all that only KeyDB loads.
inline constexpr std::string_view keydb_only = "keydb-only";

/// Something in a file that only KeyDB loads, and what other servers do with it.
struct KeydbOnly {
  /// Such as "cron jobs".
  std::string what;
  /// If false, they start, with other data than KeyDB's.
  bool stops_others = true;
  /// Then what they do, such as "drops them".
  std::string_view misreading;
  /// The job that makes the file fit for them.
  Remedy::Kind remedy = Remedy::convert;
};

/// For KeyDB itself as the target, the finding is only a remark about the others.
Finding judge_keydb_only(const CheckTarget& target, const KeydbOnly& subject);

/// Counts a dump's cron jobs, and its keys with deadlines on their members.
class KeydbDumpFindings {
 public:
  void see(const KeyHeader& header) {
    if (header.member_deadlines != nullptr && header.field_deadlines) {
      with_deadlines_.add(header.db, header.name);
    }
  }
  void see(const ForeignData& data);

  /// One for each of the two, which names the first such key.
  std::vector<Finding> judge(const CheckTarget& target, const SourceInfo& dump) const;

 private:
  struct Keys {
    std::uint64_t count = 0;
    std::uint32_t first_db = 0;
    std::string first_name;

    void add(std::uint32_t db, std::string_view name);
  };

  Keys with_deadlines_;
  Keys cron_jobs_;
};

}  // namespace rdbkit::rdb
