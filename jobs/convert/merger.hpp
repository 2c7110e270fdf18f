#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "libcore/base/diagnostics.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/flow/seen_keys.hpp"
#include "rdbkit/convert.hpp"

namespace rdbkit::jobs {

/// Joins sources into one dataset, in which each key, function library and module record is unique.
///
/// Under `last` and `owner`, a copy that has been passed on may yet lose to a later one. Every copy
/// is then passed on, and finish() says which to take out again.
class Merger final : public ForwardingSink {
 public:
  Merger(OnConflict rule, Diagnostics diagnostics, KeySink& next)
      : ForwardingSink(next), rule_(rule), diagnostics_(std::move(diagnostics)) {}

  static bool decides_late(OnConflict rule) {
    return rule == OnConflict::last || rule == OnConflict::owner;
  }

  void begin_source(std::string name);
  void key(const KeyHeader& header, ValueReader& value) override;
  /// For a carried key, which is not passed on. Returns whether it is the first of its name. It can
  /// have no contest that is decided late.
  bool admits_carried(const KeyHeader& header);
  void function_library(std::string_view code) override;
  void module_aux(const ModuleAux& aux) override;

  /// Passes on the function libraries. Returns the positions, among the keys that were passed on,
  /// of the copies that have lost.
  std::vector<std::uint64_t> finish();

  std::uint64_t duplicates() const { return duplicates_; }

 private:
  struct Source {
    std::string name;
    std::uint64_t first_position = 0;
    /// Under `owner`: for each slot, the keys that no other source has.
    std::vector<std::uint32_t> keys_in_slot;
  };
  /// A key that came more than once.
  struct Contest {
    std::uint16_t slot = 0;
    std::vector<std::uint64_t> positions;
  };

  Source& source_at(std::uint64_t position);
  Error conflict(const std::string& cause) const;
  void drop_beside_carried(const KeyHeader& header);
  std::uint64_t owners_copy(const Contest& contest);

  OnConflict rule_;
  Diagnostics diagnostics_;
  std::vector<Source> sources_;
  SeenKeys seen_;
  std::uint64_t position_ = 0;
  std::uint64_t duplicates_ = 0;
  std::uint64_t guessed_owners_ = 0;
  /// By the position of the first copy.
  std::map<std::uint64_t, Contest> contests_;
  std::map<std::string, std::string> libraries_;
  std::map<std::pair<std::string, bool>, std::string> module_records_;
};

}  // namespace rdbkit::jobs
