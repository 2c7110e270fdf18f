#pragma once

#include <cstdint>
#include <vector>

#include "libcore/flow/key_flow.hpp"
#include "libcore/io/spool.hpp"
#include "rdb/format/writer.hpp"

namespace rdbkit::jobs {

/// A dataset that waits, as a dump in a Spool, for a decision that depends on all of its keys.
class HeldDataset {
 public:
  /// It can hold whatever `server` can.
  HeldDataset(const Server& server, const rdb::WriterOptions& options)
      : executor_(options.executor), writer_(spool_, server, options) {}

  /// Fill this, then call close().
  KeySink& input() { return writer_; }
  void close() { writer_.finish(); }

  /// Leaves keys out of later replays. Positions count the keys of the previous replay, from 0.
  void remove(std::vector<std::uint64_t> positions);

  void replay_into(KeySink& sink);
  /// The same with exact size hints, which takes one more pass.
  void replay_with_exact_hints_into(KeySink& sink);

 private:
  Executor* executor_;
  Spool spool_;
  rdb::Writer writer_;
  /// By position in the spool. Keys past its end are all there.
  std::vector<bool> removed_;
};

}  // namespace rdbkit::jobs
