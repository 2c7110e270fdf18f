#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "aof/log/dataset_commands.hpp"
#include "libcore/keyspace/keyspace.hpp"
#include "rdbkit/file_system.hpp"
#include "rdbkit/propagation_sink.hpp"

namespace rdbkit::aof {

/// Appends what a keyspace propagates to one file, and syncs it as `appendfsync` says.
///
/// The first failure is final, since records after a missing one would build the wrong data, and a
/// second fsync does not bring back what the first one lost.
class Appender final : public PropagationSink {
 public:
  /// `size` is that of the file.
  Appender(Keyspace& keyspace, std::unique_ptr<WritableFile> file, std::uint64_t size);
  Appender(const Appender&) = delete;
  Appender& operator=(const Appender&) = delete;
  ~Appender() override;

  void record(std::uint32_t db, std::span<const std::string_view> words) override;
  void commit() override;
  void tick() override;

  void sync();
  /// Refuses all further records, for that reason.
  void fail(const Error& cause);

  std::uint64_t size() const { return size_; }

 private:
  template <class Action>
  void guarded(Action action);
  void sync_in_background_if_due();

  Keyspace* keyspace_;
  /// Shared with the background jobs.
  std::shared_ptr<WritableFile> file_;
  std::uint64_t size_;
  std::uint64_t size_at_last_sync_;
  std::chrono::microseconds last_sync_;
  std::optional<UnixMs> stamped_second_;
  std::optional<Error> failure_;

  std::string pending_;
  StringSink pending_sink_{pending_};
  RespWriter resp_{pending_sink_};
  DatabaseSelector database_{resp_};
};

}  // namespace rdbkit::aof
