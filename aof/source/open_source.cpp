#include "aof/source/open_source.hpp"

#include "aof/replay/replayed_log.hpp"
#include "aof/source/dump_source.hpp"
#include "aof/source/source_files.hpp"

namespace rdbkit::aof {

std::unique_ptr<KeySource> open_source(const std::filesystem::path& path,
                                       const SourceOptions& options) {
  SourceFiles source = open_source_files(path, options);
  if (source.kind == SourceFiles::Kind::log) {
    return std::make_unique<ReplayedLog>(std::move(source.files), options);
  }
  return open_dump(std::move(source.files.parts.front().file), options);
}

}  // namespace rdbkit::aof
