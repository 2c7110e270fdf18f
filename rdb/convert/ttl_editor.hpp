#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "libcore/flow/edited_hash.hpp"
#include "libcore/flow/key_flow.hpp"

namespace rdbkit::rdb {

/// Changes to the deadlines of keys and of hash fields.
struct TtlEdits {
  std::int64_t shift_ms = 0;
  /// Shifts by each source's age instead, so that a key has the time that it had left when saved.
  bool shift_by_age = false;
  /// Adds between nothing and this much.
  std::int64_t jitter_ms = 0;
  bool strip = false;

  bool any() const { return shift_ms != 0 || shift_by_age || jitter_ms != 0 || strip; }
};

/// Applies TtlEdits. A key's jitter depends only on the seed and its name, not on its position.
class TtlEditor final : public ForwardingSink {
 public:
  TtlEditor(const TtlEdits& edits, std::uint64_t seed, KeySink& next)
      : ForwardingSink(next), edits_(edits), seed_(seed) {}

  /// Call before each source. Throws a usage Error if its age is needed and unknown.
  void begin_source(const SourceInfo& source, UnixMs now);

  void key(const KeyHeader& header, ValueReader& value) override;
  void size_hint(std::uint32_t db, std::uint64_t keys, std::uint64_t keys_with_deadline) override;

 private:
  std::optional<UnixMs> edited(UnixMs deadline, std::string_view name, std::uint64_t seed) const;

  TtlEdits edits_;
  std::uint64_t seed_;
  EditedHash hash_;
};

}  // namespace rdbkit::rdb
