#pragma once

#include <cstdint>

#include "libcore/flow/value_shape.hpp"
#include "libcore/profile/loaded_value.hpp"

namespace rdbkit {

/// The sizes of a server's packed container: the listpack, or before Redis 7.0 the ziplist.
class PackedSizes {
 public:
  explicit PackedSizes(const Server& server)
      : is_listpack_(server.features.listpacks), shortest_scores_(server.memory->shortest_scores) {}

  Encoding encoding() const { return is_listpack_ ? Encoding::listpack : Encoding::ziplist; }
  std::uint64_t empty() const { return is_listpack_ ? 7 : 11; }
  std::uint64_t entry(std::uint64_t length, IntegerRange range) const;
  /// What a list assumes that an element will take, when it decides whether a node has room.
  std::uint64_t expected_entry(std::uint64_t length) const;

  /// A whole set, sorted set or hash in one container.
  std::uint64_t collection(const ValueShape& value, bool with_field_deadlines = false) const;

 private:
  std::uint64_t score_entry(double score) const;
  std::uint64_t scores(const ValueShape& zset) const;

  bool is_listpack_;
  bool shortest_scores_;
};

}  // namespace rdbkit
