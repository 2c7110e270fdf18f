#include "rdb/format/unreadable.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <string>

#include "rdb/format/dragonfly.hpp"
#include "rdb/format/type_bytes.hpp"

namespace rdbkit::rdb {
namespace {

constexpr auto unreadable_records = [] {
  constexpr RdbFormat redis{Dialect::redis, first_version_with_templates};
  constexpr RdbFormat valkey{Dialect::valkey, 81};
  constexpr RdbFormat df{Dialect::dragonfly, 9};
  constexpr std::string_view save_rdb = dragonfly::snapshot_advice;
  // clang-format off
  return std::to_array<UnreadableRecord>({
      {redis,  33,  33,  "a bitmap or a rate limiter of a later Redis"},
      {redis,  34,  35,  "a set with member TTLs of a later Redis"},
      {redis,  36,  36,  "a rate limiter of a later Redis"},
      {redis,  241, 241, "a later Redis's mark against eviction"},
      {valkey, 24,  24,  "a set with member TTLs of a later Valkey"},
      {valkey, 242, 242, "an opcode of a later Valkey"},
      {df,     22,  22,  "a hash with field TTLs in Valkey's layout"},
      {df,     200, 200, "a part of Dragonfly's replication stream", save_rdb},
      {df,     201, 202, "a compressed block of a .dfs file", save_rdb},
      {df,     210, 211, "a part of Dragonfly's replication stream", save_rdb},
      {df,     222, 223, "the data of a Dragonfly search index", save_rdb},
      {df,     224, 224, "a part of a large key in a .dfs file", save_rdb},
  });
  // clang-format on
}();

}  // namespace

std::optional<std::string_view> supposed_writer_of(RdbFormat format) {
  if (format == RdbFormat{Dialect::valkey, 82}) return "Valkey 10";
  if (format.dialect == Dialect::redis && (format.version == 16 || format.version == 17)) {
    return "a Redis after 8.10";
  }
  return std::nullopt;
}

const UnreadableRecord* find_unreadable_record(RdbFormat format, std::uint8_t byte) {
  const auto* found = std::ranges::find_if(unreadable_records, [&](const UnreadableRecord& record) {
    return record.format.dialect == format.dialect && record.format.version <= format.version &&
           record.first <= byte && byte <= record.last;
  });
  return found == unreadable_records.end() ? nullptr : found;
}

Error refusal_of_record(RdbFormat format, std::uint8_t byte) {
  if (byte == type_byte::prerelease_module) {
    return Error{
        ErrorKind::unsupported,
        "a module value in the format of Redis 4.0's release candidates cannot be passed over"};
  }
  if (byte == opcode::prerelease_function) {
    return Error{ErrorKind::unsupported,
                 "a function in the format of Redis 7.0's release candidates is not supported"};
  }
  if (const UnreadableRecord* record = find_unreadable_record(format, byte)) {
    return Error{ErrorKind::unsupported,
                 fmt::format("value type or opcode {} is damage, or else {}, which rdbkit does not "
                             "read",
                             byte, record->what)}
        .with_advice(std::string{record->advice});
  }
  return Error{
      ErrorKind::unsupported,
      fmt::format(
          "unknown value type or opcode {} in a {} file: it is damaged, or from another server",
          byte, format.header())};
}

}  // namespace rdbkit::rdb
