#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "jobs/convert/held_dataset.hpp"
#include "libcore/flow/key_flow.hpp"
#include "libcore/profile/server.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::jobs {

/// The target for logs that name no writer: every server that could have written them.
///
/// One format always suits them all, but two kinds of key have no form in it that they all read.
/// Redis and Valkey store the TTLs of hash fields differently, and releases disagree on how a
/// listpack stores an element of certain sizes. Only plain commands can carry such a key.
class AnyWriter {
 public:
  /// The keys that need commands.
  struct DisputedKeys {
    /// Where they come among the keys of the HeldDataset, counted from 0.
    std::vector<std::uint64_t> positions;
    /// The Error to throw if the output cannot hold commands. It names the first such key.
    std::optional<Error> refusal;
  };

  /// Empty unless every source is such a log, and some server could have written them all.
  static std::optional<AnyWriter> of(std::span<KeySource* const> sources,
                                     bool needs_multi_part_log);

  std::span<const Server> servers() const { return servers_; }
  /// The server that can hold all that any of them could have written.
  const Server& newest() const { return servers_.back(); }
  /// The server whose dumps they all load.
  const Server& common() const { return common_; }

  DisputedKeys find_disputed_keys(HeldDataset& data) const;

 private:
  explicit AnyWriter(std::vector<Server> servers);

  std::vector<Server> servers_;
  Server common_;
};

/// Sends the keys at some positions to another sink.
class KeyDiverter final : public ForwardingSink {
 public:
  /// `positions` ascend, and must outlive it.
  KeyDiverter(std::span<const std::uint64_t> positions, KeySink& aside, KeySink& next)
      : ForwardingSink(next), positions_(positions), aside_(&aside) {}

  void key(const KeyHeader& header, ValueReader& value) override;

 private:
  std::span<const std::uint64_t> positions_;
  KeySink* aside_;
  std::uint64_t position_ = 0;
};

}  // namespace rdbkit::jobs
