#pragma once

#include <memory>

#include "aof/log/command_names.hpp"
#include "aof/log/dataset_commands.hpp"
#include "libcore/io/byte_writer.hpp"
#include "rdb/format/writer.hpp"

namespace rdbkit::aof {

/// How a log's base holds the data: as a dump, or as commands.
enum class BaseForm { rdb, resp };

/// Writes a dataset as the base of a log for `target`.
class BaseWriter {
 public:
  BaseWriter(ByteSink& out, BaseForm form, const Profile& target, rdb::WriterOptions options,
             DatasetCommands::OnOmission on_omission);

  KeySink& keys();
  void finish();

 private:
  ByteWriter buffer_;
  RespWriter resp_{buffer_};
  RenamingSink renamed_;
  // One of the two.
  std::unique_ptr<rdb::Writer> dump_;
  std::unique_ptr<DatasetCommands> commands_;
};

/// Writes the annotation that dates the records after it.
void write_timestamp(ByteSink& out, UnixMs time);

}  // namespace rdbkit::aof
