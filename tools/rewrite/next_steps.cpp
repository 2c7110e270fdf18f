#include "tools/rewrite/next_steps.hpp"

#include <fmt/core.h>

#include "libcore/base/text.hpp"
#include "libcore/io/compression.hpp"

namespace rdbkit::tools {

std::string steps_to_install(const aof::LogOutput& log, const std::filesystem::path& path,
                             const Profile& target) {
  const std::string name = printable(log.name());
  const std::string directory = printable(target.settings.appenddirname);
  const bool is_directory = log.layout() == aof::Layout::multi_part;
  // A server that finds a manifest ignores a single file.
  const std::string old_log = is_directory                            ? directory
                              : target.server.features.multi_part_log ? name + " and " + directory
                                                                      : name;
  const std::string result = path == "-" ? "the output" : printable(path.string());
  return fmt::format(
      "To put it in place:\n"
      "  1. Stop the server. What it has written since the source was read is not in the result.\n"
      "  2. In its data directory, move any {} aside.\n"
      "  3. {} {} there as {}, owned by the server's user.\n"
      "  4. Start it with 'appendonly yes'{} and 'appendfilename {}'.",
      old_log, compression_of_name(path) == Compression::none ? "Move" : "Decompress", result,
      is_directory ? directory : name, is_directory ? ", 'appenddirname " + directory + "'" : "",
      name);
}

}  // namespace rdbkit::tools
