#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "jobs/live/live_server.hpp"
#include "jobs/restore/covered_keys.hpp"
#include "jobs/restore/key_census.hpp"

namespace rdbkit::jobs {

/// Removes the covered keys that the sources lack. In a dry run it only counts them.
///
/// An application that writes to both sides may have added a key since the sources were read. So
/// live sources are asked once more about each.
class ExtraKeyRemover {
 public:
  /// It adds to `count`, which must outlive the Dispatcher's requests.
  ExtraKeyRemover(Destination& destination, const Conversion& conversion,
                  std::vector<LiveServer*> live_sources, std::uint64_t& count)
      : destination_(&destination),
        covered_(destination, conversion),
        live_sources_(std::move(live_sources)),
        count_(&count) {}

  void remove_all_but(KeyCensus& census);

 private:
  void spare_those_on_live_sources();
  void remove_gathered();

  Destination* destination_;
  CoveredKeys covered_;
  std::vector<LiveServer*> live_sources_;
  std::uint64_t* count_;
  std::uint32_t db_ = 0;
  std::vector<std::string> gathered_;
};

}  // namespace rdbkit::jobs
