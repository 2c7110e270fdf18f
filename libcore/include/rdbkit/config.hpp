#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rdbkit {

/// Server settings under their redis.conf names: only those that were given, each one checked.
/// The rest take the defaults of the server that the Config is later applied to.
///
/// Names are taken in any case and in their old spellings (`ziplist`, `slave`).
/// docs/configuration.md lists them.
class Config {
 public:
  struct Entry {
    /// In lower case and in its current spelling.
    std::string name;
    std::vector<std::string> arguments;
  };

  /// Reads a redis.conf and the files that it includes, or a reply to CONFIG GET as
  /// redis-cli prints it. Settings that mean nothing to rdbkit are
  /// ignored. Throws Error, naming the file and line: kind `system` if a file cannot be read,
  /// `usage` for a line that a server would refuse.
  static Config from_file(const std::filesystem::path& path);

  /// The same for text in memory. Its `include` lines are refused.
  static Config from_text(std::string_view text);

  /// Sets one value, as CONFIG SET would: `set("maxmemory", "2gb")`. The last value given wins,
  /// except that `rename-command` accumulates. Throws Error with kind `usage` for a bad value or
  /// for a setting that rdbkit does not use, and then leaves the Config as it was.
  Config& set(std::string_view name, std::string_view value);

  /// The last value given for a setting, as it was written.
  std::optional<std::string> get(std::string_view name) const;

  /// In the order in which they were given.
  const std::vector<Entry>& entries() const noexcept { return entries_; }

  /// What looked like a mistake in the file, such as a misspelt setting that was ignored.
  const std::vector<std::string>& warnings() const noexcept { return warnings_; }

 private:
  std::vector<Entry> entries_;
  std::vector<std::string> warnings_;
};

}  // namespace rdbkit
