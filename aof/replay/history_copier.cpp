#include "aof/replay/history_copier.hpp"

namespace rdbkit::aof {

HistoryCopier::HistoryCopier(LogOutput& output, const std::vector<CommandRename>& renames,
                             const std::optional<Profile>& target)
    : output_(&output),
      renames_(renames),
      keeps_annotations_(!target || target->server.features.multi_part_log) {
  if (target) check_.emplace(*target);
}

void HistoryCopier::begin_part(const LogPart& part) {
  if (buffer_) buffer_->flush();
  buffer_.reset();
  part_ = &part;
}

ByteSink* HistoryCopier::dump_copy() {
  if (!is_empty_) {
    throw Error{ErrorKind::unsupported, "a dump in the middle of a log cannot be copied"}
        .in_file(part_->path.string())
        .with_advice("leave out --keep-history");
  }
  is_empty_ = false;
  return &output_->begin_base(BaseForm::rdb);
}

void HistoryCopier::dump(KeySource& dump) {
  if (dump.info().lost.empty()) return;
  throw Error{ErrorKind::damaged, "a damaged base cannot be copied"}
      .in_file(part_->path.string())
      .with_advice("leave out --keep-history, and what can be salvaged is written anew");
}

void HistoryCopier::record(const Record& record, const LogPosition& position) {
  if (record.is_annotation() && !keeps_annotations_) return;
  try {
    if (check_) check_->check(record);
  } catch (Error& error) {
    throw error.in_file(part_->path.string()).at_offset(record.offset);
  }
  if (!buffer_) {
    const bool is_base = is_empty_ && part_->is_snapshot;
    buffer_.emplace(is_base ? output_->begin_base(BaseForm::resp) : output_->records());
    if (db_ != 0) {
      RespWriter resp{*buffer_};
      RenamingSink{renames_, resp}.send({"SELECT", "0"});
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
