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
  return {name, Family::redis, release, {Dialect::redis, format}, format, backlen,
          true, features,      &memory, memory.measured_on};
}

constexpr Server valkey_row(std::string_view name, Release release, RdbFormat format,
                            BacklenForm backlen, const Features& features,
                            const MemoryLayout& memory) {
  return {name,    Family::valkey, release,  format,  11,
          backlen, true,           features, &memory, memory.measured_on};
}

constexpr BacklenForm padded = BacklenForm::padded;
constexpr BacklenForm minimal = BacklenForm::minimal;
constexpr RdbFormat redis_11{Dialect::redis, 11};
constexpr RdbFormat valkey_80{Dialect::valkey, 80};

// A row stands for every release of its major and minor version.
// clang-format off
constexpr std::array listed_rows{
    redis_row("redis-6.2", {6, 2, 6},  9,  padded,  redis_6_features,   layouts::redis_6_2),
    redis_row("redis-7.0", {7, 0, 15}, 10, padded,  redis_7_0_features, layouts::redis_7_0),
    redis_row("redis-7.2", {7, 2, 11}, 11, padded,  redis_7_2_features, layouts::redis_7_2),
    redis_row("redis-7.4", {7, 4, 7},  12, padded,  redis_7_4_features, layouts::redis_7_4),
    redis_row("redis-8.6", {8, 6, 2},  13, padded,  redis_8_6_features, layouts::redis_8_6),
    redis_row("redis-8.8", {8, 8, 0},  14, minimal, redis_8_8_features, layouts::redis_8_8),
    valkey_row("valkey-8",   {8, 1, 0}, redis_11,  padded,  valkey_8_features,   layouts::valkey_9_0),
    valkey_row("valkey-9.0", {9, 0, 3}, valkey_80, padded,  valkey_9_0_features, layouts::valkey_9_0),
    valkey_row("valkey-9.1", {9, 1, 0}, valkey_80, minimal, valkey_9_1_features, layouts::valkey_9_1),
};

constexpr std::array unlisted_rows{
    redis_row("redis-5.0", {5, 0, 14}, 9,  padded, redis_6_features,   layouts::redis_6_2),
    redis_row("redis-6.0", {6, 0, 20}, 9,  padded, redis_6_features,   layouts::redis_6_2),
    redis_row("redis-8.0", {8, 0, 0},  12, padded, redis_8_0_features, layouts::redis_7_4),
    redis_row("redis-8.2", {8, 2, 0},  12, padded, redis_8_0_features, layouts::redis_8_6),
    redis_row("redis-8.4", {8, 4, 0},  12, padded, redis_8_0_features, layouts::redis_8_6),
    valkey_row("valkey-7.2", {7, 2, 4}, redis_11, padded, redis_7_2_features, layouts::redis_7_2),
    valkey_row("valkey-8.0", {8, 0, 0}, redis_11, padded, valkey_8_features,  layouts::redis_7_4),
};
// clang-format on

std::string_view family_word(Family family) { return family == Family::redis ? "redis" : "valkey"; }

/// One to three numbers with dots between them.
std::vector<unsigned> version_numbers(std::string_view version) {
  std::vector<unsigned> numbers;
  while (numbers.size() < 3) {
    const std::size_t dot = version.find('.');
    const auto number = parse_unsigned(version.substr(0, dot));
    if (!number || *number > 9999) break;
    numbers.push_back(static_cast<unsigned>(*number));
    if (dot == std::string_view::npos) return numbers;
    version.remove_prefix(dot + 1);
  }
  return {};
}

const Server* find_row(Family family, unsigned major, unsigned minor) {
  for (const auto rows : {listed_servers(), std::span<const Server>{unlisted_rows}}) {
    for (const Server& row : rows) {
      if (row.family == family && row.release.major == major && row.release.minor == minor) {
        return &row;
      }
    }
  }
  return nullptr;
}

std::string listed_names() {
  std::string names;
  for (const Server& row : listed_rows) names.append(names.empty() ? "" : ", ").append(row.name);
  return names;
}

}  // namespace

std::string Release::text() const { return fmt::format("{}.{}.{}", major, minor, patch); }

std::string Server::title() const {
  return (family == Family::redis ? "Redis " : "Valkey ") + release.text();
}

std::string Server::exact_name() const {
  return fmt::format("{}-{}", family_word(family), release.text());
}

bool Server::loads(RdbFormat other) const {
  if (other.dialect == Dialect::valkey) return other == format;
  return other.version >= 1 && other.version <= newest_redis_format;
}

std::span<const Server> listed_servers() { return listed_rows; }

const Server& newest_redis() {
  return *std::find_if(listed_rows.rbegin(), listed_rows.rend(),
                       [](const Server& row) { return row.family == Family::redis; });
}

std::optional<Server> find_server(Family family, std::string_view version) {
  const std::vector<unsigned> numbers = version_numbers(version);
  if (numbers.size() < 2) return std::nullopt;
  const Server* row = find_row(family, numbers[0], numbers[1]);
  if (row == nullptr) return std::nullopt;
  Server server = *row;
  if (numbers.size() == 3) server.release.patch = numbers[2];
  server.backlen_is_certain = row->backlen == minimal || server.release <= row->release;
  return server;
}

Server parse_server(std::string_view name) {
  const std::string lower = to_lower(name);
  for (const Server& row : listed_rows) {
    if (row.name == lower) return row;
  }
  std::string cause = "unknown server " + quote(name);
  for (const Family family : {Family::redis, Family::valkey}) {
    const std::string prefix = std::string{family_word(family)} + '-';
    if (!lower.starts_with(prefix)) continue;
    const std::string version = lower.substr(prefix.size());
    if (const auto server = find_server(family, version)) return *server;
    if (version_numbers(version).size() > 1) {
      cause = fmt::format("the file format of {} is not known", quote(name));
    }
  }
  throw Error{ErrorKind::usage, cause}.with_advice(
      fmt::format("use one of {}, or an exact release such as redis-7.2.11", listed_names()));
}

std::optional<Server> identify_writer(const SourceInfo& source) {
  std::optional<Server> writer;
  // Valkey comes first: some of its releases also claim a Redis version.
  if (const auto valkey = source.aux("valkey-ver")) {
    writer = find_server(Family::valkey, *valkey);
  } else if (const auto redis = source.aux("redis-ver")) {
    writer = find_server(Family::redis, *redis);
  }
  if (writer && source.format && !writer->loads(*source.format)) return std::nullopt;
  return writer;
}

const Server& oldest_server_for(RdbFormat format) {
  for (const Server& row : listed_rows) {
    if (row.loads(format)) return row;
  }
  return format.dialect == Dialect::valkey ? listed_rows.back() : newest_redis();
}

Server default_target(const SourceInfo& source) {
  if (const auto writer = identify_writer(source)) return *writer;
  const auto could_have_written = [&source](const Server& row) {
    return (!source.format || row.loads(*source.format)) &&
           (!source.is_multi_part_log || row.features.multi_part_log);
  };
  const auto* const oldest = std::ranges::find_if(listed_rows, could_have_written);
  return oldest != listed_rows.end() ? *oldest : oldest_server_for(source.format.value());
}

}  // namespace rdbkit
