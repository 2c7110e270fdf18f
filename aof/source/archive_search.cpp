#include "aof/source/archive_search.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <string>

#include "aof/log/manifest.hpp"
#include "aof/source/data_directory.hpp"
#include "libcore/base/limits.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::aof {
namespace {

namespace fs = std::filesystem;

/// Whether `inner` is `outer` or lies below it. Both are normal paths of members.
bool is_member_within(std::string_view inner, std::string_view outer) {
  return outer.empty() ||
         (inner.starts_with(outer) && (inner.size() == outer.size() || inner[outer.size()] == '/'));
}

/// Looks for data sets at and below one directory of an archive.
class DataSetSearch {
 public:
  DataSetSearch(const ArchiveTree& archive, const OpenOptions& options)
      : archive_(&archive), options_(&options), server_(writer_profile(options)) {}

  fs::path choose_below(const fs::path& top) {
    collect(top);
    std::vector<fs::path> sets;
    for (const fs::path& directory : directories_) {
      const bool is_log_of_a_set = is_log_directory(*archive_, directory) &&
                                   std::ranges::binary_search(sets, directory.parent_path());
      if (!is_log_of_a_set && holds_data(*archive_, directory, server_.settings)) {
        sets.push_back(directory);
      }
    }
    // A lone file is judged like any other source, which also tells what is wrong with it.
    if (sets.empty() && files_.size() == 1) return files_.front();
    if (sets.empty()) throw without_data(top);

    // A server loads what lies in its directory, whatever copies are kept further down.
    const auto is_below_first = [&](const fs::path& set) {
      return is_member_within(member_of(set), member_of(sets.front()));
    };
    if (!std::ranges::all_of(sets, is_below_first)) {
      throw Error{ErrorKind::usage, "it holds several data sets: " + listed(sets)}
          .in_file(top.string())
          .with_advice(one_or_all_as_shards(Naming::by_member));
    }
    fs::path chosen = sets.front();
    sets.erase(sets.begin());
    if (!sets.empty()) {
      options_->diagnostics.warn(phrase("{}: the data in {} is not read; {} chooses it",
                                        printable(chosen.string()), listed(sets), Remedy::members));
    }
    return chosen;
  }

 private:
  /// Lists the directories in the order of their paths. What a link leads to is listed in its own
  /// place.
  void collect(const fs::path& directory) {
    directories_.push_back(directory);
    for (const std::string& name : archive_->list(directory)) {
      if (++members_seen_ > limits::searched_members) {
        throw Error{ErrorKind::limit,
                    fmt::format("it has more than {} members, too many to search for the data",
                                limits::searched_members)}
            .in_file(directories_.front().string())
            .with_advice(phrase("name the data with {}", Remedy{Remedy::members, "PATH"}));
      }
      const fs::path path = directory / name;
      if (archive_->is_file(path) && !is_never_data(name)) files_.push_back(path);
      if (archive_->is_directory(path) && !archive_->is_link(path)) collect(path);
    }
  }

  std::string member_of(const fs::path& path) const {
    return normal_member_path(path.native().substr(archive_->root().native().size()));
  }

  std::string listed(const std::vector<fs::path>& paths) const {
    return list_briefly(paths, [this](const fs::path& path) { return printable(member_of(path)); });
  }

  Error without_data(const fs::path& top) const {
    if (files_.empty()) return Error{ErrorKind::damaged, "it holds no file"}.in_file(top.string());
    return Error{ErrorKind::damaged, "it holds neither a dump nor a log, only " + listed(files_)}
        .in_file(top.string())
        .with_advice(phrase("to read one of those, name it with {}", Remedy::members));
  }

  const ArchiveTree* archive_;
  const OpenOptions* options_;
  Profile server_;
  std::vector<fs::path> directories_;
  std::vector<fs::path> files_;
  std::uint64_t members_seen_ = 0;
};

}  // namespace

bool is_needed_for_members(std::string_view path, const OpenOptions& options) {
  return options.members.empty() ||
         std::ranges::any_of(options.members, [path](const std::string& given) {
           const std::string member = normal_member_path(given);
           const std::string directory = fs::path{member}.parent_path().string();
           const bool is_beside = fs::path{path}.parent_path() == directory;
           // A manifest needs the parts beside it, and a part is known for one by its manifest.
           return is_member_within(path, member) || is_member_within(member, path) ||
                  (is_beside &&
                   (member.ends_with(manifest_suffix) || path.ends_with(manifest_suffix)));
         });
}

std::vector<fs::path> choose_in_archive(const ArchiveTree& archive, const OpenOptions& options) {
  const std::vector<std::string> whole{""};
  std::vector<fs::path> chosen;
  for (const std::string& given : options.members.empty() ? whole : options.members) {
    const std::string member = normal_member_path(given);
    const fs::path path = member.empty() ? archive.root() : archive.root() / member;
    if (archive.is_file(path)) {
      chosen.push_back(path);
    } else if (archive.is_directory(path)) {
      chosen.push_back(DataSetSearch{archive, options}.choose_below(path));
    } else {
      throw Error{ErrorKind::usage, "the archive has no file or directory " + quote(given)}
          .in_file(archive.root().string())
          .with_advice(
              phrase("give {} a path as `tar -tf` or `unzip -l` lists it", Remedy::members));
    }
  }
  return chosen;
}

}  // namespace rdbkit::aof
