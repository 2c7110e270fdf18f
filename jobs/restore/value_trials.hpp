#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "jobs/restore/destination.hpp"
#include "rdb/check/value_check.hpp"
#include "rdb/format/payload.hpp"

namespace rdbkit::jobs {

/// Finds the values that a server would refuse: flawed ones, and those of a module that it lacks.
///
/// Only the server knows its modules' types and versions. It is sent one value of each kind with a
/// deadline long past, which it loads and then drops, without ever making a key of it.
class ValueTrials {
 public:
  explicit ValueTrials(Destination& destination);

  /// Whether look_for_flaws() should be called. It takes time, so a real run skips it unless a
  /// flawed value would make the server exit.
  bool looks_for_flaws() const;
  /// Throws Error for a flaw that would stop the run.
  void look_for_flaws(const KeyHeader& header, KeyForm form, ValueReader& value);

  /// Whether sample() should be called for this key.
  bool wants(const KeyHeader& header) const;
  /// Offers a value that will go by RESTORE as a sample. The smallest of each kind is kept.
  void sample(const KeyHeader& header, std::uint32_t db, ValueReader& value);

  /// Sends the samples. Throws Error for one that the server refuses.
  void finish();

 private:
  struct Sample {
    std::uint32_t db = 0;
    std::string key;
    std::string payload;
    std::uint64_t values_of_its_kind = 0;
  };

  void try_out(const std::string& kind, const Sample& sample);

  Destination* destination_;
  rdb::ValueCheck check_;
  std::vector<rdb::Finding> findings_;
  bool has_doubted_a_value_ = false;

  rdb::PayloadEncoder payloads_;
  /// By master and by kind_of_value().
  std::map<std::pair<std::size_t, std::string>, Sample> samples_;
};

}  // namespace rdbkit::jobs
