#include "aof/source/source_location.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "aof/source/archive_search.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/io/archive.hpp"

namespace rdbkit::aof {
namespace {

namespace fs = std::filesystem;

bool is_pipe_or_device(const fs::path& given) {
  return given == "-" || files_on_disk()->status(given).type == FileStatus::Type::other;
}

std::vector<SourceLocation> locations_in(const Archive& archive, const OpenOptions& options) {
  std::vector<SourceLocation> locations;
  for (const fs::path& path : choose_in_archive(*archive.files, options)) {
    std::vector<FoundSource> sources{{path}};
    if (archive.files->is_directory(path)) {
      sources = find_sources_in(*archive.files, path, writer_profile(options), Naming::by_member);
    }
    for (FoundSource& found : sources) {
      locations.push_back({.tree = archive.files,
                           .found = std::move(found),
                           .is_in_archive = true,
                           .archive_damage = archive.damage,
                           .archive_doubts = archive.doubts});
    }
  }
  return locations;
}

std::vector<SourceLocation> locate_in_archive(InputFile& file, const OpenOptions& options) {
  const Archive archive = open_archive(
      file,
      {.reading = options.for_files(),
       .is_needed = [&](std::string_view path) { return is_needed_for_members(path, options); },
       .diagnostics = options.diagnostics});
  try {
    return locations_in(archive, options);
  } catch (const Error& error) {
    if (!archive.damage || error.kind() != ErrorKind::damaged) throw;
    throw Error{ErrorKind::damaged, archive.damage->cause + ", and no data is left to salvage"}
        .in_file(archive.damage->file)
        .at_offset(archive.damage->begin);
  }
}

/// Empty if no data is left. It may be the member without a header, which a salvage of the raw
/// bytes can still read.
std::vector<SourceLocation> locate_in_headless_tar(InputFile& file, const OpenOptions& options) {
  try {
    std::vector<SourceLocation> locations = locate_in_archive(file, options);
    const SourceLocation& first = locations.front();
    if (holds_data(*first.tree, first.found.path.parent_path(), writer_profile(options).settings))
      return locations;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
  }
  return {};
}

/// Opens a file only to see how its content starts. That is no progress, and needs a salvage only
/// if nothing decompresses without one.
std::unique_ptr<InputFile> glance_at(const std::shared_ptr<const Input>& input,
                                     const InputOptions& reading) {
  InputOptions glance{.reading = {.stop = reading.reading.stop}};
  auto file = std::make_unique<InputFile>(input, glance);
  if (reading.on_damage == OnDamage::fail) return file;
  try {
    file->reader().peek(1);
    return file;
  } catch (const Error&) {
    glance.on_damage = OnDamage::salvage;
    return std::make_unique<InputFile>(input, glance);
  }
}

std::vector<SourceLocation> locate_shards(const fs::path& given, const OpenOptions& options) {
  std::vector<SourceLocation> locations;
  if (const auto disk = files_on_disk(); given != "-" && disk->is_directory(given)) {
    for (FoundSource& found :
         find_sources_in(*disk, given, writer_profile(options), Naming::by_path)) {
      locations.push_back({.found = std::move(found)});
    }
    return locations;
  }
  // A file gets only a glance, so that a job with many sources need not keep them all open.
  const auto input = open_input(given);
  const bool is_file = input->has_random_access();
  auto file = is_file ? glance_at(input, options.for_files())
                      : std::make_unique<InputFile>(input, options.for_files());
  if (holds_an_archive(*file)) return locate_in_archive(*file, options);
  if (options.salvage != SalvageMode::off && holds_a_headless_tar(*file)) {
    if (!is_file || !options.members.empty()) return locate_in_archive(*file, options);
    if (auto found = locate_in_headless_tar(*file, options); !found.empty()) return found;
  }
  locations.push_back({.found = {given}, .pipe = is_file ? nullptr : std::move(file)});
  return locations;
}

}  // namespace

std::vector<SourceLocation> locate_sources(const Sources& sources, const OpenOptions& options,
                                           const LocateElsewhere& elsewhere) {
  std::vector<SourceLocation> all;
  for (std::size_t i = 0; i < sources.size(); ++i) {
    const std::string& given = sources[i];
    std::vector<SourceLocation> shards = elsewhere ? elsewhere(i) : std::vector<SourceLocation>{};
    for (SourceLocation& shard : shards) {
      shard.source = i;
      all.push_back(std::move(shard));
    }
    if (!shards.empty()) continue;
    try {
      if (i != 0 && is_pipe_or_device(given)) {
        shards.push_back({.found = {given}, .is_known = false});
      } else {
        shards = locate_shards(given, options);
      }
    } catch (const Error& error) {
      shards.push_back({.failure = error});
    }
    for (SourceLocation& shard : shards) {
      shard.name = shards.size() > 1 ? shard.found.path.string()
                   : given == "-"    ? "standard input"
                                     : given;
      shard.source = i;
      all.push_back(std::move(shard));
    }
  }
  const auto may_be_in_archive = [](const SourceLocation& location) {
    return location.is_in_archive || !location.is_known || location.failure;
  };
  if (!options.members.empty() && std::ranges::none_of(all, may_be_in_archive)) {
    throw Error{ErrorKind::usage,
                phrase("{} is for a tar or zip archive, and no source is one", Remedy::members)};
  }
  return all;
}

SourceLocation locate_one_source(const fs::path& given, const OpenOptions& options) {
  std::vector<SourceLocation> shards = locate_shards(given, options);
  if (shards.size() == 1) return std::move(shards.front());
  Error error{ErrorKind::usage,
              fmt::format("it holds {} shards, and only one can be read here", shards.size())};
  throw error.in_file(given == "-" ? "standard input" : given.string())
      .with_advice(is_pipe_or_device(given) ? "save it as a file, or make it the first source"
                                            : "name one of them");
}

}  // namespace rdbkit::aof
