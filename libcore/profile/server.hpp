#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/encoding/listpack.hpp"
#include "libcore/flow/rdb_format.hpp"

namespace rdbkit {

struct MemoryLayout;
struct SourceInfo;

enum class Family : std::uint8_t { redis, valkey };

struct Release {
  unsigned major = 0;
  unsigned minor = 0;
  unsigned patch = 0;

  /// Such as "7.2.11".
  std::string text() const;

  friend auto operator<=>(const Release&, const Release&) = default;
};

/// What a server can hold and how it loads it.
struct Features {
  /// Small hashes, sorted sets and list nodes are listpacks rather than ziplists.
  bool listpacks = false;
  /// Small sets of strings are listpacks, and so is a list of one small node.
  bool listpack_sets = false;
  /// A command that adds more items than a packed value may hold converts it first.
  bool size_hints = false;
  bool functions = false;
  /// The log is a directory with a manifest.
  bool multi_part_log = false;
  bool field_deadlines = false;
  /// A small hash with field deadlines stays packed, as `listpackex`.
  bool packed_field_deadlines = false;
  /// A master drops expired fields while it loads, not moments later.
  bool drops_fields_on_load = false;
  /// It reads Redis's per-slot opcode.
  bool slot_opcode = false;
  /// A cluster node can have more than one database.
  bool cluster_databases = false;
  bool key_metadata = false;
  bool vector_sets = false;
  bool arrays = false;
  /// It refuses a stream with a block of deleted entries, or whose length miscounts its entries.
  bool counts_stream_entries = false;
  /// All six lazy-free switches default to `yes`.
  bool lazy_by_default = false;
  /// The newest stream record that it reads, and the one that it writes: 1 to 5.
  unsigned stream_version = 1;
};

/// A row of the table of servers, narrowed to one release. Cheap to copy.
struct Server {
  /// The row's name, such as "redis-7.2".
  std::string_view name;
  Family family = Family::redis;
  /// The release that was asked for, or else the row's reference release.
  Release release;
  /// What rdbkit writes for it.
  RdbFormat format;
  /// What it writes itself. This is newer than `format` for a release against which rdbkit could
  /// not be tested: such a server gets the last format that was.
  RdbFormat own_format;
  /// The newest REDISnnnn header that it loads.
  unsigned newest_redis_format = 0;
  listpack::BacklenForm backlen = listpack::BacklenForm::padded;
  /// False for a patch release that is newer than its row, and so may already write the minimal
  /// form.
  bool backlen_is_certain = true;
  Features features;
  /// Never null.
  const MemoryLayout* memory = nullptr;
  /// The row on which `memory` was measured.
  std::string_view memory_measured_on;

  /// KeyDB counts as a release of the Redis family: it calls itself 6.3, which Redis never had.
  bool is_keydb() const { return format.dialect == Dialect::keydb; }
  /// Such as "Redis 7.2.11".
  std::string title() const;
  /// Such as "redis-7.2.11", which parse_server() takes back.
  std::string exact_name() const;
  /// Whether it accepts a dump or payload in `other` under its default settings.
  bool loads(RdbFormat other) const;
  /// The table lacks this release, so `name` is the nearest row of its family.
  bool borrows_row() const;
  /// Whether it may have commands and options that the table does not list.
  bool is_known_in_part() const { return borrows_row() || own_format != format; }
  bool borrows_memory_model() const { return memory_measured_on != name || borrows_row(); }
};

/// The servers that help texts and comparisons list, oldest first within each family.
std::span<const Server> listed_servers();

/// The listed servers, and the other releases of Redis and Valkey that no test covers.
std::vector<Server> known_servers();

/// What an engine imitates unless told otherwise.
const Server& newest_redis();

/// Takes "redis-7.2", "valkey-8", "redis-7.2.11" or "keydb-6.3", in any case. Throws Error with
/// kind `usage`, also for a release whose file format is not known.
Server parse_server(std::string_view name);

/// From a version as INFO or an aux field gives it. A release between two rows takes the older,
/// whose files it is sure to load. Empty for one that is older or newer than all of its family.
std::optional<Server> find_server(Family family, std::string_view version);

/// The dialect of a dump whose header and leading aux fields have been read. The fields show
/// whether a REDIS0009 file is KeyDB's or Dragonfly's.
Dialect dialect_of(const SourceInfo& dump);

/// Empty unless Dragonfly wrote the dump and numbered its release there.
std::optional<Release> dragonfly_release(const SourceInfo& dump);

/// The server that a dump's aux fields name, if it could load that dump. A release that the table
/// lacks takes the nearest row of its family and major version that writes the dump's format.
/// Empty for Dragonfly, which has no row, and behaves unlike the Redis release that it claims.
std::optional<Server> identify_writer(const SourceInfo& source);

/// A sentence for the user, about a server that borrows its row.
std::string describe_borrowed_row(const Server& server);

/// The oldest server that loads the source's format and, for a log, its layout. A listed one is
/// preferred. For Dragonfly's dump, it is the oldest that has field deadlines too.
const Server& oldest_server_for(const SourceInfo& source);

/// The writer; failing that, the oldest server that could have written the source.
Server default_target(const SourceInfo& source);

}  // namespace rdbkit
