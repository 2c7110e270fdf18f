#include "aof/log/base_writer.hpp"

#include <algorithm>

namespace rdbkit::aof {

BaseWriter::BaseWriter(ByteSink& out, BaseForm form, const Profile& target,
                       rdb::WriterOptions options, DatasetCommands::OnOmission on_omission)
    : buffer_(out), renamed_(target.settings.renamed_commands, resp_) {
  if (form == BaseForm::rdb) {
    options.log_base = true;
    dump_ = std::make_unique<rdb::Writer>(out, target.server, options);
    return;
  }
  if (target.settings.aof_timestamp_enabled && target.server.features.multi_part_log) {
    write_timestamp(buffer_, options.saved_at);
  }
  commands_ = std::make_unique<DatasetCommands>(target.server, renamed_, std::move(on_omission));
}

KeySink& BaseWriter::keys() {
  if (dump_) return *dump_;
  return *commands_;
}

void BaseWriter::finish() {
  if (dump_) return dump_->finish();
  commands_->finish();
  buffer_.flush();
}

void write_timestamp(ByteSink& out, UnixMs time) {
  out.write("#TS:" + std::to_string(std::max<UnixMs>(time, 0) / 1000) + "\r\n");
}

}  // namespace rdbkit::aof
