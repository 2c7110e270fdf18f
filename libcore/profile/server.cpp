#include "libcore/profile/server.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <vector>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/source_info.hpp"
#include "libcore/profile/memory_layout.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

using listpack::BacklenForm;

constexpr Features redis_6_features{};
constexpr Features redis_7_0_features{
    .listpacks = true, .functions = true, .multi_part_log = true, .stream_version = 2};

constexpr Features redis_7_2_features = [] {
  Features features = redis_7_0_features;
  features.listpack_sets = true;
  features.size_hints = true;
  features.stream_version = 3;
  return features;
}();

constexpr Features redis_7_4_features = [] {
  Features features = redis_7_2_features;
  features.field_deadlines = true;
  features.packed_field_deadlines = true;
  features.slot_opcode = true;
  return features;
}();

constexpr Features redis_8_0_features = [] {
  Features features = redis_7_4_features;
  features.vector_sets = true;
  return features;
}();

constexpr Features redis_8_6_features = [] {
  Features features = redis_8_0_features;
  features.key_metadata = true;
  features.stream_version = 4;
  return features;
}();

constexpr Features redis_8_8_features = [] {
  Features features = redis_8_6_features;
  features.arrays = true;
  features.counts_stream_entries = true;
  features.stream_version = 5;
  return features;
}();

constexpr Features valkey_8_features = [] {
  Features features = redis_7_2_features;
  features.lazy_by_default = true;
  return features;
}();

constexpr Features valkey_9_0_features = [] {
  Features features = valkey_8_features;
  features.cluster_databases = true;
  features.field_deadlines = true;
  features.slot_opcode = true;
  return features;
}();

constexpr Features valkey_9_1_features = [] {
  Features features = valkey_9_0_features;
  features.drops_fields_on_load = true;
  return features;
}();

constexpr Server redis_row(std::string_view name, Release release, unsigned format,
                           BacklenForm backlen, const Features& features,
                           const MemoryLayout& memory) {
  return {.name = name,
          .family = Family::redis,
          .release = release,
          .format = {Dialect::redis, format},
          .own_format = {Dialect::redis, format},
          .newest_redis_format = format,
          .backlen = backlen,
          .features = features,
          .memory = &memory,
          .memory_measured_on = memory.measured_on};
}

constexpr Server valkey_row(std::string_view name, Release release, RdbFormat format,
                            BacklenForm backlen, const Features& features,
                            const MemoryLayout& memory) {
  return {.name = name,
          .family = Family::valkey,
          .release = release,
          .format = format,
          .own_format = format,
          .newest_redis_format = 11,
          .backlen = backlen,
          .features = features,
          .memory = &memory,
          .memory_measured_on = memory.measured_on};
}

/// A release that is known only from its source. It is taken to do all that `row` does, and to
/// write and load one newer format.
constexpr Server successor_of(Server row, std::string_view name, Release release,
                              unsigned own_version) {
  row.name = name;
  row.release = release;
  row.own_format.version = own_version;
  if (row.family == Family::redis) row.newest_redis_format = own_version;
  return row;
}

constexpr BacklenForm padded = BacklenForm::padded;
constexpr BacklenForm minimal = BacklenForm::minimal;
constexpr RdbFormat redis_11{Dialect::redis, 11};
constexpr RdbFormat valkey_80{Dialect::valkey, 80};

constexpr Server redis_8_8_row =
    redis_row("redis-8.8", {8, 8, 0}, 14, minimal, redis_8_8_features, layouts::redis_8_8);
constexpr Server valkey_9_1_row = valkey_row("valkey-9.1", {9, 1, 0}, valkey_80, minimal,
                                             valkey_9_1_features, layouts::valkey_9_1);

// A row stands for every release of its major and minor version.
// clang-format off
constexpr std::array listed_rows{
    redis_row("redis-6.2", {6, 2, 6},  9,  padded,  redis_6_features,   layouts::redis_6_2),
    redis_row("redis-7.0", {7, 0, 15}, 10, padded,  redis_7_0_features, layouts::redis_7_0),
    redis_row("redis-7.2", {7, 2, 11}, 11, padded,  redis_7_2_features, layouts::redis_7_2),
    redis_row("redis-7.4", {7, 4, 7},  12, padded,  redis_7_4_features, layouts::redis_7_4),
    redis_row("redis-8.0", {8, 0, 2},  12, padded,  redis_8_0_features, layouts::redis_8_0),
    redis_row("redis-8.6", {8, 6, 2},  13, padded,  redis_8_6_features, layouts::redis_8_6),
    redis_8_8_row,
    valkey_row("valkey-8.0", {8, 0, 1}, redis_11,  padded,  valkey_8_features,   layouts::valkey_8_0),
    valkey_row("valkey-8.1", {8, 1, 1}, redis_11,  padded,  valkey_8_features,   layouts::valkey_8_1),
    valkey_row("valkey-9.0", {9, 0, 3}, valkey_80, padded,  valkey_9_0_features, layouts::valkey_9_0),
    valkey_9_1_row,
};

constexpr std::array unlisted_rows{
    redis_row("redis-5.0", {5, 0, 14}, 9,  padded, redis_6_features,   layouts::redis_6_2),
    redis_row("redis-6.0", {6, 0, 20}, 9,  padded, redis_6_features,   layouts::redis_6_2),
    redis_row("redis-8.2", {8, 2, 0},  12, padded, redis_8_0_features, layouts::redis_8_6),
    redis_row("redis-8.4", {8, 4, 0},  12, padded, redis_8_0_features, layouts::redis_8_6),
    valkey_row("valkey-7.2", {7, 2, 4}, redis_11, padded, redis_7_2_features, layouts::redis_7_2),
    successor_of(redis_8_8_row, "redis-8.10", {8, 10, 0}, 15),
    successor_of(valkey_9_1_row, "valkey-9.2", {9, 2, 0}, 81),
};
// clang-format on

/// KeyDB 6.3 is a fork of Redis 6.2. No other release borrows this row.
constexpr Server keydb_row = [] {
  Server row = redis_row("keydb-6.3", {6, 3, 4}, 9, padded, redis_6_features, layouts::redis_6_2);
  row.format.dialect = row.own_format.dialect = Dialect::keydb;
  return row;
}();

/// Such as "redis", from "redis-7.2".
std::string_view product_of(const Server& server) {
  return server.name.substr(0, server.name.find('-'));
}

/// A release as it was written: "7.2" leaves the patch open.
struct Version {
  unsigned major = 0;
  unsigned minor = 0;
  std::optional<unsigned> patch;
};

/// Two or three numbers with dots between them.
std::optional<Version> parse_version(std::string_view text) {
  std::vector<unsigned> numbers;
  while (numbers.size() < 3) {
    const std::size_t dot = text.find('.');
    const auto number = parse_unsigned(text.substr(0, dot));
    if (!number || *number > 9999) break;
    numbers.push_back(static_cast<unsigned>(*number));
    if (dot == std::string_view::npos) {
      if (numbers.size() == 1) break;
      if (numbers.size() == 2) return Version{numbers[0], numbers[1], std::nullopt};
      return Version{numbers[0], numbers[1], numbers[2]};
    }
    text.remove_prefix(dot + 1);
  }
  return std::nullopt;
}

/// A version's own row, and the closest on either side. Each may be null.
struct RowsAround {
  const Server* older = nullptr;
  const Server* own = nullptr;
  const Server* newer = nullptr;
};

template <class Predicate>
RowsAround rows_around(Family family, const Version& version, Predicate counts) {
  RowsAround around;
  const Release wanted{version.major, version.minor, 0};
  if (family == keydb_row.family && version.major == keydb_row.release.major &&
      version.minor == keydb_row.release.minor) {
    return {.own = &keydb_row};
  }
  for (const auto rows : {listed_servers(), std::span<const Server>{unlisted_rows}}) {
    for (const Server& row : rows) {
      if (row.family != family) continue;
      const Release first{row.release.major, row.release.minor, 0};
      if (first == wanted) {
        around.own = &row;
      } else if (counts(row) && first < wanted) {
        if (around.older == nullptr || around.older->release < first) around.older = &row;
      } else if (counts(row)) {
        if (around.newer == nullptr || first < around.newer->release) around.newer = &row;
      }
    }
  }
  return around;
}

Server narrowed_to(const Server& row, const Version& version) {
  const bool is_own_row = row.release.major == version.major && row.release.minor == version.minor;
  Server server = row;
  server.release = {version.major, version.minor,
                    version.patch.value_or(is_own_row ? row.release.patch : 0)};
  server.backlen_is_certain = row.backlen == minimal || server.release <= row.release;
  if (row.memory == &layouts::valkey_8_1 && server.release >= Release{8, 1, 4}) {
    server.memory = &layouts::valkey_8_1_4;
  }
  return server;
}

std::optional<Server> find_writer(Family family, std::string_view text, RdbFormat format) {
  const auto version = parse_version(text);
  if (!version) return std::nullopt;
  // Only rows of the same major version count. That also rules out development builds, which call
  // themselves 255.255.255.
  const RowsAround rows = rows_around(family, *version, [&](const Server& row) {
    return row.own_format == format && row.release.major == version->major;
  });
  for (const Server* row : {rows.own, rows.older, rows.newer}) {
    if (row == nullptr) continue;
    if (!row->loads(format)) break;
    return narrowed_to(*row, *version);
  }
  return std::nullopt;
}

std::string known_names() {
  std::string names;
  for (const Server& row : known_servers()) {
    names.append(names.empty() ? "" : ", ").append(row.name);
  }
  return names;
}

}  // namespace

std::string Release::text() const { return fmt::format("{}.{}.{}", major, minor, patch); }

std::string Server::title() const {
  if (is_keydb()) return "KeyDB " + release.text();
  return (family == Family::redis ? "Redis " : "Valkey ") + release.text();
}

std::string Server::exact_name() const {
  return fmt::format("{}-{}", product_of(*this), release.text());
}

bool Server::loads(RdbFormat other) const {
  if (other.dialect == Dialect::valkey) {
    return format.dialect == Dialect::valkey && other.version >= format.version &&
           other.version <= own_format.version;
  }
  return other.version >= 1 && other.version <= newest_redis_format;
}

bool Server::borrows_row() const {
  return name != fmt::format("{}-{}.{}", product_of(*this), release.major, release.minor);
}

std::span<const Server> listed_servers() { return listed_rows; }

std::vector<Server> known_servers() {
  std::vector<Server> servers{listed_rows.begin(), listed_rows.end()};
  for (const Server& row : unlisted_rows) {
    if (row.release > listed_rows.front().release) servers.push_back(row);
  }
  std::ranges::sort(servers, {}, [](const Server& row) {
    return std::pair{row.family, row.release};
  });
  return servers;
}

const Server& newest_redis() {
  return *std::find_if(listed_rows.rbegin(), listed_rows.rend(),
                       [](const Server& row) { return row.family == Family::redis; });
}

std::optional<Server> find_server(Family family, std::string_view version) {
  const auto wanted = parse_version(version);
  if (!wanted) return std::nullopt;
  const RowsAround rows = rows_around(family, *wanted, [](const Server& /*row*/) { return true; });
  if (rows.own != nullptr) return narrowed_to(*rows.own, *wanted);
  if (rows.older == nullptr || rows.newer == nullptr) return std::nullopt;
  return narrowed_to(*rows.older, *wanted);
}

Server parse_server(std::string_view name) {
  std::string lower = to_lower(name);
  if (lower == "valkey-8") lower = "valkey-8.1";
  std::string cause = "unknown server " + quote(name);
  for (const std::string_view prefix : {"redis-", "valkey-", "keydb-"}) {
    if (!lower.starts_with(prefix)) continue;
    const std::string version = lower.substr(prefix.size());
    const auto server = find_server(prefix == "valkey-" ? Family::valkey : Family::redis, version);
    if (server && (server->is_keydb() || prefix != "keydb-")) return *server;
    if (parse_version(version)) {
      cause = fmt::format("the file format of {} is not known", quote(name));
    }
  }
  throw Error{ErrorKind::usage, cause}.with_advice(
      fmt::format("use one of {}, or an exact release such as redis-7.2.11", known_names()));
}

Dialect dialect_of(const SourceInfo& dump) {
  const RdbFormat format = dump.format.value();
  if (format != RdbFormat{Dialect::redis, keydb_row.format.version}) return format.dialect;
  if (dump.aux("df-ver")) return Dialect::dragonfly;
  const std::optional<Server> writer = identify_writer(dump);
  return writer ? writer->format.dialect : format.dialect;
}

std::optional<Release> dragonfly_release(const SourceInfo& dump) {
  // The field is such as "df-v1.34.0".
  std::string_view text = dump.aux("df-ver").value_or("");
  if (text.starts_with("df-")) text.remove_prefix(3);
  if (text.starts_with('v')) text.remove_prefix(1);
  const auto version = parse_version(text.substr(0, text.find('-')));
  if (!version) return std::nullopt;
  return Release{version->major, version->minor, version->patch.value_or(0)};
}

std::optional<Server> identify_writer(const SourceInfo& source) {
  if (source.is_from_dragonfly()) return std::nullopt;
  // Valkey comes first: some of its releases also claim a Redis version.
  const auto valkey = source.aux("valkey-ver");
  const auto version = valkey ? valkey : source.aux("redis-ver");
  if (!version) return std::nullopt;
  const Family family = valkey ? Family::valkey : Family::redis;
  return source.format ? find_writer(family, *version, *source.format)
                       : find_server(family, *version);
}

std::string describe_borrowed_row(const Server& server) {
  return fmt::format("rdbkit does not know {}, and takes it to behave as {} does.", server.title(),
                     server.name);
}

const Server& oldest_server_for(const SourceInfo& source) {
  const auto fits = [&source](const Server& row) {
    if (source.is_multi_part_log && !row.features.multi_part_log) return false;
    if (!source.format) return true;
    return row.loads(*source.format) &&
           (!source.is_from_dragonfly() || row.features.field_deadlines);
  };
  for (const auto rows : {listed_servers(), std::span<const Server>{unlisted_rows}}) {
    if (const auto row = std::ranges::find_if(rows, fits); row != rows.end()) return *row;
  }
  return newest_redis();
}

Server default_target(const SourceInfo& source) {
  if (const auto writer = identify_writer(source)) return *writer;
  if (source.is_text()) return newest_redis();
  if (!source.possible_writers.empty()) return parse_server(source.possible_writers.front());
  return oldest_server_for(source);
}

}  // namespace rdbkit
