#pragma once

#include <filesystem>
#include <memory>
#include <string>

#include "aof/log/base_writer.hpp"
#include "aof/log/log_files.hpp"
#include "aof/log/manifest.hpp"
#include "libcore/io/output_file.hpp"

namespace rdbkit::aof {

/// A new log in either layout, which appears whole or not at all.
class LogOutput {
 public:
  /// `name` is the `appendfilename` after which the files of a directory are named.
  LogOutput(FileSystem& files, const std::filesystem::path& path, Layout layout, std::string name,
            const OutputOptions& options);

  /// Where the base goes. At most once, and before records().
  ByteSink& begin_base(BaseForm form);
  /// Where the records after the base go.
  ByteSink& records();

  /// Completes the files without publishing them. commit() does it if the caller has not.
  void finish();
  void commit();

  Layout layout() const { return directory_ ? Layout::multi_part : Layout::single; }
  const std::string& name() const { return name_; }
  /// The one in its options, which may be null.
  Executor* executor() const { return part_options_.executor; }
  /// Of the base and the records, before compression.
  std::uint64_t size() const { return earlier_bytes_ + (file_ ? file_->size() : 0); }

 private:
  void begin_file(const std::string& name);
  void end_file();

  FileSystem* files_;
  std::string name_;
  /// For the files inside the directory.
  OutputOptions part_options_;
  Manifest manifest_;
  std::unique_ptr<OutputDirectory> directory_;
  std::unique_ptr<OutputFile> file_;
  std::uint64_t earlier_bytes_ = 0;
  bool is_finished_ = false;
};

}  // namespace rdbkit::aof
