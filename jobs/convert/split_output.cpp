#include "jobs/convert/split_output.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "libcore/base/glob.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::jobs {
namespace {

std::string shard_file_name(const ClusterMaster& shard) {
  if (shard.node_id.empty()) {
    return fmt::format("slots-{:05}-{:05}.rdb", shard.slots.front().first, shard.slots.back().last);
  }
  constexpr std::size_t longest_address = 100;
  std::string address = shard.address.substr(0, longest_address);
  const auto is_unsafe = [](char c) {
    return (c < 'a' || c > 'z') && (c < '0' || c > '9') && c != '.' && c != '-';
  };
  std::replace_if(address.begin(), address.end(), is_unsafe, '_');
  return fmt::format("node-{}-{}.rdb", address, shard.node_id);
}

const std::filesystem::path& replaceable_by_split(const std::filesystem::path& path) {
  std::error_code absent;
  if (path == "-" || (exists(path, absent) && !is_directory(path, absent))) {
    throw Error{ErrorKind::usage, "a split writes a directory, and this is not one"}.in_file(
        path.string());
  }
  if (compression_of_name(path) != Compression::none) {
    throw Error{ErrorKind::usage, "a split writes a directory, which cannot be compressed"}.in_file(
        path.string());
  }
  for (const auto& entry : std::filesystem::directory_iterator{path, absent}) {
    const std::string name = entry.path().filename().string();
    if (entry.is_regular_file(absent) &&
        (glob_matches("slots-*-*.rdb", name) || glob_matches("node-*-*.rdb", name))) {
      continue;
    }
    throw Error{ErrorKind::usage, "it holds " + quote(name) + ", which no split wrote"}
        .in_file(path.string())
        .with_advice("name a new directory");
  }
  return path;
}

}  // namespace

SplitOutput::SplitOutput(FileSystem& files, const std::filesystem::path& path,
                         const OutputOptions& options, std::vector<ClusterMaster> shards)
    : shards_(std::move(shards)), directory_(files, replaceable_by_split(path), options) {
  for (const ClusterMaster& shard : shards_) {
    files_.emplace_back(files, directory_.staging_path() / shard_file_name(shard),
                        OutputOptions{.access = options.access, .executor = options.executor});
  }
}

KeySink& SplitOutput::open(const Profile& target, rdb::WriterOptions options) {
  // A writer that compresses on other threads holds a few MB of chunks. With many shards that adds
  // up, and the workers have enough to do with writing the files.
  constexpr std::size_t most_helped_shards = 4;
  if (options.executor != nullptr &&
      (shards_.size() > most_helped_shards || shards_.size() >= options.executor->threads())) {
    options.executor = nullptr;
  }
  std::vector<KeySink*> sinks;
  sinks.reserve(files_.size());
  for (OutputFile& file : files_)
    sinks.push_back(&writers_.emplace_back(file, target.server, options));
  return splitter_.emplace(shards_, target, std::move(sinks));
}

void SplitOutput::commit() {
  for (rdb::Writer& writer : writers_) writer.finish();
  for (OutputFile& file : files_) file.commit();
  directory_.commit();
}

std::vector<SplitResult::File> SplitOutput::files() const {
  std::vector<SplitResult::File> files;
  for (std::size_t i = 0; i < shards_.size(); ++i) {
    std::uint32_t slots = 0;
    for (const SlotRange& range : shards_[i].slots) slots += range.last - range.first + 1;
    files.push_back({shard_file_name(shards_[i]), splitter_->keys_sent_to(i), slots});
  }
  return files;
}

}  // namespace rdbkit::jobs
