#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "libcore/base/diagnostics.hpp"
#include "libcore/flow/key_flow.hpp"
#include "rdbkit/loss_kind.hpp"

namespace rdbkit::jobs {

/// For a job that only reads: counts the data that its result cannot show, and warns of it.
class ForeignDataNotice final : public ForwardingSink {
 public:
  using ForwardingSink::ForwardingSink;

  void foreign_data(const ForeignData& data) override;
  /// One warning for each kind.
  void warn(std::string_view file, const Diagnostics& diagnostics) const;

 private:
  struct Tally {
    std::uint64_t keys = 0;
    std::string example;
  };

  std::map<LossKind, Tally> tallies_;
};

}  // namespace rdbkit::jobs
