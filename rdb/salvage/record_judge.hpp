#pragma once

#include <cstddef>
#include <optional>
#include <set>
#include <string_view>

#include "libcore/io/mapped_bytes.hpp"
#include "rdb/salvage/record_probe.hpp"

namespace rdbkit::rdb {

/// A range of offsets, without `end`.
struct ByteRange {
  std::size_t begin = 0;
  std::size_t end = 0;
};

/// Tells real records from bytes that happen to parse. Records have no frames and no checksums, so
/// it goes by what damage looks like, and by what the dump's sound keys look like.
class RecordJudge {
 public:
  RecordJudge(const MappedBytes& dump, DumpSyntax syntax)
      : pages_(&dump), dump_(dump.view()), syntax_(syntax) {}

  void learn(const KeyLook& sound_key);
  /// Whether the record is a key whose name is unlikely to come from random bytes: it is text of
  /// some length, or looks like that of a key that was learnt.
  bool is_ordinary(const ProbedRecord& record) const;

  /// A quick test, without parsing, for a key's type byte and name.
  bool may_start_key(std::size_t offset) const;
  /// Whether a database's selection and its size hint start here. Random bytes rarely look so.
  bool starts_database(std::size_t offset) const;
  /// Whether the bytes in front of `offset` could be a deadline, which would belong to the key
  /// there.
  bool follows_deadline(std::size_t offset) const;

  /// The first stretch of at least `length` zeros that overlaps `within`. The result may extend
  /// beyond `within`. Zeros that reach the end of the file count however few they are.
  std::optional<ByteRange> zeros_in(ByteRange within, std::size_t length) const;
  /// Whether a stretch of `range` looks random.
  bool has_noise(ByteRange range) const;
  /// Whether the bytes from `offset` on look random.
  bool is_noise(std::size_t offset) const;

  /// Whether two ordinary keys stand in a row anywhere in `range`.
  bool holds_keys(ByteRange range) const;

 private:
  const MappedBytes* pages_;
  std::string_view dump_;
  DumpSyntax syntax_;
  std::set<KeyLook> looks_;
  std::size_t keys_learnt_ = 0;
  bool has_binary_names_ = false;
};

}  // namespace rdbkit::rdb
