#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "libcore/io/output_file.hpp"
#include "rdb/convert/splitter.hpp"
#include "rdb/format/writer.hpp"

namespace rdbkit::tools {

/// A directory with one dump for each shard, which appears whole or not at all.
class SplitOutput {
 public:
  /// Throws a usage Error if `path` holds anything but the result of an earlier split.
  SplitOutput(FileSystem& files, const std::filesystem::path& path, const OutputOptions& options,
              std::vector<rdb::Shard> shards);

  KeySink& open(const Profile& target, rdb::WriterOptions options);
  void commit();

  /// After commit(): a line for each file, with its numbers of keys and slots.
  std::string describe() const;

 private:
  std::vector<rdb::Shard> shards_;
  OutputDirectory directory_;
  std::deque<OutputFile> files_;
  std::deque<rdb::Writer> writers_;
  std::optional<rdb::Splitter> splitter_;
};

}  // namespace rdbkit::tools
