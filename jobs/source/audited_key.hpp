#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "libcore/flow/expiry_rule.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/flow/value_shape.hpp"
#include "libcore/profile/key_estimate.hpp"
#include "libcore/profile/string_kind.hpp"
#include "rdbkit/estimate.hpp"

namespace rdbkit::jobs {

/// Calls `visit(header, shape)` for every key that a server would keep.
template <class Visit>
class MeasuringSink final : public KeySink {
 public:
  explicit MeasuringSink(Visit visit) : visit_(std::move(visit)) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    value.measure(shape_);
    highest_db_ = std::max(highest_db_, header.db);
    if (shape_.count() == 0 && vanishes_when_empty(header.type)) [[unlikely]] {
      ++empty_keys_;
      return;
    }
    visit_(header, std::as_const(shape_));
  }

  /// Collections without elements, which servers skip.
  std::uint64_t empty_keys() const { return empty_keys_; }
  std::uint32_t highest_db() const { return highest_db_; }

 private:
  Visit visit_;
  ValueShape shape_;
  std::uint64_t empty_keys_ = 0;
  std::uint32_t highest_db_ = 0;
};

/// A key in passing, with what it becomes on the target.
struct AuditedKey {
  const KeyHeader& header;
  const ValueShape& value;
  KeyEstimate loaded;
  bool expired = false;
};

/// Judges the keys of one source on one target, at one moment. For one thread only.
class KeyAuditor {
 public:
  KeyAuditor(Profile target, Profile writer, UnixMs now)
      : estimator_(std::move(target)), writer_(std::move(writer)), now_(now) {}

  const Profile& target() const { return estimator_.target(); }

  AuditedKey audit(const KeyHeader& header, const ValueShape& value) const {
    return {header, value,
            header.type == ValueType::string ? string_estimates(header, value).loaded
                                             : estimator_.estimate(header, value),
            has_expired(header.deadline, now_)};
  }

  SavedEstimate as_saved(const AuditedKey& key) const {
    if (key.header.type == ValueType::string) return string_estimates(key.header, key.value).saved;
    return estimate_saved(writer_, key.header, key.value);
  }

  KeyFigures figures(const AuditedKey& key) const {
    const KeyHeader& header = key.header;
    return {.db = header.db,
            .type = header.type,
            .module = header.module,
            .elements = key.value.count(),
            .largest_element = key.value.largest_element(),
            .deadline = header.deadline,
            .expired = key.expired,
            .loaded = key.loaded,
            .saved = as_saved(key),
            .idle_seconds = header.idle_seconds,
            .lfu_counter = header.lfu_counter,
            .file_bytes = header.offset
                              ? std::optional{header.header_bytes + key.value.stored_bytes()}
                              : std::nullopt,
            .is_carried = header.carried != nullptr};
  }

 private:
  struct StringEstimates {
    StringKind kind;
    KeyEstimate loaded;
    SavedEstimate saved;
  };
  static constexpr std::size_t remembered_kinds = 4096;

  const StringEstimates& string_estimates(const KeyHeader& header, const ValueShape& value) const {
    const StringKind kind{header, value};
    StringEstimates& known = strings_[kind.spread() % remembered_kinds];
    if (known.kind != kind) [[unlikely]] {
      known = {kind, estimator_.estimate(header, value), estimate_saved(writer_, header, value)};
    }
    return known;
  }

  KeyEstimator estimator_;
  Profile writer_;
  UnixMs now_;
  /// A direct-mapped cache.
  mutable std::vector<StringEstimates> strings_ = std::vector<StringEstimates>(remembered_kinds);
};

}  // namespace rdbkit::jobs
