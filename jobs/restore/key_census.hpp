#pragma once

#include <cstdint>
#include <set>
#include <string_view>

#include "jobs/restore/destination.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/flow/seen_keys.hpp"

namespace rdbkit::jobs {

/// Which keys the server is meant to have.
class KeyCensus {
 public:
  explicit KeyCensus(Destination& destination) : destination_(&destination) {}

  void count(const KeyHeader& header) {
    const std::uint32_t db = destination_->databases.place(header.db);
    databases_.insert(db);
    const bool has_expired =
        header.deadline && *header.deadline < destination_->facts.now() - clock_slack_ms;
    if (!has_expired) keys_.add(db, header.name);
  }
  /// The source has this key, though the restore cannot bring it. So the server's copy is not
  /// extra.
  void count(const Loss& loss) {
    if (loss.db)
      keys_.add(destination_->databases.only_destination().value_or(*loss.db), loss.name);
  }

  /// Whether a key of the server is not among them. For one key it is true once only, since SCAN
  /// may repeat a name.
  bool is_extra(std::uint32_t db, std::string_view name) { return keys_.add(db, name); }
  /// On the server.
  const std::set<std::uint32_t>& databases() const { return databases_; }

 private:
  Destination* destination_;
  SeenKeys keys_;
  std::set<std::uint32_t> databases_;
};

/// Counts the keys as they pass.
class CensusSink final : public ForwardingSink {
 public:
  CensusSink(KeyCensus& census, KeySink& next) : ForwardingSink(next), census_(&census) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    census_->count(header);
    ForwardingSink::key(header, value);
  }

 private:
  KeyCensus* census_;
};

}  // namespace rdbkit::jobs
