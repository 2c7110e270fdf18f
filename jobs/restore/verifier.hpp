#pragma once

#include <string_view>

#include "jobs/restore/module_probe.hpp"
#include "jobs/restore/value_probes.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/flow/value_digest.hpp"
#include "rdbkit/restore.hpp"

namespace rdbkit::jobs {

/// Reads a dataset back from the server and compares. Keys that only the server has do not count.
class Verifier final : public KeySink {
 public:
  explicit Verifier(Destination& destination);

  void key(const KeyHeader& header, ValueReader& value) override;
  void function_library(std::string_view code) override;
  void list_differences_in(KeyNames& names) { prober_.list_differences_in(names); }

  /// Waits for the last reply, and returns what the comparison has found.
  Verification finish();

 private:
  void expect_to_expire(KeyHeader header);
  void compare_by_dump(ValueReader& value);

  Destination* destination_;
  Prober prober_;
  ValueProbes probes_;
  ModuleProbe module_probe_;
  ValueDigester digester_;
  Verification found_;
};

}  // namespace rdbkit::jobs
