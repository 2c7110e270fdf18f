#include "aof/replay/history_copier.hpp"

#include <fmt/core.h>

#include <utility>

#include "aof/log/script_records.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/flow/foreign_data.hpp"
#include "rdb/format/writer.hpp"

namespace rdbkit::aof {
namespace {

/// Takes from a salvaged base what a dump of ours cannot hold.
class SalvagedBase final : public ForwardingSink {
 public:
  SalvagedBase(std::vector<std::string>& scripts, KeySink& writer)
      : ForwardingSink(writer), scripts_(&scripts) {}

  void cached_script(std::string_view body) override { scripts_->emplace_back(body); }
  void foreign_data(const ForeignData& data) override {
    throw Error{ErrorKind::unsupported,
                "the damaged base must be written anew, and rdbkit cannot write " + data.what}
        .in_key(data.key)
        .with_advice(phrase("leave out {}, and the data is converted", Remedy::keeps_history));
  }

 private:
  std::vector<std::string>* scripts_;
};

}  // namespace

HistoryCopier::HistoryCopier(LogOutput& output, const rdb::CheckTarget& target, UnixMs now,
                             Diagnostics diagnostics)
    : output_(&output),
      target_(target),
      now_(now),
      diagnostics_(std::move(diagnostics)),
      check_(target, diagnostics_),
      names_(target_.profile.settings.renamed_commands) {}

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
  SalvagedBase base{scripts_to_load_, writer};
  try {
    dump.drain_into(base);
  } catch (Error& error) {
    error.in_file(part_->path.string());
    throw;
  }
  writer.finish();
}

void HistoryCopier::record(const Record& record, const LogPosition& position) {
  if (record.is_annotation() && !target_.is_guess &&
      !has_manifests_and_annotations.includes(target_.profile.server)) {
    return;
  }
  check_.check(record, position);
  if (record.command == nullptr) warn_of_script(record, position);
  if (!buffer_) begin_records();
  buffer_->write(record.bytes);
  db_ = position.db;
  is_empty_ = false;
}

void HistoryCopier::begin_records() {
  const bool is_base = is_empty_ && part_->is_snapshot;
  buffer_.emplace(is_base ? output_->begin_base(BaseForm::resp) : output_->records());
  RespWriter resp{*buffer_};
  RenamingSink commands{target_.profile.settings.renamed_commands, resp};
  if (db_ != 0) commands.send({"SELECT", "0"});
  for (const std::string& body : std::exchange(scripts_to_load_, {})) {
    commands.send({"SCRIPT", "LOAD", body});
  }
}

/// Only for a copy that names no server. CopyCheck judges the script for a target that is given.
void HistoryCopier::warn_of_script(const Record& record, const LogPosition& position) {
  if (!target_.is_guess || target_.writer || has_warned_of_script_ || record.is_annotation() ||
      !runs_script(record, names_))
    return;
  has_warned_of_script_ = true;
  diagnostics_.warn(fmt::format(
      "{}: offset {}: the copy keeps the log's scripts, so it is for Redis 6.2 or older; later "
      "servers run them by other rules, and may make other data of them",
      printable(position.part->name), record.offset));
}

ByteSink& HistoryCopier::finish() {
  if (buffer_) buffer_->flush();
  return output_->records();
}

}  // namespace rdbkit::aof
