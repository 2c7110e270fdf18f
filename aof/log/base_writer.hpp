#pragma once

#include <memory>

#include "aof/log/command_names.hpp"
#include "aof/log/dataset_commands.hpp"
#include "libcore/base/byte_writer.hpp"
#include "libcore/io/spool.hpp"
#include "rdb/format/writer.hpp"
#include "rdbkit/log_layout.hpp"

namespace rdbkit::aof {

/// Writes a dataset as the base of a log for `target`.
class BaseWriter {
 public:
  BaseWriter(ByteSink& out, BaseForm form, const Profile& target, rdb::WriterOptions options,
             DatasetCommands::OnOmission on_omission);

  KeySink& keys();
  /// For keys that must be written as commands, whatever the form. After a dump they are records.
  DatasetCommands& keys_as_commands();
  void finish();
  /// Copies those records. Call it after finish().
  void copy_records_to(ByteSink& out);

 private:
  /// Null if the base is commands.
  std::unique_ptr<rdb::Writer> dump_;
  /// The commands wait here while a dump is being written.
  Spool after_dump_;
  ByteWriter buffer_;
  RespWriter resp_{buffer_};
  RenamingSink renamed_;
  DatasetCommands commands_;
};

/// Writes the annotation that dates the records after it.
void write_timestamp(ByteSink& out, UnixMs time);

}  // namespace rdbkit::aof
