#include "aof/source/data_directory.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "aof/log/log_files.hpp"
#include "aof/log/manifest.hpp"
#include "aof/log/record.hpp"
#include "aof/source/shard_names.hpp"
#include "libcore/base/output_paths.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "rdb/format/reader.hpp"

namespace rdbkit::aof {
namespace {

namespace fs = std::filesystem;

struct Candidates {
  std::vector<FoundSource> dumps;
  std::vector<FoundSource> logs;
  /// Dumps that are named as shards. They are not opened, so that a damaged one is not passed over.
  std::vector<FoundSource> shards;
};

/// The manifests in a directory; failing those, the ones that its parts ought to have.
std::vector<FoundSource> manifests_in(const FileTree& tree, const fs::path& directory) {
  std::set<std::string> present;
  std::set<std::string> expected;
  for (const std::string& name : tree.list(directory)) {
    if (is_never_data(name)) continue;
    if (name.ends_with(manifest_suffix) && tree.is_file(directory / name)) present.insert(name);
    if (const auto part = PartName::parse(name)) {
      expected.insert(part->log_name + std::string{manifest_suffix});
    }
  }
  std::vector<FoundSource> manifests;
  for (const std::string& name : present.empty() ? expected : present) {
    manifests.push_back({directory / name, true});
  }
  return manifests;
}

bool starts_with_a_record(std::string_view start) {
  std::vector<std::string_view> words;
  return start.starts_with("#TS:") ||
         (start.starts_with('*') && frame_record(start, words).kind != Framing::Kind::malformed);
}

void classify_file(const FileTree& tree, const fs::path& path, const Settings& settings,
                   Candidates& found) {
  const fs::path name = path.filename();
  if (name == settings.appendfilename) return found.logs.push_back({path});
  if (name == settings.dbfilename) return found.dumps.push_back({path});
  if (shard_named_by(name.native())) return found.shards.push_back({path});
  try {
    InputFile file{tree.open(path)};
    const std::string_view start = file.reader().peek(kib).substr(0, kib);
    if (starts_with_a_record(start)) {
      found.logs.push_back({path});
    } else if (rdb::looks_like_dump(start)) {
      const bool is_preamble = start.find("aof-preamble\xC0\x01") != start.npos;
      (is_preamble ? found.logs : found.dumps).push_back({path});
    }
  } catch (const Error& error) {
    // Among a directory's other files, one that cannot be read is not the server's.
    if (error.kind() == ErrorKind::limit) throw;
    if (error.kind() == ErrorKind::unsupported)
      found.dumps.push_back({path});  // A VCS of some kind.
  }
}

/// Which of a directory's subdirectories are searched for a log.
enum class LogDirectories { all, only_appenddirname };

Candidates candidates_in(const FileTree& tree, const fs::path& directory, const Settings& settings,
                         LogDirectories searched) {
  Candidates found;
  found.logs = manifests_in(tree, directory);
  const bool has_log_parts = !found.logs.empty();
  for (const std::string& name : tree.list(directory)) {
    const fs::path path = directory / name;
    if (is_never_data(name) || PartName::parse(name)) continue;
    if (tree.is_file(path)) {
      if (!has_log_parts || name == settings.dbfilename) classify_file(tree, path, settings, found);
      continue;
    }
    const bool is_the_servers = name == settings.appenddirname;
    if (has_log_parts || !(is_the_servers || searched == LogDirectories::all)) continue;
    try {
      for (const FoundSource& manifest : manifests_in(tree, path)) found.logs.push_back(manifest);
    } catch (const Error&) {
      if (is_the_servers) throw;  // Others, such as lost+found, may be closed to us.
    }
  }
  return found;
}

Phrase advice_on_naming_shards(Naming naming) {
  if (naming == Naming::by_path) return "name the shards to read";
  return phrase("name each shard to read with {}", Remedy::members);
}

void refuse_repeated_shards(const std::vector<FoundSource>& shards, Naming naming) {
  std::map<std::optional<std::string>, std::string> files;
  for (const FoundSource& shard : shards) {
    const std::string name = shard.path.filename().string();
    const auto [earlier, is_new] = files.emplace(shard_named_by(name), name);
    if (is_new) continue;
    throw Error{ErrorKind::usage, "this directory holds one shard twice, as " +
                                      printable(earlier->second) + " and " + printable(name)}
        .in_file(shard.path.parent_path().string())
        .with_advice(advice_on_naming_shards(naming));
  }
}

/// Leaves only the one that a server would load, if it is there.
void prefer(std::vector<FoundSource>& sources, const std::vector<fs::path>& paths_in_order) {
  for (const fs::path& path : paths_in_order) {
    const auto found = std::find_if(sources.begin(), sources.end(),
                                    [&](const FoundSource& source) { return source.path == path; });
    if (found == sources.end()) continue;
    sources = {FoundSource{*found}};
    return;
  }
}

std::string describe(const std::vector<FoundSource>& sources, std::string_view kind) {
  return list_briefly(sources, [kind](const FoundSource& source) {
    return "the " + std::string{kind} + ' ' + printable(source.path.string());
  });
}

Phrase advice_on_choosing(const Candidates& found, Naming naming) {
  if (found.dumps.empty() || found.logs.empty()) return one_or_all_as_shards(naming);
  return (naming == Naming::by_path
              ? Phrase{"name the one to read"}
              : phrase("name the one to read with {}", Remedy{Remedy::members, "PATH"})) +
         ", or give the server's `appendonly`: with yes it loads only its log, and with no only "
         "its dump";
}

Error notice_of_empty_start(const fs::path& ignored, const Settings& settings) {
  const bool loads_log = settings.appendonly.value_or(false);
  return Error{ErrorKind::usage, loads_log ? "a server with `appendonly yes` ignores this and "
                                             "starts empty, since it loads only the log " +
                                                 quote(settings.appendfilename)
                                           : "a server with `appendonly no` ignores this and "
                                             "starts empty, since it loads only the dump " +
                                                 quote(settings.dbfilename)}
      .in_file(ignored.string())
      .with_advice(loads_log ? phrase("{} makes that log of it", Remedy::rewrite_log)
                             : phrase("{} makes that dump of it", Remedy::convert));
}

std::optional<Error> notice_of_shards_beside(const fs::path& chosen,
                                             std::vector<FoundSource> shards, Naming naming) {
  std::erase_if(shards, [&](const FoundSource& shard) { return shard.path == chosen; });
  if (shards.empty()) return std::nullopt;
  const std::string names = list_briefly(
      shards, [](const FoundSource& shard) { return printable(shard.path.filename().string()); });
  return Error{ErrorKind::usage, "only this is read, and not the shards in the directory: " + names}
      .in_file(chosen.string())
      .with_advice(advice_on_naming_shards(naming));
}

std::optional<Manifest> manifest_at(const FileTree& tree, const fs::path& path) {
  try {
    InputFile file{tree.open(path)};
    return parse_manifest(read_text_file(file)).manifest;
  } catch (const Error&) {
    return std::nullopt;
  }
}

}  // namespace

std::vector<FoundSource> find_sources_in(const FileTree& tree, const fs::path& directory,
                                         const Profile& server, Naming naming) {
  const Settings& settings = server.settings;
  Candidates found = candidates_in(tree, directory, settings, LogDirectories::all);
  if (found.shards.size() > 1 && found.dumps.empty() && found.logs.empty()) {
    refuse_repeated_shards(found.shards, naming);
    return found.shards;
  }
  found.dumps.insert(found.dumps.end(), found.shards.begin(), found.shards.end());
  // After a rollback to Redis 6, the newer server's log is still there.
  if (!server.server.features.multi_part_log) {
    prefer(found.logs, {directory / settings.appendfilename});
  }
  const std::string manifest = settings.appendfilename + std::string{manifest_suffix};
  prefer(found.dumps, {directory / settings.dbfilename});
  const std::vector<fs::path> log_paths{directory / manifest,
                                        directory / settings.appenddirname / manifest,
                                        directory / settings.appendfilename};
  prefer(found.logs, log_paths);
  if (settings.appendonly && !found.dumps.empty() && !found.logs.empty()) {
    (*settings.appendonly ? found.dumps : found.logs).clear();
  }
  if (found.dumps.size() + found.logs.size() == 1) {
    const bool is_log = found.dumps.empty();
    FoundSource source = is_log ? found.logs.front() : found.dumps.front();
    // Whoever names a log's own directory has chosen the log.
    const bool was_named = source.is_manifest && source.path == directory / source.path.filename();
    const bool has_its_name = is_log
                                  ? std::count(log_paths.begin(), log_paths.end(), source.path) != 0
                                  : source.path == directory / settings.dbfilename;
    if (settings.appendonly && !was_named && (*settings.appendonly != is_log || !has_its_name)) {
      source.ignored_by_server = notice_of_empty_start(source.path, settings);
    }
    source.passed_over = notice_of_shards_beside(source.path, found.shards, naming);
    return {source};
  }
  if (found.dumps.empty() && found.logs.empty()) {
    throw Error{ErrorKind::damaged, "this directory holds neither a dump nor a log"}.in_file(
        directory.string());
  }
  const std::string_view conjunction = found.dumps.empty() || found.logs.empty() ? "" : " and ";
  throw Error{ErrorKind::usage, "this directory holds " + describe(found.dumps, "dump") +
                                    std::string{conjunction} + describe(found.logs, "log")}
      .in_file(directory.string())
      .with_advice(advice_on_choosing(found, naming));
}

bool holds_data(const FileTree& tree, const fs::path& directory, const Settings& settings) {
  const Candidates found =
      candidates_in(tree, directory, settings, LogDirectories::only_appenddirname);
  return !found.dumps.empty() || !found.logs.empty() || !found.shards.empty();
}

bool is_log_directory(const FileTree& tree, const fs::path& directory) {
  return !manifests_in(tree, directory).empty();
}

bool is_never_data(const std::string& name) {
  return name.starts_with("temp-") || is_temporary_path(name) || name.starts_with("._");
}

Phrase one_or_all_as_shards(Naming naming) {
  if (naming == Naming::by_path) return "name the one to read, or name them all as shards";
  return phrase("name the one to read with {}, or repeat that to name them all as shards",
                Remedy{Remedy::members, "PATH"});
}

std::optional<fs::path> manifest_that_lists(const FileTree& tree, const fs::path& file) {
  std::vector<FoundSource> manifests;
  try {
    manifests = manifests_in(tree, directory_of(file));
  } catch (const Error&) {
    // A file may be readable in a directory that cannot be listed.
  }
  for (const FoundSource& found : manifests) {
    const auto manifest = manifest_at(tree, found.path);
    if (manifest && manifest->loads(file.filename().string())) return found.path;
  }
  return std::nullopt;
}

bool holds_only_a_log(const fs::path& directory) {
  const auto disk = files_on_disk();
  const std::vector<std::string> names = disk->list(directory);
  return std::all_of(names.begin(), names.end(), [&](const std::string& name) {
    const fs::path path = directory / name;
    if (!disk->is_file(path)) return false;
    if (!name.ends_with(manifest_suffix)) {
      return PartName::parse(name) || manifest_that_lists(*disk, path);
    }
    const auto manifest = manifest_at(*disk, path);  // Other programs use that ending too.
    return manifest && (manifest->base || !manifest->increments.empty());
  });
}

}  // namespace rdbkit::aof
