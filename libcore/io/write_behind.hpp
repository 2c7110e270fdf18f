#pragma once

#include <exception>
#include <memory>
#include <string>
#include <thread>

#include "libcore/base/channel.hpp"
#include "libcore/io/compressor.hpp"
#include "rdbkit/file_system.hpp"

namespace rdbkit {

/// Compresses and writes to a file on its own thread, a few blocks behind the producer.
class WriteBehind final : public ByteSink {
 public:
  WriteBehind(WritableFile& file, Compression compression);
  ~WriteBehind() override;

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
  void consume();
  void stop();

  FileSink file_;
  std::unique_ptr<Compressor> compressor_;
  Channel<std::string> empty_;
  Channel<std::string> filled_;
  std::exception_ptr failure_;  // set before empty_ closes
  std::string current_;
  std::thread thread_;  // started by the first full block
};

}  // namespace rdbkit
