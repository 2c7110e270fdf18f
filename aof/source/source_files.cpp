#include "aof/source/source_files.hpp"

#include <algorithm>
#include <memory>
#include <span>
#include <string>

#include "aof/log/manifest.hpp"
#include "aof/log/resync.hpp"
#include "aof/source/data_directory.hpp"
#include "aof/source/dump_source.hpp"
#include "aof/source/file_names.hpp"
#include "aof/source/text_kind.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/io/archive.hpp"
#include "libcore/io/file_kind.hpp"
#include "libcore/profile/settings.hpp"
#include "rdb/format/reader.hpp"
#include "rdb/format/trailer.hpp"
#include "rdb/format/type_bytes.hpp"

namespace rdbkit::aof {
namespace {

namespace fs = std::filesystem;
using Kind = SourceFiles::Kind;

constexpr std::size_t bytes_that_tell_the_kind = 64 * kib;
constexpr std::size_t bytes_read_twice = 2 * mib;

/// Reads a dump to see what follows it. Returns nothing if the dump is damaged or cut short.
std::optional<Kind> kind_by_reading(ByteReader& input, LoadedAs use) {
  try {
    DiscardingSink keys;
    rdb::Reader{input, {}}.drain_into(keys);
    const rdb::Trailer trailer = rdb::read_trailer(input);
    if (use == LoadedAs::log && trailer != rdb::Trailer::nothing) return Kind::log;
    if (trailer != rdb::Trailer::log) return Kind::dump;
    return use == LoadedAs::dump ? Kind::presumed_dump : Kind::log;
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::system) throw;
    return std::nullopt;
  }
}

bool claims_to_start_a_log(ByteReader& input) {
  const auto info = peek_dump_info(input);
  return info && (info->aux("aof-preamble") == "1" || info->aux("aof-base") == "1");
}

/// Empty for a file in which one cannot seek.
std::string last_bytes(const InputFile& file, std::uint64_t wanted) {
  if (!file.can_seek()) return {};
  const std::uint64_t size = file.facts().size.value_or(0);
  std::string tail(std::min(wanted, size), '\0');
  const auto bytes = file.input()->read_from(size - tail.size(), file.options().reading.stop);
  for (std::span<char> rest{tail}; !rest.empty();) rest = rest.subspan(bytes->read(rest));
  return tail;
}

/// Whether a file ends in a dump's end opcode and checksum. The last bytes of a log's record could
/// look like that too, but they would include a line end.
bool ends_like_a_dump(const InputFile& file) {
  const std::string tail = last_bytes(file, 1 + sizeof(std::uint64_t));
  return !tail.empty() && byte_at(tail.data()) == rdb::opcode::end &&
         tail.find("\r\n") == tail.npos;
}

/// Whether a file ends in log records. It decides when damage keeps the start from telling.
bool ends_like_a_log(const InputFile& file) {
  const std::string tail = last_bytes(file, bytes_read_twice);
  return tail.ends_with("\r\n") && find_first_records(tail).has_value();
}

/// Whether a file that starts with a dump is only that, or a log. Consumes nothing of `file`.
Kind kind_of_dump(InputFile& file, LoadedAs use) {
  const bool can_seek = file.can_seek();
  const bool is_large_file = can_seek && file.facts().size > bytes_that_tell_the_kind;
  const bool claims_a_log = claims_to_start_a_log(file.reader());
  std::string_view start;
  try {
    start = file.reader().peek(can_seek ? bytes_that_tell_the_kind : bytes_read_twice);
  } catch (const Error&) {
    start = file.reader().window();  // The real read will meet this error again.
  }
  if (is_large_file && !claims_a_log && ends_like_a_dump(file)) return Kind::dump;

  ByteReader known_part{start};
  const auto kind = kind_by_reading(known_part, use);
  const bool saw_what_follows = !known_part.at_end() || start.size() < bytes_that_tell_the_kind;
  if (kind && saw_what_follows && (kind == Kind::log || !claims_a_log)) return *kind;
  if (claims_a_log) return Kind::log;
  if (!can_seek) return Kind::presumed_dump;
  if (const auto whole_kind = kind_by_reading(file.second_look().reader(), use)) return *whole_kind;
  return ends_like_a_log(file) ? Kind::log : Kind::dump;
}

Kind kind_of_content(const fs::path& path, InputFile& file, LoadedAs use,
                     const OpenOptions& options) {
  ByteReader& input = file.reader();
  const auto mistake = recognise_mistaken_file(input);
  const std::string_view start = input.window();
  if (!mistake && rdb::looks_like_dump(start)) return kind_of_dump(file, use);
  if (const auto text = kind_of_text(input)) return *text;
  if (start.starts_with('*') || start.starts_with('#')) return Kind::log;
  if (start.empty() && PartName::parse(path.filename().string())) return Kind::log;

  const bool starts_with_a_hole = start.starts_with('\0') || !mistake;
  if (options.salvage != SalvageMode::off && starts_with_a_hole) {
    if (ends_like_a_dump(file)) return Kind::dump;
    const bool has_records =
        ends_like_a_log(file) || find_first_records(input.peek(bytes_read_twice)).has_value();
    return has_records ? Kind::log : Kind::dump;
  }
  throw unrecognised_file(input);
}

void apply_part_rule(const FileTree& tree, const fs::path& path, const OpenOptions& options) {
  if (options.parts == PartRule::accept) return;
  const auto manifest = manifest_that_lists(tree, path);
  if (!manifest) return;
  const std::string cause = "it is only one part of the log " + printable(manifest->string());
  if (options.parts == PartRule::warn) {
    return options.diagnostics.warn(printable(path.string()) + ": " + cause);
  }
  throw Error{ErrorKind::usage, cause}
      .in_file(path.string())
      .with_advice(
          phrase("name the directory to read the whole log, or add {} to read this file alone",
                 Remedy::accepts_part));
}

bool is_manifest(const fs::path& path, InputFile& file) {
  if (!file.facts().size) return false;
  const std::string_view start = file.reader().peek(kib).substr(0, bytes_that_tell_the_kind);
  if (looks_like_manifest(start)) return true;
  // A manifest that is empty, torn or in UTF-16 can be recognised only by its name.
  return path.extension() == manifest_suffix && !rdb::looks_like_dump(start) &&
         !start.starts_with('*') && !start.starts_with("#TS:");
}

/// `opened` is null unless the manifest is open already.
SourceFiles open_manifest(const SourceLocation& location, std::shared_ptr<const Input> opened,
                          const OpenOptions& options) {
  LogFiles log = open_multi_part_log(location.found.path, {.salvage = options.salvage,
                                                           .diagnostics = options.diagnostics,
                                                           .parts = options.for_files(),
                                                           .opened = std::move(opened),
                                                           .tree = location.tree});
  if (location.archive_damage) log.lost.push_back(*location.archive_damage);
  return {Kind::log, std::move(log)};
}

void refuse_if_nothing_decompresses(const InputFile& file) {
  const CompressionReport& report = file.compression_report();
  if (report.damage.empty() || report.plain_size != 0) return;
  throw Error{ErrorKind::damaged, report.damage + ", and no part of it can be decompressed"}
      .in_file(file.facts().name);
}

std::unique_ptr<InputFile> open_content(SourceLocation& location, const OpenOptions& options) {
  if (location.pipe) return std::move(location.pipe);
  InputOptions reading = options.for_files();
  reading.outer_damage = location.archive_damage;
  auto file = std::make_unique<InputFile>(location.tree->open(location.found.path), reading);
  if (location.is_in_archive && holds_an_archive(*file)) {
    throw file->reader()
        .error(ErrorKind::limit, "this is an archive inside an archive")
        .with_advice("unpack the outer one, or pipe this one out of it");
  }
  return file;
}

SourceFiles open_file(SourceLocation& location, const OpenOptions& options) {
  const fs::path& path = location.found.path;
  auto file = open_content(location, options);
  if (options.salvage != SalvageMode::off) refuse_if_nothing_decompresses(*file);
  if (is_manifest(path, *file)) return open_manifest(location, file->input(), options);
  if (file->facts().size) apply_part_rule(*location.tree, path, options);
  const LoadedAs use = loaded_as(path, options.config);
  const Kind kind = kind_of_content(path, *file, use, options);
  SourceFiles source{kind, single_file_log(path, std::move(file))};
  source.files.parts.front().may_be_a_plain_dump = use == LoadedAs::dump ||
                                                   use == LoadedAs::likely_dump ||
                                                   (use == LoadedAs::unknown && kind != Kind::log);
  return source;
}

}  // namespace

SourceFiles open_source_files(SourceLocation location, const OpenOptions& options) {
  if (location.failure) throw Error{*location.failure};
  if (location.open_dump) {
    auto dump = std::make_unique<InputFile>(location.open_dump(), options.for_files());
    SourceFiles source{Kind::dump, single_file_log(location.name, std::move(dump))};
    source.files.parts.front().may_be_a_plain_dump = true;
    return source;
  }
  if (!location.is_known) location = locate_one_source(location.found.path, options);
  const FoundSource& found = location.found;
  if (found.ignored_by_server) options.diagnostics.warn(found.ignored_by_server->message());
  if (found.passed_over) options.diagnostics.warn(found.passed_over->message());
  SourceFiles source =
      found.is_manifest ? open_manifest(location, nullptr, options) : open_file(location, options);
  source.ignored_by_server = found.ignored_by_server;
  source.archive_doubts = location.archive_doubts;
  return source;
}

SourceFiles open_source_files(const fs::path& given, const OpenOptions& options) {
  return open_source_files(locate_one_source(given, options), options);
}

}  // namespace rdbkit::aof
