#pragma once

#include <cstdint>
#include <string_view>

#include "libcore/flow/key_flow.hpp"
#include "rdbkit/source.hpp"

namespace rdbkit {

bool selects_db(const KeySelection& selection, std::uint32_t db);
bool selects_type(const KeySelection& selection, ValueType type);
bool selects_name(const KeySelection& selection, std::string_view name);
/// Whether it takes every key of each database that it takes.
bool selects_whole_databases(const KeySelection& selection);

/// Passes on the selected keys. Function libraries and module data always pass.
class KeyFilter final : public ForwardingSink {
 public:
  KeyFilter(KeySelection selection, KeySink& next);

  void key(const KeyHeader& header, ValueReader& value) override;
  void foreign_data(const ForeignData& data) override;
  void size_hint(std::uint32_t db, std::uint64_t keys, std::uint64_t keys_with_deadline) override;

  std::uint64_t filtered_keys() const { return filtered_keys_; }

 private:
  KeySelection selection_;
  std::uint64_t filtered_keys_ = 0;
};

}  // namespace rdbkit
