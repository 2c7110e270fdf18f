#include "jobs/check/text_check.hpp"

#include <fmt/core.h>

#include <utility>

#include "aof/text/command_lines.hpp"
#include "aof/text/text_source.hpp"
#include "libcore/base/phrase_format.hpp"
#include "libcore/flow/seen_keys.hpp"

namespace rdbkit::jobs {
namespace {

/// Rows that pass on with their duplicates reported. DumpCheck looks for those only in dumps.
class DistinctRows final : public KeySource {
 public:
  DistinctRows(KeySource& rows, CheckedSource& checked) : rows_(&rows), checked_(&checked) {}

  const SourceInfo& info() const override { return rows_->info(); }
  void drain_into(KeySink& sink) override {
    Finder finder{sink, *checked_};
    rows_->drain_into(finder);
  }

 private:
  class Finder final : public ForwardingSink {
   public:
    Finder(KeySink& next, CheckedSource& checked) : ForwardingSink(next), checked_(&checked) {}

    void key(const KeyHeader& header, ValueReader& value) override {
      if (header.offset) look_for_earlier(header, *header.offset);
      ForwardingSink::key(header, value);
    }

   private:
    void look_for_earlier(const KeyHeader& header, std::uint64_t offset) {
      const auto earlier = seen_.find_or_add(header.db, header.name, offset);
      if (!earlier) return;
      Error error{ErrorKind::damaged,
                  fmt::format("duplicate key in database {}, first seen at offset {}", header.db,
                              *earlier)};
      error.in_file(checked_->name).at_offset(offset).in_key(std::string{header.name});
      error.with_advice(phrase("{} {} or last keeps one copy", Remedy::convert,
                               Remedy{Remedy::on_conflict, "first"}));
      checked_->result.findings.add({Severity::fatal, "duplicate-key", error, header.db});
    }

    CheckedSource* checked_;
    SeenKeys seen_;
  };

  KeySource* rows_;
  CheckedSource* checked_;
};

}  // namespace

void check_text(aof::SourceFiles source, const Job& job, CheckedSource& checked) {
  const auto text = aof::open_text(std::move(source), job.open_options(), [&](const Error& remark) {
    checked.add(Severity::warning, "doubtful-line", remark);
  });
  if (const auto* commands = dynamic_cast<const aof::CommandLines*>(text.get())) {
    checked.commands = commands->tally().taken;
  }
  ShardFacts& facts = checked.facts.emplace(text->info(), job);
  const rdb::CheckTarget target = choose_check_target(facts.writer, facts.target.server, job);
  DistinctRows rows{*text, checked};
  facts.filtered_keys = check_keys(rows, target, job, checked.result, job.coverage());
  facts.info = text->info();
  checked.add(
      Severity::unjudged, "text",
      Error{ErrorKind::unsupported, "the text can be read, but no server starts on such a file"}
          .with_advice(phrase("make a dump of it with {}, which says what the target cannot hold",
                              Remedy::convert)));
}

}  // namespace rdbkit::jobs
