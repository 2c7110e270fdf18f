#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>

#include "libcore/keyspace/dataset.hpp"
#include "libcore/keyspace/entry_flow.hpp"

namespace rdbkit {
class Keyspace;
}

namespace rdbkit::rdb {

/// Builds a dataset beside a keyspace, which stays as it is until commit().
///
/// It keeps expired keys: put a RoleFilter in front to drop them. Like a server it skips empty
/// collections. A repeated key or library is an Error of kind `damaged`, which may come a few keys
/// late or from commit(), but names the key and its offset.
class KeyspaceLoader final : public KeySink {
 public:
  explicit KeyspaceLoader(Keyspace& keyspace);

  void key(const KeyHeader& header, ValueReader& value) override;
  void foreign_data(const ForeignData& data) override;
  void function_library(std::string_view code) override;
  void module_aux(const ModuleAux& aux) override;
  void size_hint(std::uint32_t db, std::uint64_t keys, std::uint64_t keys_with_deadline) override;

  /// Replaces all that the keyspace held. Returns the number of keys. Call it once.
  std::uint64_t commit();

 private:
  /// The table size that a dump claims. It may be wrong, so room is reserved in steps as keys
  /// arrive.
  struct SizeHint {
    std::uint64_t claimed = 0;
    std::uint64_t reserved = 0;

    /// What to reserve now that the table holds `size` items, if anything.
    std::optional<std::uint64_t> next_reservation(std::uint64_t size);
  };
  struct SizeHints {
    SizeHint keys;
    SizeHint deadlines;
  };
  /// An entry is inserted `pipeline_depth` keys after it is read. Meanwhile its buckets are
  /// prefetched.
  struct Waiting {
    EntryPtr entry;
    std::uint64_t hash = 0;
    std::optional<std::uint64_t> offset;
  };
  static constexpr std::size_t pipeline_depth = 32;

  void select(std::uint32_t db);
  void follow_hints();
  void insert(Waiting& waiting);
  void insert_all_waiting();

  Keyspace& keyspace_;
  AccessClock access_;
  EntryBuilder builder_;
  Dataset dataset_;
  std::map<std::uint32_t, SizeHints> hints_;
  Database* database_ = nullptr;
  SizeHints* database_hints_ = nullptr;
  std::array<Waiting, pipeline_depth> waiting_;
  std::uint64_t keys_ = 0;
};

}  // namespace rdbkit::rdb
