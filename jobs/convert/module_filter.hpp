#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "libcore/flow/key_flow.hpp"
#include "rdb/modules/search_indexes.hpp"

namespace rdbkit::jobs {

/// Leaves out the keys and aux records of the named module types. The name "all" stands for every
/// one, and also takes off the metadata that modules attach to other keys.
class ModuleFilter final : public ForwardingSink {
 public:
  ModuleFilter(const std::vector<std::string>& names, KeySink& next);

  void key(const KeyHeader& header, ValueReader& value) override;
  void foreign_data(const ForeignData& data) override;
  void module_aux(const ModuleAux& aux) override;

  std::uint64_t dropped_keys() const { return dropped_keys_; }
  bool dropped_anything() const { return dropped_anything_; }
  const rdb::SearchIndexes& dropped_indexes() const { return dropped_indexes_; }
  /// The names that nothing has matched, perhaps because they are misspelt.
  std::vector<std::string> unmatched_names() const;

 private:
  struct Name {
    std::string text;
    bool matched = false;
  };

  bool drops(ModuleId module);

  std::vector<Name> names_;
  bool drops_all_ = false;
  bool dropped_anything_ = false;
  std::uint64_t dropped_keys_ = 0;
  rdb::SearchIndexes dropped_indexes_;
};

}  // namespace rdbkit::jobs
