#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "libcore/base/batch_ring.hpp"
#include "libcore/base/executor.hpp"
#include "libcore/io/stream_compressor.hpp"
#include "rdbkit/file_system.hpp"

namespace rdbkit {

/// Gathers bytes in blocks, and has an executor compress them and write them to a file.
class WriteBehind final : public ByteSink {
 public:
  /// `executor` may be null. `waits` says whether a write may wait for a reader, as on a pipe.
  WriteBehind(WritableFile& file, Compression compression, Executor* executor, Waits waits);

  /// May throw the failure of an earlier write.
  void write(std::string_view bytes) override;
  /// Returns once the file has been given everything.
  void finish();

 private:
  class FileSink final : public ByteSink {
   public:
    explicit FileSink(WritableFile& file) : file_(&file) {}
    void write(std::string_view bytes) override { file_->write(bytes); }

   private:
    WritableFile* file_;
  };

  void pass_on_block();
  void write_block(std::string_view block);

  FileSink file_;
  std::unique_ptr<StreamCompressor> compressor_;
  std::string current_;
  bool has_passed_on_ = false;
  BatchRing<std::string> blocks_;
};

}  // namespace rdbkit
