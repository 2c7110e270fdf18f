#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "libcore/flow/edited_hash.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/flow/member_deadlines.hpp"
#include "rdbkit/edits.hpp"

namespace rdbkit::jobs {

/// Applies TtlEdits. A key's jitter depends only on the seed and its name, not on its position.
class TtlEditor final : public ForwardingSink {
 public:
  TtlEditor(const TtlEdits& edits, std::uint64_t seed, KeySink& next)
      : ForwardingSink(next), edits_(edits), seed_(seed) {}

  /// Call before each source. Throws a usage Error if its age is needed and unknown.
  void begin_source(const SourceInfo& source, UnixMs now);

  /// What becomes of a key's own deadline.
  std::optional<UnixMs> edited_key_deadline(UnixMs deadline, std::string_view name) const {
    return edited(deadline, name, seed_);
  }

  void key(const KeyHeader& header, ValueReader& value) override;
  void foreign_data(const ForeignData& data) override;
  void size_hint(std::uint32_t db, std::uint64_t keys, std::uint64_t keys_with_deadline) override;

 private:
  MemberDeadlines edited(const MemberDeadlines& deadlines, std::string_view key) const;
  std::optional<UnixMs> edited(UnixMs deadline, std::string_view name, std::uint64_t seed) const;

  TtlEdits edits_;
  std::uint64_t seed_;
  EditedHash hash_;
};

}  // namespace rdbkit::jobs
