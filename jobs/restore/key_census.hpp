#pragma once

#include <cstdint>
#include <set>
#include <string_view>

#include "jobs/restore/destination.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/flow/seen_keys.hpp"

namespace rdbkit::jobs {

/// Notes which keys the server is meant to have, as they pass.
class KeyCensus final : public ForwardingSink {
 public:
  KeyCensus(Destination& destination, KeySink& next)
      : ForwardingSink(next), destination_(&destination) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    count(header);
    ForwardingSink::key(header, value);
  }
  void count(const KeyHeader& header) {
    const std::uint32_t db = destination_->databases.place(header.db);
    databases_.insert(db);
    const bool has_expired =
        header.deadline && *header.deadline < destination_->facts.now() - clock_slack_ms;
    if (!has_expired) keys_.add(db, header.name);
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

}  // namespace rdbkit::jobs
