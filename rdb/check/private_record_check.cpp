#include "rdb/check/private_record_check.hpp"

#include <fmt/core.h>

#include <utility>

#include "libcore/base/phrase_format.hpp"
#include "rdb/format/private_types.hpp"
#include "rdb/format/type_bytes.hpp"

namespace rdbkit::rdb {
namespace {

Finding finding_at(const PrivateRecord& record, Severity severity, std::string_view problem,
                   Error error) {
  error.at_offset(record.offset);
  if (record.key) error.in_key(*record.key);
  return {.severity = severity,
          .problem = problem,
          .error = std::move(error),
          .db = record.key ? std::optional{record.db} : std::nullopt};
}

/// A value that is only passed over may have faults that its own server would refuse.
std::vector<Finding> unread_values(const SourceInfo& dump, const Server& target) {
  std::vector<Finding> findings;
  for (const PrivateRecord& record : dump.private_records) {
    const PrivateType* type = find_private_type(target.own_format, record.byte, ValuePlace::dump);
    if (type == nullptr || !type->is_lost() || !target.is_known_in_part()) continue;
    findings.push_back(finding_at(
        record, Severity::unjudged, "foreign-record",
        {ErrorKind::unsupported,
         fmt::format("rdbkit does not know what {} requires of {}", target.title(), record.what)}));
  }
  return findings;
}

}  // namespace

std::vector<Finding> judge_private_records(const SourceInfo& dump, const Server& target) {
  if (dump.format == target.own_format) return unread_values(dump, target);
  std::vector<Finding> findings;
  const bool is_dragonflys = dump.is_from_dragonfly();
  for (const PrivateRecord& record : dump.private_records) {
    const bool is_opcode =
        record.byte == opcode::hash_template || record.byte == opcode::dragonfly_key_flags;
    Error error{
        ErrorKind::unsupported,
        fmt::format("{} cannot load {}, whose record type is {}",
                    is_dragonflys ? "Redis and Valkey" : target.title(), record.what, record.byte)};
    error.with_advice(
        phrase("run {} {} first", Remedy::convert, Remedy{Remedy::target, target.exact_name()}));
    findings.push_back(finding_at(record, Severity::fatal,
                                  is_opcode ? "foreign-record" : "unknown-type", std::move(error)));
  }
  return findings;
}

}  // namespace rdbkit::rdb
