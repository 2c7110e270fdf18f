#include "aof/source/open_source.hpp"

#include "rdb/format/dump_file.hpp"

namespace rdbkit::aof {

std::unique_ptr<KeySource> open_source(const std::filesystem::path& path,
                                       const SourceOptions& options) {
  return std::make_unique<rdb::DumpFile>(std::make_unique<InputFile>(path, options.progress),
                                         options.diagnostics);
}

}  // namespace rdbkit::aof
