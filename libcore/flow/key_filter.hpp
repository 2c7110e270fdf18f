#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "libcore/flow/key_flow.hpp"

namespace rdbkit {

/// Which keys a job is about. A key must satisfy one entry of each list that is not empty, and
/// none of `excluded_patterns`.
struct KeySelection {
  std::vector<std::uint32_t> databases;
  std::vector<ValueType> types;
  std::vector<std::string> patterns;
  std::vector<std::string> excluded_patterns;

  bool selects_everything() const { return databases.empty() && selects_whole_databases(); }
  bool selects_whole_databases() const {
    return types.empty() && patterns.empty() && excluded_patterns.empty();
  }

  bool selects_db(std::uint32_t db) const;
  bool selects_type(ValueType type) const;
  bool selects_name(std::string_view name) const;
  bool selects(const KeyHeader& header) const {
    return selects_db(header.db) && selects_type(header.type) && selects_name(header.name);
  }
};

/// Passes on the selected keys. Function libraries and module data always pass.
class KeyFilter final : public ForwardingSink {
 public:
  KeyFilter(KeySelection selection, KeySink& next);

  void key(const KeyHeader& header, ValueReader& value) override;
  void size_hint(std::uint32_t db, std::uint64_t keys, std::uint64_t keys_with_deadline) override;

  std::uint64_t filtered_keys() const { return filtered_keys_; }

 private:
  KeySelection selection_;
  std::uint64_t filtered_keys_ = 0;
};

}  // namespace rdbkit
