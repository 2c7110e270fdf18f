#pragma once

#include "libcore/flow/key_flow.hpp"

namespace rdbkit {
class Keyspace;
}

namespace rdbkit::rdb {

/// A keyspace as a flow. It changes nothing, so it can be drained any number of times.
///
/// As in a server's dump, keys carry their idle time under an LRU policy and their frequency under
/// an LFU policy.
class KeyspaceSource final : public KeySource {
 public:
  explicit KeyspaceSource(const Keyspace& keyspace);

  const SourceInfo& info() const override { return info_; }
  void drain_into(KeySink& sink) override;

 private:
  enum class Place { before_keys, after_keys };

  void send_module_data(Place place, KeySink& sink) const;

  const Keyspace& keyspace_;
  SourceInfo info_;
};

}  // namespace rdbkit::rdb
