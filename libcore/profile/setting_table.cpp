#include "libcore/profile/setting_table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>
#include <vector>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {
namespace {

/// A setting's arguments, read as one type or another.
class SettingValue {
 public:
  explicit SettingValue(const Config::Entry& entry) : entry_(&entry) {}

  std::int64_t integer(std::int64_t least, std::int64_t most) const {
    const auto value = parse_integer(word());
    if (value && *value >= least && *value <= most) return *value;
    refuse(most >= INT32_MAX ? fmt::format("a whole number, {} or more", least)
                             : fmt::format("a whole number from {} to {}", least, most));
  }
  std::uint64_t count() const { return static_cast<std::uint64_t>(integer(0, INT64_MAX)); }
  std::uint32_t small(std::int64_t least, std::int64_t most = INT32_MAX) const {
    return static_cast<std::uint32_t>(integer(least, most));
  }

  std::uint64_t size(std::uint64_t least = 0) const {
    const auto value = parse_memory_size(word());
    if (!value) refuse("a size such as 4096, 100mb or 2gb");
    if (*value < least) refuse(fmt::format("at least {} bytes", least));
    return *value;
  }

  bool yes_or_no() const { return choice({"no", "yes"}) == 1; }

  /// The position of the value among `words`.
  std::size_t choice(const std::vector<std::string_view>& words) const {
    std::string listed;
    for (std::size_t i = 0; i < words.size(); ++i) {
      if (equals_ignoring_case(words[i], word())) return i;
      listed.append(i == 0 ? "" : i + 1 == words.size() ? " or " : ", ").append(words[i]);
    }
    refuse(listed);
  }

  EvictionPolicy policy() const {
    // Least recently modified is least recently used where nothing is read, as in a file.
    if (equals_ignoring_case(word(), "allkeys-lrm")) return EvictionPolicy::allkeys_lru;
    if (equals_ignoring_case(word(), "volatile-lrm")) return EvictionPolicy::volatile_lru;
    std::vector<std::string_view> names;
    names.reserve(all_eviction_policies.size());
    for (const EvictionPolicy each : all_eviction_policies) names.push_back(name_of(each));
    return all_eviction_policies.at(choice(names));
  }

  bool is_empty() const { return word().empty(); }

  std::string file_name() const {
    const std::string& name = word();
    const bool is_path = name.find_first_of(std::string_view{"/\\\0", 3}) != std::string::npos;
    if (is_path || name.empty() || name == "." || name == "..") refuse("a name without a folder");
    return name;
  }

  CommandRename rename() const {
    if (entry_->arguments.size() != 2) {
      throw Error{ErrorKind::usage, entry_->name + " takes a command and its new name"};
    }
    return {to_lower(entry_->arguments[0]), to_lower(entry_->arguments[1])};
  }

  bool names_a_module() const {
    if (entry_->arguments.empty()) throw Error{ErrorKind::usage, entry_->name + " takes a path"};
    return true;
  }

 private:
  const std::string& word() const {
    const std::vector<std::string>& words = entry_->arguments;
    if (words.size() == 1) return words[0];
    Error error{ErrorKind::usage,
                fmt::format("{} takes one value, not {}", entry_->name, words.size())};
    if (words.size() > 1 && words[1].starts_with('#')) {
      error.with_advice("a comment needs a line of its own");
    }
    throw error;
  }

  [[noreturn]] void refuse(std::string_view expected) const {
    throw Error{ErrorKind::usage,
                fmt::format("{} must be {}, not {}", entry_->name, expected, quote(word()))};
  }

  const Config::Entry* entry_;
};

struct SettingRow {
  std::string_view name;
  void (*apply)(Settings&, SettingValue);
};

constexpr std::string_view rename_setting = "rename-command";
constexpr std::string_view module_setting = "loadmodule";

// clang-format off
constexpr auto setting_rows = std::to_array<SettingRow>({
  {"hash-max-listpack-entries", [](Settings& s, SettingValue v) { s.limits.hash_max_listpack_entries = v.count(); }},
  {"hash-max-listpack-value",   [](Settings& s, SettingValue v) { s.limits.hash_max_listpack_value = v.size(); }},
  {"zset-max-listpack-entries", [](Settings& s, SettingValue v) { s.limits.zset_max_listpack_entries = v.count(); }},
  {"zset-max-listpack-value",   [](Settings& s, SettingValue v) { s.limits.zset_max_listpack_value = v.size(); }},
  {"set-max-intset-entries",    [](Settings& s, SettingValue v) { s.limits.set_max_intset_entries = v.count(); }},
  {"set-max-listpack-entries",  [](Settings& s, SettingValue v) { s.limits.set_max_listpack_entries = v.count(); }},
  {"set-max-listpack-value",    [](Settings& s, SettingValue v) { s.limits.set_max_listpack_value = v.size(); }},
  {"list-max-listpack-size",    [](Settings& s, SettingValue v) { s.limits.list_max_listpack_size = v.integer(INT32_MIN, INT32_MAX); }},
  {"list-compress-depth",       [](Settings& s, SettingValue v) { s.limits.list_compress_depth = v.small(0); }},
  {"stream-node-max-entries",   [](Settings& s, SettingValue v) { s.limits.stream_node_max_entries = v.count(); }},
  {"stream-node-max-bytes",     [](Settings& s, SettingValue v) { s.limits.stream_node_max_bytes = v.size(); }},
  {"hll-sparse-max-bytes",      [](Settings& s, SettingValue v) { s.limits.hll_sparse_max_bytes = v.size(); }},

  {"lazyfree-lazy-eviction",    [](Settings& s, SettingValue v) { s.lazy.eviction = v.yes_or_no(); }},
  {"lazyfree-lazy-expire",      [](Settings& s, SettingValue v) { s.lazy.expire = v.yes_or_no(); }},
  {"lazyfree-lazy-server-del",  [](Settings& s, SettingValue v) { s.lazy.server_del = v.yes_or_no(); }},
  {"lazyfree-lazy-user-del",    [](Settings& s, SettingValue v) { s.lazy.user_del = v.yes_or_no(); }},
  {"lazyfree-lazy-user-flush",  [](Settings& s, SettingValue v) { s.lazy.user_flush = v.yes_or_no(); }},
  {"replica-lazy-flush",        [](Settings& s, SettingValue v) { s.lazy.replica_flush = v.yes_or_no(); }},

  {"maxmemory",                 [](Settings& s, SettingValue v) { s.maxmemory = v.size(); }},
  {"maxmemory-policy",          [](Settings& s, SettingValue v) { s.maxmemory_policy = v.policy(); }},
  {"maxmemory-samples",         [](Settings& s, SettingValue v) { s.maxmemory_samples = std::min(v.small(1), 64U); }},
  {"maxmemory-eviction-tenacity", [](Settings& s, SettingValue v) { s.maxmemory_eviction_tenacity = v.small(0, 100); }},
  {"replica-ignore-maxmemory",  [](Settings& s, SettingValue v) { s.replica_ignore_maxmemory = v.yes_or_no(); }},
  {"lfu-log-factor",            [](Settings& s, SettingValue v) { s.lfu_log_factor = v.small(0); }},
  {"lfu-decay-time",            [](Settings& s, SettingValue v) { s.lfu_decay_time = v.small(0); }},

  {"databases",                 [](Settings& s, SettingValue v) { s.databases = v.small(1); s.databases_is_given = true; }},
  {"cluster-enabled",           [](Settings& s, SettingValue v) { s.cluster_enabled = v.yes_or_no(); }},
  {"cluster-databases",         [](Settings& s, SettingValue v) { s.cluster_databases = v.small(1); }},
  {"hz",                        [](Settings& s, SettingValue v) { s.hz = std::clamp(v.small(0), 1U, 500U); }},
  {"active-expire-effort",      [](Settings& s, SettingValue v) { s.active_expire_effort = v.small(1, 10); }},
  {"proto-max-bulk-len",        [](Settings& s, SettingValue v) { s.proto_max_bulk_len = v.size(mib); }},
  {"client-query-buffer-limit", [](Settings& s, SettingValue v) { s.client_query_buffer_limit = v.size(mib); }},
  {"stream-idmp-duration",      [](Settings& s, SettingValue v) { s.stream_idmp_duration = v.small(1, 86400); }},
  {"stream-idmp-maxsize",       [](Settings& s, SettingValue v) { s.stream_idmp_maxsize = v.small(1, 10000); }},
  {rename_setting,              [](Settings& s, SettingValue v) { s.renamed_commands.push_back(v.rename()); }},

  {"dbfilename",                [](Settings& s, SettingValue v) { if (!v.is_empty()) s.dbfilename = v.file_name(); }},
  {"rdbcompression",            [](Settings& s, SettingValue v) { s.rdbcompression = v.choice({"no", "yes", "lz4"}) != 0; }},
  {"rdbchecksum",               [](Settings& s, SettingValue v) { s.rdbchecksum = v.yes_or_no(); }},
  {"appendonly",                [](Settings& s, SettingValue v) { s.appendonly = v.yes_or_no(); }},
  {"appendfilename",            [](Settings& s, SettingValue v) { s.appendfilename = v.file_name(); }},
  {"appenddirname",             [](Settings& s, SettingValue v) { s.appenddirname = v.file_name(); }},
  {"appendfsync",               [](Settings& s, SettingValue v) { s.appendfsync = static_cast<AppendFsync>(v.choice({"no", "everysec", "always"})); }},
  {"aof-use-rdb-preamble",      [](Settings& s, SettingValue v) { s.aof_use_rdb_preamble = v.yes_or_no(); }},
  {"aof-load-truncated",        [](Settings& s, SettingValue v) { s.aof_load_truncated = v.yes_or_no(); }},
  {"aof-timestamp-enabled",     [](Settings& s, SettingValue v) { s.aof_timestamp_enabled = v.yes_or_no(); }},

  {"aof-load-corrupt-tail-max-size", [](Settings& s, SettingValue v) { s.aof_load_corrupt_tail_max_size = v.size(); }},
  {"sanitize-dump-payload",     [](Settings& s, SettingValue v) { s.sanitizes_dumps = v.choice({"no", "yes", "clients"}) == 1; }},
  {"rdb-version-check",         [](Settings& s, SettingValue v) { s.has_relaxed_version_check = v.choice({"strict", "relaxed"}) == 1; }},
  {"propagation-error-behavior", [](Settings& s, SettingValue v) { s.panics_on_failed_record = v.choice({"ignore", "panic", "panic-on-replicas"}) == 1; }},
  {module_setting,              [](Settings& s, SettingValue v) { s.loads_modules = v.names_a_module(); }},
  // A module's setting, which only the replay of a log looks up.
  {"ts-compaction-policy",      [](Settings&, SettingValue) {}},

  // Servers fix these three when they are compiled.
  {"allocator-quantum",         [](Settings& s, SettingValue v) { s.allocator_quantum = 8U << v.choice({"8", "16"}); }},
  {"lazyfree-threshold",        [](Settings& s, SettingValue v) { s.lazyfree_threshold = v.count(); }},
  {"active-expire-stale-percent", [](Settings& s, SettingValue v) { s.active_expire_stale_percent = v.small(1, 100); }},
});
// clang-format on

const SettingRow* find_setting(std::string_view name) {
  const auto* row = std::find_if(setting_rows.begin(), setting_rows.end(),
                                 [name](const SettingRow& each) { return each.name == name; });
  return row == setting_rows.end() ? nullptr : row;
}

/// Old and current spellings.
constexpr std::array<std::pair<std::string_view, std::string_view>, 2> renamed_words{
    {{"ziplist", "listpack"}, {"slave", "replica"}}};

std::size_t edit_distance(std::string_view left, std::string_view right) {
  std::vector<std::size_t> row(right.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : left) {
    std::size_t diagonal = row[0]++;
    for (std::size_t i = 1; i < row.size(); ++i) {
      const std::size_t replaced = diagonal + (letter == right[i - 1] ? 0 : 1);
      diagonal = std::exchange(row[i], std::min({replaced, row[i] + 1, row[i - 1] + 1}));
    }
  }
  return row.back();
}

}  // namespace

std::string current_setting_name(std::string_view name) {
  std::string current = to_lower(name);
  for (const auto& [old, now] : renamed_words) {
    const std::size_t at = current.find(old);
    if (at != std::string::npos) current.replace(at, old.size(), now);
  }
  return current;
}

bool could_name_a_setting(std::string_view name) {
  return !name.empty() && name[0] != '-' &&
         name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_.") == std::string::npos;
}

bool is_known_setting(std::string_view name) { return find_setting(name) != nullptr; }

bool takes_several_arguments(std::string_view name) {
  return name == rename_setting || name == module_setting;
}

std::string_view similar_setting(std::string_view name) {
  std::string_view nearest;
  std::size_t least = std::min<std::size_t>(4, name.size() / 2);
  for (const SettingRow& row : setting_rows) {
    const std::size_t distance = edit_distance(name, row.name);
    if (distance < least) {
      least = distance;
      nearest = row.name;
    }
  }
  return nearest;
}

std::string_view misspelt_setting(std::string_view name) {
  const auto letters_of = [](std::string_view text) {
    std::string letters{text};
    std::erase_if(letters, [](char c) { return c == '-' || c == '_'; });
    return letters;
  };
  constexpr std::size_t shortest_judged = 6;
  const std::string given = letters_of(name);
  std::string_view nearest;
  std::size_t least = given.size() < shortest_judged ? 1 : 3;
  for (const SettingRow& row : setting_rows) {
    std::string older = letters_of(row.name);
    std::size_t distance = edit_distance(given, older);
    for (const auto& [old, now] : renamed_words) {
      if (const std::size_t at = older.find(now); at != std::string::npos) {
        distance = std::min(distance, edit_distance(given, older.replace(at, now.size(), old)));
      }
    }
    if (distance < least) {
      least = distance;
      nearest = row.name;
    }
  }
  return nearest;
}

void apply_setting(const Config::Entry& entry, Settings& settings) {
  find_setting(entry.name)->apply(settings, SettingValue{entry});
}

}  // namespace rdbkit
