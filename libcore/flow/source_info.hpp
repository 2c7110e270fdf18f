#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "libcore/flow/rdb_format.hpp"
#include "libcore/io/input_file.hpp"
#include "rdbkit/error.hpp"
#include "rdbkit/source.hpp"

namespace rdbkit {

enum class SourceKind { dump, log, engine, json_lines, command_lines };

enum class ChecksumState {
  absent,    ///< The format has none, or the end has not been reached.
  disabled,  ///< Written under `rdbchecksum no`.
  verified,
};

/// Adds `range` to `lost`. Past a thousand entries, one entry spans all the rest of its file, so
/// that memory stays bounded.
void add_lost_range(std::vector<LostRange>& lost, LostRange range);

/// Bytes after the end of a dump, which were passed over.
struct TrailingBytes {
  /// Says where and what they are, for the user.
  Error notice;
  /// They are more than padding. A warning has been given.
  bool may_hold_data = false;
  /// The dump is part of a log, where a server refuses them. A warning has been given.
  bool stops_server = false;
};

/// A record that only servers with the dump's very format read, such as a hash template or a value
/// of one of Dragonfly's types.
struct PrivateRecord {
  /// The type byte or opcode.
  std::uint8_t byte = 0;
  /// Such as "a hash template". The text is static.
  std::string_view what;
  std::uint64_t offset = 0;
  /// Empty for a record that belongs to no key.
  std::optional<std::string> key;
  std::uint32_t db = 0;
};

struct SourceInfo {
  SourceKind kind = SourceKind::dump;
  bool is_multi_part_log = false;
  FileFacts file;
  /// Of the dump, or of a log's base if that is one.
  std::optional<RdbFormat> format;
  /// The dump's aux fields, such as redis-ver and ctime: the first of each name.
  std::vector<std::pair<std::string, std::string>> aux_fields;
  /// For a log that names no writer: the rows of the table of servers that could have written it.
  /// Text has them only once it has been drained.
  std::vector<std::string_view> possible_writers;
  /// When the data was current: a dump's ctime, or a log's last timestamp.
  std::optional<UnixMs> saved_at;

  // The rest is known once the source has been drained.

  ChecksumState checksum = ChecksumState::absent;
  /// Bytes read, after decompression.
  std::uint64_t plain_size = 0;
  /// The writer was a cluster node: the dump has per-slot records.
  bool has_slot_records = false;
  /// The dump has Redis's per-slot opcode, which Redis before 7.4 refuses.
  bool has_slot_opcode = false;
  /// The dump has records that only Redis Enterprise reads.
  bool has_enterprise_opcode = false;
  /// The first private record of each kind.
  std::vector<PrivateRecord> private_records;
  /// Some hashes shared their field names through a template. They flow as ordinary hashes.
  bool has_hash_templates = false;
  /// The size of the names that they gained by that.
  std::uint64_t template_name_bytes = 0;
  /// The dump was saved during a slot import, so another shard may hold some of the same keys.
  bool has_slot_import = false;
  /// Valkey's names for those imports. Redis's log does not say when an import ends.
  std::vector<std::string> slot_import_names;
  std::optional<TrailingBytes> trailing;
  /// Not empty if and only if a salvage met damage.
  std::vector<LostRange> lost;
  /// A salvage did not find the dump's end. In a log, what follows its last key may be records, so
  /// that is not yet in `lost`.
  bool lacks_end = false;
  /// The keys that a salvage has seen, and left out. Those inside damaged bytes cannot be counted.
  std::uint64_t lost_keys = 0;

  bool is_text() const {
    return kind == SourceKind::json_lines || kind == SourceKind::command_lines;
  }
  bool is_whole() const { return lost.empty() && !lacks_end; }
  /// Dragonfly saved the dump, or the log's base.
  bool is_from_dragonfly() const { return format && format->dialect == Dialect::dragonfly; }
  std::optional<std::string_view> aux(std::string_view name) const;
};

}  // namespace rdbkit
