#include "aof/store/appender.hpp"

#include "aof/log/base_writer.hpp"

namespace rdbkit::aof {

Appender::Appender(Keyspace& keyspace, std::unique_ptr<WritableFile> file, std::uint64_t size)
    : keyspace_(&keyspace),
      file_(std::move(file)),
      size_(size),
      size_at_last_sync_(size),
      last_sync_(keyspace.clock().elapsed()) {}

Appender::~Appender() {
  try {
    keyspace_->workers().fsync.wait_until_idle();
    // Closing the last descriptor of a deleted file frees its blocks, which can take long.
    keyspace_->workers().close.submit([file = std::move(file_)] {});
    keyspace_->workers().fsync.rethrow_failure();
  } catch (const std::exception&) {
    // It concerns this file, and must not be blamed on the next.
  }
}

template <class Action>
void Appender::guarded(Action action) {
  if (failure_) throw *failure_;
  try {
    action();
  } catch (const Error& error) {
    fail(error);
    throw *failure_;
  } catch (...) {
    fail({ErrorKind::system, "a change could not be logged"});
    throw;
  }
}

void Appender::fail(const Error& cause) {
  if (failure_) return;
  failure_ = cause;
  failure_->with_advice("the log is behind the engine until a rewrite succeeds");
  pending_ = {};
}

void Appender::record(std::uint32_t db, std::span<const std::string_view> words) {
  guarded([&] {
    const UnixMs second = keyspace_->now() / 1000;
    if (pending_.empty() && keyspace_->settings().aof_timestamp_enabled &&
        stamped_second_ != second) {
      write_timestamp(pending_sink_, keyspace_->now());
      stamped_second_ = second;
    }
    database_.select(db);
    resp_.command(words);
  });
}

void Appender::commit() {
  guarded([this] {
    file_->write(pending_);
    size_ += pending_.size();
    pending_.clear();
    if (pending_.capacity() > mib) pending_.shrink_to_fit();
  });
  keyspace_->settings().appendfsync == AppendFsync::always ? sync() : tick();
}

void Appender::tick() {
  if (failure_ || keyspace_->settings().appendfsync != AppendFsync::everysec) return;
  guarded([this] { sync_in_background_if_due(); });
}

void Appender::sync_in_background_if_due() {
  const std::chrono::microseconds now = keyspace_->clock().elapsed();
  if (now - last_sync_ < std::chrono::seconds{1}) return;
  BackgroundWorker& worker = keyspace_->workers().fsync;
  if (!worker.idle()) return;
  worker.rethrow_failure();
  if (size_ == size_at_last_sync_) return;
  worker.submit([file = file_] { file->sync(); });
  last_sync_ = now;
  size_at_last_sync_ = size_;
}

void Appender::sync() {
  guarded([this] {
    BackgroundWorker& worker = keyspace_->workers().fsync;
    worker.wait_until_idle();
    worker.rethrow_failure();
    file_->sync();
    size_at_last_sync_ = size_;
  });
}

}  // namespace rdbkit::aof
