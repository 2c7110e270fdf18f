#include "jobs/restore/source_passes.hpp"

#include <utility>

#include "rdb/format/reader.hpp"
#include "rdb/source/dump_file.hpp"

namespace rdbkit::jobs {
namespace {

/// Reports progress key by key, for data that does not come straight from a file.
class KeyProgress final : public ForwardingSink {
 public:
  KeyProgress(KeySink& next, ProgressMeter& progress, std::uint64_t bytes, std::uint64_t keys)
      : ForwardingSink(next), progress_(&progress), bytes_per_key_(bytes / std::max(keys, 1UL)) {
    progress.expect(bytes_per_key_ * keys);
  }

  void key(const KeyHeader& header, ValueReader& value) override {
    ForwardingSink::key(header, value);
    if (bytes_per_key_ != 0) progress_->advance(bytes_per_key_);
  }

 private:
  ProgressMeter* progress_;
  std::uint64_t bytes_per_key_;
};

/// `source` is of the kind `dump`, and is not a pipe.
std::unique_ptr<KeySource> read_again(const KeySource& source) {
  const auto& dump = dynamic_cast<const rdb::DumpFile&>(source);
  if (!dump.input().has_changed()) return dump.read_again();
  throw Error{ErrorKind::system, "the file has changed since it was checked"}
      .in_file(dump.input().name())
      .with_advice("restore from a copy that no server writes to");
}

}  // namespace

SourcePasses::SourcePasses(Job& job, Conversion conversion)
    : job_(&job), conversion_(std::move(conversion)) {}

std::string SourcePasses::single_pass_source() const {
  if (set_aside_) return {};
  for (const KeySource* source : job_->sources()) {
    const SourceInfo& info = source->info();
    const bool streams = info.kind == SourceKind::dump || info.kind == SourceKind::json_lines;
    if (streams && !info.file.size) return info.file.name;
  }
  return {};
}

void SourcePasses::set_aside() {
  auto spool = std::make_unique<Spool>();
  rdb::Writer writer{*spool, *conversion_.target, {.executor = &job_->executor()}};
  drain_into(writer, Progress::Step::reading);
  writer.finish();
  set_aside_ = std::move(spool);
}

void SourcePasses::drain_into(KeySink& sink, Progress::Step step) {
  const bool is_first_pass = !std::exchange(has_been_drained_, true);
  std::vector<KeySource*> sources{job_->sources().begin(), job_->sources().end()};
  // The first pass goes on with the step that opened the sources, whose total already holds their
  // sizes.
  if (!is_first_pass) job_->progress().begin(step);
  if (set_aside_) return drain_set_aside(sink);

  std::vector<std::unique_ptr<KeySource>> reopened;
  std::uint64_t replayed_bytes = 0;
  for (std::size_t i = 0; i < sources.size() && !is_first_pass; ++i) {
    if (sources[i]->info().kind == SourceKind::dump) {
      sources[i] = reopened.emplace_back(read_again(*sources[i])).get();
    } else {
      replayed_bytes += sources[i]->info().plain_size;
    }
  }
  KeyProgress counted{sink, job_->progress(), replayed_bytes, account_.written};
  KeySink& first = replayed_bytes == 0 ? sink : counted;
  account_ =
      run_pipeline(sources, conversion_, [&first](const Profile&) -> KeySink& { return first; });
  conversion_.diagnostics = {};
  conversion_.on_loss = nullptr;
}

void SourcePasses::drain_set_aside(KeySink& sink) {
  KeyProgress counted{sink, job_->progress(), set_aside_->size(), account_.written};
  const std::unique_ptr<ByteReader> bytes = set_aside_->reader({}, {.executor = &job_->executor()});
  rdb::Reader{*bytes, {}}.drain_into(counted);
}

}  // namespace rdbkit::jobs
