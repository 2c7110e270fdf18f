#include "aof/log/log_files.hpp"

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

#include "aof/log/manifest.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::aof {
namespace {

namespace fs = std::filesystem;

// Each open part costs a descriptor and a buffer. A log has more than three parts only after
// failed rewrites.
constexpr std::size_t parts_opened_in_advance = 16;
constexpr int attempts_at_a_moving_manifest = 5;

struct ManifestText {
  std::string text;
  /// The file is compressed, or in UTF-16, or starts with a byte-order mark.
  bool is_encoded = false;

  friend bool operator==(const ManifestText&, const ManifestText&) = default;
};

ManifestText read_manifest(std::shared_ptr<const Input> input, const ManifestOptions& options) {
  InputFile file{std::move(input), {.reading = options.parts.reading}};
  std::string text = read_text_file(file);
  const bool is_encoded = file.facts().size.value_or(text.size()) != text.size();
  return {std::move(text), is_encoded};
}

std::optional<ManifestText> read_if_present(const fs::path& manifest,
                                            const ManifestOptions& options) {
  if (!options.tree->is_present(manifest)) return std::nullopt;
  return read_manifest(options.tree->open(manifest), options);
}

std::string log_name_of(const fs::path& path, const Manifest& manifest) {
  if (path.extension() == manifest_suffix) return path.stem().string();
  const auto part =
      manifest.increments.empty() ? std::nullopt : PartName::parse(manifest.increments[0].name);
  return part ? part->log_name : std::string{};
}

/// One attempt at opening a log by one version of its manifest.
class ManifestOpener {
 public:
  ManifestOpener(const fs::path& path, const std::optional<ManifestText>& found,
                 const ManifestOptions& options)
      : path_(path), directory_(directory_of(path)), options_(&options) {
    if (found) {
      parsed_ = parse_manifest(found->text);
      text_size_ = found->text.size();
      if (found->is_encoded) {
        parsed_.blemishes.push_back({0, "it has a byte-order mark or is not plain text"});
      }
    } else {
      parsed_.damage.push_back({0, "the manifest is missing"});
    }
    log_.tree = options.tree;
    log_.layout = Layout::multi_part;
    log_.name = log_name_of(path, parsed_.manifest);
    log_.facts = {.name = path.string(), .size = 0, .access = {.mode = 0666}};
  }

  LogFiles open() {
    find_unlisted_parts();
    for (const ManifestFault& fault : parsed_.damage) report_damage(fault);
    if (!parsed_.damage.empty()) adopt_unlisted_parts();
    for (const ManifestFault& fault : parsed_.blemishes) {
      log_.blemishes.push_back(error_for(fault).with_advice("a server would refuse this manifest"));
    }
    if (parsed_.manifest.base) open_part(*parsed_.manifest.base);
    for (const Manifest::File& file : parsed_.manifest.increments) open_part(file);
    if (log_.parts.empty()) throw error_for({0, "there is no part of a log to salvage"});
    return std::move(log_);
  }

  const std::vector<Phrase>& warnings() const { return warnings_; }

 private:
  Error error_for(const ManifestFault& fault) const {
    return Error{ErrorKind::damaged, fault.cause}.in_file(path_.string()).at_offset(fault.offset);
  }

  void report_damage(const ManifestFault& fault) {
    if (options_->salvage == SalvageMode::off) {
      throw error_for(fault).with_advice(
          phrase("{} goes by the names of the files beside it", Remedy::salvage));
    }
    log_.lost.push_back({path_.string(), fault.offset, text_size_, fault.cause});
  }

  /// Collects the files that are named like parts of this log, and are newer than the listed ones.
  void find_unlisted_parts() {
    const Manifest& manifest = parsed_.manifest;
    const std::uint64_t last =
        manifest.increments.empty() ? 0 : manifest.increments.back().sequence;
    for (const std::string& name : log_.tree->list(directory_)) {
      const auto part = PartName::parse(name);
      if (!part || part->log_name != log_.name || manifest.loads(name)) continue;
      if (std::count(manifest.history.begin(), manifest.history.end(), part->file()) > 0) continue;
      if (part->kind != PartName::Kind::increment) {
        unlisted_bases_.push_back({name, part->sequence});
      } else if (part->sequence > last) {
        unlisted_increments_.push_back({name, part->sequence});
      }
    }
    const auto by_sequence = [](const auto& a, const auto& b) { return a.sequence < b.sequence; };
    std::sort(unlisted_bases_.begin(), unlisted_bases_.end(), by_sequence);
    std::sort(unlisted_increments_.begin(), unlisted_increments_.end(), by_sequence);
    if (parsed_.damage.empty()) judge_unlisted_increments();
  }

  /// A server lists a file before it writes to it, so records in an unlisted one mean that the
  /// manifest has lost its end.
  void judge_unlisted_increments() {
    for (const Manifest::File& file : unlisted_increments_) {
      if (log_.tree->status(directory_ / file.name).size == 0) continue;
      const std::string cause = "the manifest does not list " + quote(file.name);
      if (options_->salvage == SalvageMode::off && parsed_.blemishes.empty()) {
        warnings_.push_back(
            cause + phrase(", which is left out, as a server would; {} reads it", Remedy::salvage));
      } else {
        parsed_.damage.push_back({text_size_, cause});
      }
    }
  }

  void adopt_unlisted_parts() {
    Manifest& manifest = parsed_.manifest;
    const bool base_is_guessed = !manifest.base && !unlisted_bases_.empty();
    if (base_is_guessed) manifest.base = unlisted_bases_.back();
    const std::size_t older_bases = unlisted_bases_.size() - (base_is_guessed ? 1 : 0);
    if (manifest.increments.empty() && older_bases > 0) drop_increments_older_than_base();
    manifest.increments.insert(manifest.increments.end(), unlisted_increments_.begin(),
                               unlisted_increments_.end());

    std::string names = manifest.base ? quote(manifest.base->name) : "no base";
    for (const Manifest::File& file : manifest.increments) names += ", " + quote(file.name);
    warnings_.emplace_back("going by the files' names, the log is taken to be " + names);
  }

  /// Old parts may have been left beside the new ones. An increment that was last written before
  /// the base is already contained in it.
  void drop_increments_older_than_base() {
    const auto modified = [this](const Manifest::File& file) {
      return log_.tree->status(directory_ / file.name).modified;
    };
    while (unlisted_increments_.size() > 1 &&
           modified(unlisted_increments_.front()) <= modified(*parsed_.manifest.base)) {
      unlisted_increments_.erase(unlisted_increments_.begin());
    }
  }

  void open_part(const Manifest::File& file) {
    const auto name = PartName::parse(file.name);
    LogPart& part = log_.parts.emplace_back();
    part.path = directory_ / file.name;
    part.name = file.name;
    part.is_snapshot = name && name->kind != PartName::Kind::increment;
    part.is_missing = !log_.tree->is_present(part.path);
    if (part.is_missing && options_->salvage == SalvageMode::off) {
      throw Error{ErrorKind::damaged,
                  "the manifest lists " + quote(file.name) + ", which is missing"}
          .in_file(path_.string())
          .with_advice(
              phrase("put that file beside it, or read the other parts with {}", Remedy::salvage));
    }
    if (part.is_missing || log_.parts.size() > parts_opened_in_advance) return;

    part.file = std::make_unique<InputFile>(log_.tree->open(part.path), options_->parts);
    const FileFacts& facts = part.file->facts();
    *log_.facts.size += facts.size.value_or(0);
    log_.facts.modified = std::max(log_.facts.modified, facts.modified);
    log_.facts.access = {log_.facts.access.mode & facts.access.mode, facts.access.owner,
                         facts.access.group};
  }

  fs::path path_;
  fs::path directory_;
  const ManifestOptions* options_;
  ParsedManifest parsed_;
  std::uint64_t text_size_ = 0;
  std::vector<Manifest::File> unlisted_bases_;
  std::vector<Manifest::File> unlisted_increments_;
  std::vector<Phrase> warnings_;
  LogFiles log_;
};

}  // namespace

// A server changes the manifest before it writes to a new part or deletes an old one. So if the
// manifest reads the same after the parts were opened, they are one consistent log. That check has
// to open the path again, because a server replaces the manifest by renaming a new one over it.
LogFiles open_multi_part_log(const fs::path& manifest, const ManifestOptions& options) {
  for (int attempt = 0; attempt < attempts_at_a_moving_manifest; ++attempt) {
    const std::optional<ManifestText> text = attempt == 0 && options.opened
                                                 ? read_manifest(options.opened, options)
                                                 : read_if_present(manifest, options);
    try {
      ManifestOpener opener{manifest, text, options};
      LogFiles log = opener.open();
      if (read_if_present(manifest, options) != text) continue;
      for (const Phrase& warning : opener.warnings()) {
        options.diagnostics.warn(printable(manifest.string()) + ": " + warning);
      }
      return log;
    } catch (const Error&) {
      if (read_if_present(manifest, options) == text) throw;
    }
  }
  throw Error{ErrorKind::system, "the manifest keeps changing while it is read"}
      .in_file(manifest.string())
      .with_advice("a server is rewriting this log: try again, or work on a copy");
}

LogFiles single_file_log(const fs::path& path, std::unique_ptr<InputFile> file) {
  LogFiles log;
  log.facts = file->facts();
  const bool has_name = log.facts.size.has_value();
  const std::string name = has_name ? path.filename().string() : log.facts.name;
  const auto part_name = PartName::parse(name);
  if (part_name) {
    log.name = part_name->log_name;
  } else if (has_name) {
    log.name = compression_of_name(path) == Compression::none ? name : path.stem().string();
  }
  log.parts.push_back({.path = path,
                       .name = name,
                       .is_snapshot = part_name && part_name->kind != PartName::Kind::increment,
                       .file = std::move(file)});
  return log;
}

fs::path directory_of(const fs::path& file) {
  return file.has_parent_path() ? file.parent_path() : fs::path{"."};
}

}  // namespace rdbkit::aof
