#include <cstdint>

#include "jobs/export/export_writer.hpp"
#include "jobs/source/shards.hpp"
#include "rdbkit/export.hpp"

namespace rdbkit::jobs {
namespace {

class CallbackSink final : public ByteSink {
 public:
  explicit CallbackSink(const std::function<void(std::string_view)>& write) : write_(&write) {}

  void write(std::string_view bytes) override {
    if (!bytes.empty()) call_back([&] { (*write_)(bytes); });
  }

 private:
  const std::function<void(std::string_view)>* write_;
};

}  // namespace
}  // namespace rdbkit::jobs

namespace rdbkit {

ExportResult export_keys(const Sources& sources, const std::function<void(std::string_view)>& write,
                         const ExportOptions& options, const Context& context) {
  jobs::require_callback(write);
  return jobs::run_job(
      {jobs::Purpose::reading, sources, options.source, options.target}, context,
      [&](jobs::Job& job) {
        jobs::CallbackSink out{write};
        std::uint64_t keys = 0;
        const auto shards = read_shards(job, jobs::Overlap::replays, [&](jobs::Shard& shard) {
          const std::optional<Server>& server = shard.facts().writer;
          jobs::ExportWriter writer{out, options, server && server->family == Family::valkey};
          shard.drain_into(writer);
          writer.flush();
          shard.warn_of_empty_keys(writer.empty_keys());
          keys += writer.keys_written();
        });
        return ExportResult{close_reading(shards, job), keys};
      });
}

}  // namespace rdbkit
