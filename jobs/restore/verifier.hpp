#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "jobs/restore/value_probes.hpp"
#include "libcore/base/key_text.hpp"
#include "libcore/flow/key_flow.hpp"

namespace rdbkit::jobs {

/// Reads a dataset back from the server and compares. Keys that only the server has do not count.
class Verifier final : public KeySink {
 public:
  explicit Verifier(Destination& destination);

  void key(const KeyHeader& header, ValueReader& value) override;
  void function_library(std::string_view code) override;

  /// Waits for the last reply. The figures are complete afterwards.
  void finish() { destination_->dispatcher.finish(); }

  std::uint64_t keys() const { return keys_; }
  /// Of a module's value only the type and the deadline can be compared.
  std::uint64_t module_keys() const { return module_keys_; }
  std::uint64_t differences() const { return prober_.differing_keys() + libraries_.size(); }
  /// A printable line for each of the first differences.
  std::string describe_differences(KeyFormat format) const;

 private:
  Destination* destination_;
  Prober prober_;
  ValueProbes probes_;
  std::uint64_t keys_ = 0;
  std::uint64_t module_keys_ = 0;
  /// Those that differ.
  std::vector<std::string> libraries_;
};

}  // namespace rdbkit::jobs
