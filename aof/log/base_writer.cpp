#include "aof/log/base_writer.hpp"

#include <algorithm>

#include "libcore/profile/accepted_settings.hpp"

namespace rdbkit::aof {

BaseWriter::BaseWriter(ByteSink& out, BaseForm form, const Profile& target,
                       rdb::WriterOptions options, DatasetCommands::OnOmission on_omission)
    : buffer_(form == BaseForm::rdb ? after_dump_ : out),
      renamed_(target.settings.renamed_commands, resp_),
      commands_(target.server, renamed_, std::move(on_omission)) {
  if (form == BaseForm::rdb) {
    options.log_base = true;
    dump_ = std::make_unique<rdb::Writer>(out, target.server, options);
  } else if (target.settings.aof_timestamp_enabled &&
             has_setting(target.server, "aof-timestamp-enabled")) {
    write_timestamp(buffer_, options.saved_at);
  }
}

KeySink& BaseWriter::keys() { return dump_ ? static_cast<KeySink&>(*dump_) : commands_; }

DatasetCommands& BaseWriter::keys_as_commands() { return commands_; }

void BaseWriter::finish() {
  dump_ ? dump_->finish() : commands_.finish();
  buffer_.flush();
}

void BaseWriter::copy_records_to(ByteSink& out) { after_dump_.copy_to(out); }

void write_timestamp(ByteSink& out, UnixMs time) {
  out.write("#TS:" + std::to_string(std::max<UnixMs>(time, 0) / 1000) + "\r\n");
}

}  // namespace rdbkit::aof
