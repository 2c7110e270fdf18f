#include "rdb/check/private_record_check.hpp"

#include <fmt/core.h>

#include <utility>

#include "libcore/base/phrase_format.hpp"
#include "rdb/format/type_bytes.hpp"

namespace rdbkit::rdb {

std::vector<Finding> judge_private_records(const SourceInfo& dump, const Server& target) {
  std::vector<Finding> findings;
  if (dump.format == target.own_format) return findings;
  const bool is_dragonflys = dump.format && dump.format->dialect == Dialect::dragonfly;
  for (const PrivateRecord& record : dump.private_records) {
    const bool is_opcode =
        record.byte == opcode::hash_template || record.byte == opcode::dragonfly_key_flags;
    Error error{
        ErrorKind::unsupported,
        fmt::format("{} cannot load {}, whose record type is {}",
                    is_dragonflys ? "Redis and Valkey" : target.title(), record.what, record.byte)};
    error.at_offset(record.offset)
        .with_advice(phrase("run {} {} first", Remedy::convert,
                            Remedy{Remedy::target, target.exact_name()}));
    if (record.key) error.in_key(*record.key);
    findings.push_back({.severity = Severity::fatal,
                        .problem = is_opcode ? "foreign-record" : "unknown-type",
                        .error = std::move(error),
                        .db = record.key ? std::optional{record.db} : std::nullopt});
  }
  return findings;
}

}  // namespace rdbkit::rdb
