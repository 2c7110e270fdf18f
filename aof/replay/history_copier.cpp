#include "aof/replay/history_copier.hpp"

#include "libcore/base/phrase_format.hpp"
#include "rdb/format/writer.hpp"

namespace rdbkit::aof {

HistoryCopier::HistoryCopier(LogOutput& output, const rdb::CheckTarget& target, UnixMs now,
                             Diagnostics diagnostics)
    : output_(&output), target_(target), now_(now), check_(target, std::move(diagnostics)) {}

void HistoryCopier::begin_part(const LogPart& part) {
  if (buffer_) buffer_->flush();
  buffer_.reset();
  part_ = &part;
}

ByteSink* HistoryCopier::dump_copy() {
  if (!is_empty_) {
    throw Error{ErrorKind::unsupported, "a dump in the middle of a log cannot be copied"}
        .in_file(part_->path.string())
        .with_advice(phrase("leave out {}", Remedy::keeps_history));
  }
  is_empty_ = false;
  base_ = &output_->begin_base(BaseForm::rdb);
  return base_;
}

void HistoryCopier::dump(KeySource& dump) {
  check_.check_dump(dump);
  if (!dump.info().is_whole()) write_salvaged_base(dump);
}

void HistoryCopier::write_salvaged_base(KeySource& dump) {
  const std::optional<Server> server = target_.is_guess ? target_.writer : target_.profile.server;
  if (!server) {
    throw Error{ErrorKind::damaged,
                "the damaged base must be written anew, and does not say for which server"}
        .in_file(part_->path.string())
        .with_advice(phrase("name that with {}", Remedy::written_by));
  }
  const Settings& settings = target_.profile.settings;
  rdb::Writer writer{*base_,
                     *server,
                     {.saved_at = dump.info().saved_at.value_or(now_),
                      .log_base = true,
                      .compress = settings.rdbcompression,
                      .checksum = settings.rdbchecksum,
                      .executor = output_->executor()}};
  dump.drain_into(writer);
  writer.finish();
}

void HistoryCopier::record(const Record& record, const LogPosition& position) {
  if (record.is_annotation() && !target_.is_guess &&
      !has_manifests_and_annotations.includes(target_.profile.server)) {
    return;
  }
  check_.check(record, position);
  if (!buffer_) {
    const bool is_base = is_empty_ && part_->is_snapshot;
    buffer_.emplace(is_base ? output_->begin_base(BaseForm::resp) : output_->records());
    if (db_ != 0) {
      RespWriter resp{*buffer_};
      RenamingSink{target_.profile.settings.renamed_commands, resp}.send({"SELECT", "0"});
    }
  }
  buffer_->write(record.bytes);
  db_ = position.db;
  is_empty_ = false;
}

ByteSink& HistoryCopier::finish() {
  if (buffer_) buffer_->flush();
  return output_->records();
}

}  // namespace rdbkit::aof
