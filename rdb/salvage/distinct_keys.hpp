#pragma once

#include <cstdint>

#include "libcore/flow/key_flow.hpp"
#include "libcore/flow/seen_keys.hpp"
#include "libcore/io/compression_report.hpp"

namespace rdbkit::rdb {

/// Passes on one copy of each salvaged key, and notes the others in `info.lost`. Damage to a name
/// or to a database's number can make a key appear twice, and a server refuses such a dump.
///
/// The first copy is kept, unless ConfirmedCopies has chosen another.
class DistinctKeys final : public ForwardingSink {
 public:
  /// Chooses the copies whose names lie outside the suspect parts of a compressed file. It must be
  /// sent the same keys, in the same order, before `keys` is.
  class ConfirmedCopies final : public KeySink {
   public:
    ConfirmedCopies(DistinctKeys& keys, const CompressionReport& compression)
        : chosen_(&keys.chosen_), compression_(&compression) {}

    void key(const KeyHeader& header, ValueReader& value) override;

   private:
    SeenKeys* chosen_;
    const CompressionReport* compression_;
    std::uint64_t position_ = 0;
  };

  DistinctKeys(SourceInfo& info, KeySink& next) : ForwardingSink(next), info_(&info) {}

  void key(const KeyHeader& header, ValueReader& value) override;
  void size_hint(std::uint32_t db, std::uint64_t keys, std::uint64_t keys_with_deadline) override;
  /// Only the first repeats are listed by name. This adds the number of the others to the list.
  void finish() const;

 private:
  SourceInfo* info_;
  /// For each key, the position among all keys of the copy to keep.
  SeenKeys chosen_;
  std::uint64_t position_ = 0;
  std::uint64_t repeats_ = 0;
};

}  // namespace rdbkit::rdb
