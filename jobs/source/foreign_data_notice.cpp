#include "jobs/source/foreign_data_notice.hpp"

#include <fmt/core.h>

#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/foreign_data.hpp"

namespace rdbkit::jobs {

void ForeignDataNotice::foreign_data(const ForeignData& data) {
  Tally& tally = tallies_[data.kind];
  if (tally.keys++ == 0) {
    tally.example = fmt::format("key {} in database {}: {}", quote(data.key), data.db, data.what);
  }
}

void ForeignDataNotice::warn(std::string_view file, const Diagnostics& diagnostics) const {
  for (const auto& [kind, tally] : tallies_) {
    diagnostics.warn(fmt::format("{}: this result leaves out the {} of {}, such as {}",
                                 printable(file), name_of(kind), counted(tally.keys, "key"),
                                 tally.example));
  }
}

}  // namespace rdbkit::jobs
