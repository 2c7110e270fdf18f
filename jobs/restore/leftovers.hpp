#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "jobs/restore/destination.hpp"

namespace rdbkit::jobs {

/// Finds the temporary keys of other runs. It removes a key only if its run has certainly ended. It
/// warns of the rest, which their own run removes or which expire.
class Leftovers {
 public:
  /// The search should skip a database with many more keys than this, so that it does not take much
  /// longer than the restore itself.
  static constexpr std::uint64_t keys_worth_scanning = 1'000'000;

  explicit Leftovers(Destination& destination) : destination_(&destination) {}

  /// Scans those of these databases that have at most `most_keys`, and warns of what it finds.
  /// It changes no key.
  void find(const std::set<std::uint32_t>& databases, std::uint64_t most_keys);
  void remove_those_of_ended_runs();

 private:
  struct Found {
    std::uint32_t db = 0;
    std::string name;
  };

  void scan(std::size_t master, std::uint32_t db, std::uint64_t most_keys);
  std::optional<std::string> list_connections();
  void warn_of(const std::vector<Found>& keys, std::string_view whose_and_fate) const;

  Destination* destination_;
  std::vector<Found> found_;
  std::vector<Found> of_ended_runs_;
};

}  // namespace rdbkit::jobs
