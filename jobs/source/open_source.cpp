#include "jobs/source/open_source.hpp"

#include "aof/replay/replayed_log.hpp"
#include "aof/source/dump_source.hpp"
#include "aof/source/source_files.hpp"
#include "aof/text/text_source.hpp"

namespace rdbkit::jobs {

std::unique_ptr<KeySource> open_source(aof::SourceFiles source, const aof::OpenOptions& options) {
  if (source.is_text()) return aof::open_text(std::move(source), options);
  if (source.kind == aof::SourceFiles::Kind::log) {
    return std::make_unique<aof::ReplayedLog>(std::move(source.files), options);
  }
  return aof::open_dump(std::move(source.files.parts.front().file), options);
}

}  // namespace rdbkit::jobs
