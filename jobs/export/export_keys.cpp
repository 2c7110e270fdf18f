#include <atomic>

#include "jobs/export/export_writer.hpp"
#include "jobs/source/shards.hpp"
#include "rdbkit/export.hpp"

namespace rdbkit::jobs {
namespace {

/// Writes for a shard once its turn has come, so that lines keep the order of the sources.
class InTurnSink final : public ByteSink {
 public:
  InTurnSink(Shard& shard, const std::function<void(std::string_view)>& write)
      : shard_(&shard), write_(&write) {}

  void write(std::string_view bytes) override {
    shard_->await_turn();
    if (!bytes.empty()) (*write_)(bytes);
  }

 private:
  Shard* shard_;
  const std::function<void(std::string_view)>* write_;
};

}  // namespace
}  // namespace rdbkit::jobs

namespace rdbkit {

ExportResult export_keys(const Sources& sources, const std::function<void(std::string_view)>& write,
                         const ExportOptions& options, const Context& context) {
  jobs::Job job{{jobs::Purpose::reading, sources, options.source, options.target}, context};
  std::atomic<std::uint64_t> keys = 0;
  const auto shards = read_shards(job, [&](jobs::Shard& shard) {
    jobs::InTurnSink out{shard, write};
    jobs::ExportWriter writer{out, options};
    shard.drain_into(writer);
    writer.flush();
    shard.warn_of_empty_keys(writer.empty_keys());
    keys += writer.keys_written();
  });
  return {close_reading(shards, job), keys};
}

}  // namespace rdbkit
