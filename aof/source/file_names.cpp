#include "aof/source/file_names.hpp"

#include <string>

#include "aof/log/manifest.hpp"
#include "libcore/base/compression.hpp"
#include "libcore/profile/server.hpp"
#include "libcore/profile/settings.hpp"

namespace rdbkit::aof {

LoadedAs loaded_as(const std::filesystem::path& file, const Config& config) {
  const std::string name =
      (compression_of_name(file) == Compression::none ? file.filename() : file.stem()).string();
  const Settings settings = resolve_settings(config, newest_redis());
  if (name == settings.appendfilename || PartName::parse(name)) return LoadedAs::log;
  if (name == settings.dbfilename) return LoadedAs::dump;
  if (name.ends_with(".rdb")) return LoadedAs::likely_dump;
  return name.ends_with(".aof") ? LoadedAs::log : LoadedAs::unknown;
}

}  // namespace rdbkit::aof
