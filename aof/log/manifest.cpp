#include "aof/log/manifest.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "libcore/base/bytes.hpp"
#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"
#include "libcore/base/words.hpp"

namespace rdbkit::aof {
namespace {

constexpr std::size_t longest_manifest_line = 1024;
constexpr std::string_view too_long = "it is longer than 1024 bytes";
constexpr std::string_view blank_characters = " \t\r\n";
constexpr std::string_view utf8_mark = "\xEF\xBB\xBF";
/// In the order of PartName::Kind.
constexpr std::array<std::string_view, 3> part_suffixes{".base.rdb", ".base.aof", ".incr.aof"};

bool is_plain_file_name(std::string_view name) {
  return !name.empty() && name != "." && name != ".." &&
         name.find_first_of(std::string_view{"/\\\0", 3}) == name.npos;
}

std::optional<std::string_view> value_of(const std::vector<std::string>& pairs,
                                         std::string_view key) {
  std::optional<std::string_view> value;
  for (std::size_t i = 0; i + 1 < pairs.size(); i += 2) {
    if (equals_ignoring_case(pairs[i], key)) value = pairs[i + 1];
  }
  return value;
}

std::size_t count_key(const std::vector<std::string>& pairs, std::string_view key) {
  std::size_t count = 0;
  for (std::size_t i = 0; i < pairs.size(); i += 2)
    count += equals_ignoring_case(pairs[i], key) ? 1 : 0;
  return count;
}

/// Returns what is wrong with the line, if anything.
std::optional<std::string> add_line(Manifest& manifest, std::string_view line) {
  const auto pairs = split_words(line);
  if (!pairs) return "a quote is not closed";
  const auto name = value_of(*pairs, "file");
  const auto number = value_of(*pairs, "seq");
  const auto type = value_of(*pairs, "type");
  if (pairs->size() % 2 != 0 || !name || !number || !type) {
    return "expected \"file NAME seq NUMBER type LETTER\" but found " + quote(line);
  }
  if (count_key(*pairs, "file") > 1) return "it names several files: each needs a line ended by LF";
  if (!is_plain_file_name(*name)) return quote(*name) + " is a path, not the name of a file";
  const auto sequence = parse_unsigned(*number);
  if (!sequence || *sequence == 0 || *sequence >= INT64_MAX) {
    return quote(*number) + " is not a sequence number";
  }

  const Manifest::File file{std::string{*name}, *sequence};
  if (type->starts_with('h')) {
    manifest.history.push_back(file);
  } else if (type->starts_with('b')) {
    if (manifest.base) return "there is a base already";
    manifest.base = file;
  } else if (type->starts_with('i')) {
    if (!manifest.increments.empty() && manifest.increments.back().sequence >= file.sequence) {
      return "the sequence numbers of the incremental files do not rise";
    }
    manifest.increments.push_back(file);
  } else {
    return quote(*type) + " is not one of the types b, i and h";
  }
  return std::nullopt;
}

std::string quoted_if_needed(std::string_view name) {
  const auto is_plain = [](char c) {
    return c > ' ' && c <= '~' && c != '"' && c != '\'' && c != '\\';
  };
  if (std::all_of(name.begin(), name.end(), is_plain)) return std::string{name};
  std::string quoted = "\"";
  for (const char c : name) {
    quoted += is_plain(c) || c == ' ' ? std::string(1, c) : fmt::format("\\x{:02x}", byte_at(&c));
  }
  return quoted + '"';
}

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, std::min(text.find('\n'), text.size() - 1) + 1);
  text.remove_prefix(line.size());
  return line;
}

bool is_blank(std::string_view line) {
  return line.find_first_not_of(blank_characters) == line.npos;
}

}  // namespace

bool Manifest::loads(std::string_view name) const {
  return (base && base->name == name) ||
         std::any_of(increments.begin(), increments.end(),
                     [name](const File& file) { return file.name == name; });
}

std::string Manifest::text() const {
  std::string text;
  const auto add = [&text](const File& file, char type) {
    text +=
        fmt::format("file {} seq {} type {}\n", quoted_if_needed(file.name), file.sequence, type);
  };
  if (base) add(*base, 'b');
  for (const File& file : history) add(file, 'h');
  for (const File& file : increments) add(file, 'i');
  return text;
}

ParsedManifest parse_manifest(std::string_view text) {
  ParsedManifest parsed;
  std::string_view rest = text;
  for (std::size_t number = 1; !rest.empty(); ++number) {
    const std::uint64_t offset = text.size() - rest.size();
    const std::string_view line = take_line(rest);
    const auto fault = [&](std::string_view cause) {
      return ManifestFault{offset, fmt::format("line {}: {}", number, cause)};
    };
    if (line.starts_with('#')) {
      if (line.size() > longest_manifest_line) parsed.blemishes.push_back(fault(too_long));
    } else if (is_blank(line)) {
      parsed.blemishes.push_back(fault("it is blank"));
    } else if (line[line.find_first_not_of(blank_characters)] == '#') {
      parsed.blemishes.push_back(fault("a comment must start in the first column"));
    } else if (const auto cause = add_line(parsed.manifest, line)) {
      parsed.damage.push_back(fault(*cause));
    } else if (line.size() > longest_manifest_line) {
      parsed.blemishes.push_back(fault(too_long));
    } else if (!line.ends_with('\n')) {
      parsed.blemishes.push_back(fault("it does not end with a newline"));
    }
  }
  if (parsed.damage.empty() && !parsed.manifest.base && parsed.manifest.increments.empty()) {
    parsed.damage.push_back({0, "the manifest lists no file to load"});
  }
  return parsed;
}

bool looks_like_manifest(std::string_view start) {
  if (start.starts_with(utf8_mark)) start.remove_prefix(utf8_mark.size());
  while (!start.empty()) {
    const std::string_view line = take_line(start);
    if (is_blank(line) || line[line.find_first_not_of(blank_characters)] == '#') continue;
    const auto pairs = split_words(line);
    return pairs && value_of(*pairs, "file") && value_of(*pairs, "seq");
  }
  return false;
}

std::optional<PartName> PartName::parse(std::string_view name) {
  for (std::size_t kind = 0; kind < part_suffixes.size(); ++kind) {
    if (!name.ends_with(part_suffixes[kind])) continue;
    const std::string_view stem = name.substr(0, name.size() - part_suffixes[kind].size());
    const std::size_t dot = stem.rfind('.');
    const auto sequence = dot == stem.npos ? std::nullopt : parse_unsigned(stem.substr(dot + 1));
    if (!sequence) break;
    return PartName{std::string{stem.substr(0, dot)}, *sequence, static_cast<Kind>(kind)};
  }
  return std::nullopt;
}

Manifest::File PartName::file() const {
  const std::string_view suffix = part_suffixes[static_cast<std::size_t>(kind)];
  return {fmt::format("{}.{}{}", log_name, sequence, suffix), sequence};
}

}  // namespace rdbkit::aof
