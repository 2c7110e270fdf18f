#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "rdbkit/clock.hpp"
#include "rdbkit/edits.hpp"
#include "rdbkit/file_system.hpp"
#include "rdbkit/role.hpp"
#include "rdbkit/source.hpp"
#include "rdbkit/target.hpp"

/// What a job that writes has done with the data. Later versions add members to these structs.
namespace rdbkit {

/// Something that the target could not hold, and that Edits allowed to go.
struct Loss {
  LossKind kind = LossKind::field_ttls;
  /// Empty for a function library, and for a module's data that belongs to no key.
  std::optional<std::uint32_t> db;
  /// The raw name of the key, the library or the module type.
  std::string name;
  /// Such as "the deadlines of 3 fields". Safe to print.
  std::string what;
};

struct LossTotal {
  LossKind kind = LossKind::field_ttls;
  std::uint64_t count = 0;
  /// The first few. The Context has been warned of every one.
  std::vector<Loss> examples;
};

/// How the data was made to fit `maxmemory`.
struct EvictionAccount {
  /// As redis.conf spells it, such as "allkeys-lru".
  std::string policy;
  std::uint64_t maxmemory = 0;
  /// The target's estimated used_memory after loading all the keys, and after loading those kept.
  std::uint64_t memory_before = 0;
  std::uint64_t memory_after = 0;
  /// The policy ranks by idle time or frequency and no key records it, so victims are arbitrary.
  bool lacks_history = false;
};

struct Account {
  /// The server, role and time that the job went by, with its defaults filled in.
  ServerName target;
  Role role = Role::master;
  UnixMs now = 0;
  /// The sources are logs that name no writer, so the output also suits each server later than
  /// `target` that could have written them.
  bool is_for_any_writer = false;

  /// Keys. In a file that was written, `read` is the sum of the next six.
  std::uint64_t read = 0;
  std::uint64_t written = 0;
  std::uint64_t expired = 0;
  std::uint64_t evicted = 0;
  /// Left out by the KeySelection, or with a dropped module.
  std::uint64_t filtered = 0;
  /// Whole keys that the target cannot hold, or that a salvage saw and had to leave out.
  std::uint64_t lost = 0;
  /// Copies that gave way to another key of the same name.
  std::uint64_t duplicates = 0;

  std::uint64_t expired_fields = 0;
  /// Only the kinds that occurred, in the order of all_loss_kinds.
  std::vector<LossTotal> losses;
  /// Present if the job was asked to evict.
  std::optional<EvictionAccount> eviction;
  /// The module types in the output that the target does not have built in, sorted.
  std::vector<std::string> modules_needed;
  /// What a salvage had to skip. If it is not empty, the output may lack keys that nobody counted.
  std::vector<LostRange> damage;
  /// What a further file about these sources should get, so as to be no more readable than they.
  FileAccess access;
  /// The raw names of the search indexes that the output defines, sorted, and of those that went
  /// with a dropped module.
  std::vector<std::string> search_indexes;
  std::vector<std::string> dropped_search_indexes;
};

}  // namespace rdbkit
