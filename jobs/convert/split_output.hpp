#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "jobs/convert/splitter.hpp"
#include "libcore/io/output_file.hpp"
#include "rdb/format/writer.hpp"
#include "rdbkit/convert.hpp"

namespace rdbkit::jobs {

/// A directory with one dump for each shard, which appears whole or not at all.
class SplitOutput {
 public:
  /// Throws a usage Error if `path` holds anything but the result of an earlier split.
  SplitOutput(FileSystem& files, const std::filesystem::path& path, const OutputOptions& options,
              std::vector<ClusterMaster> shards);

  KeySink& open(const Profile& target, rdb::WriterOptions options);
  void commit();

  /// Once every key has been sent.
  std::vector<SplitResult::File> files() const;

 private:
  std::vector<ClusterMaster> shards_;
  OutputDirectory directory_;
  std::deque<OutputFile> files_;
  std::deque<rdb::Writer> writers_;
  std::optional<Splitter> splitter_;
};

}  // namespace rdbkit::jobs
