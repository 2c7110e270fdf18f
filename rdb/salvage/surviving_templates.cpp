#include "rdb/salvage/surviving_templates.hpp"

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>

#include "rdb/format/type_bytes.hpp"
#include "rdb/salvage/record_judge.hpp"
#include "rdb/salvage/record_probe.hpp"

namespace rdbkit::rdb {
namespace {

/// Templates come before the keys, so the search for them need not go far past the damage.
constexpr std::size_t bytes_searched_for_templates = 16 * mib;

class TemplateSearch {
 public:
  TemplateSearch(const MappedBytes& dump, RdbFormat format)
      : pages_(&dump), dump_(dump.view()), syntax_{format, &trusted_}, judge_(dump, syntax_) {}

  HashTemplates run(std::size_t first_record) && {
    if (const auto damage = read_up_to_keys(first_record)) search_after(*damage);
    return std::move(trusted_);
  }

 private:
  bool is_template_at(std::size_t offset) const {
    return offset < dump_.size() && byte_at(&dump_[offset]) == opcode::hash_template;
  }

  /// Trusts each template that a sound record follows. Returns where damage stopped it, if any did.
  std::optional<std::size_t> read_up_to_keys(std::size_t offset) {
    RecordProbe probe{dump_, syntax_, offset};
    std::optional<std::uint64_t> doubtful;
    for (bool has_selected = false;;) {
      const ProbedRecord record = probe.next();
      pages_->reached(record.end);
      // The first key may fail only for want of its template.
      const bool is_key = record.look && record.look->name_size != 0 &&
                          (has_selected || judge_.is_ordinary(record));
      if (is_key || !record.parsed() || record.kind == RecordKind::end) {
        trusted_ = probe.defined_templates();
        if (is_key || record.parsed()) return std::nullopt;
        if (doubtful) trusted_.erase(*doubtful);
        return record.begin;
      }
      has_selected |= judge_.starts_database(record.begin);
      if (record.kind == RecordKind::key) continue;
      doubtful = is_template_at(record.begin) ? std::optional{id_at(record.begin)} : std::nullopt;
    }
  }

  /// Looks for templates in a row that end where the first database starts.
  void search_after(std::size_t damage) {
    const std::size_t limit = std::min(dump_.size(), damage + bytes_searched_for_templates);
    std::size_t work_left = 4 * bytes_searched_for_templates;
    for (std::size_t start = damage + 1; start < limit && work_left != 0; ++start) {
      if (!is_template_at(start)) continue;
      RecordProbe probe{dump_, syntax_, start};
      ProbedRecord record = probe.next();
      while (record.parsed() && is_template_at(record.end)) record = probe.next();
      pages_->reached(start);
      if (record.parsed() && judge_.starts_database(record.end)) {
        // An id that is there already stays as it is.
        return trusted_.insert(probe.defined_templates().begin(), probe.defined_templates().end());
      }
      // A failed attempt costs far more than its bytes, since it ends in an exception.
      work_left -= std::min(work_left, record.end - start + kib);
      start = record.begin;
    }
  }

  /// Only for a template that has parsed.
  std::uint64_t id_at(std::size_t offset) const {
    ByteReader input{dump_.substr(offset + 1)};
    return Decoder{input}.length();
  }

  const MappedBytes* pages_;
  std::string_view dump_;
  HashTemplates trusted_;
  DumpSyntax syntax_;
  RecordJudge judge_;
};

}  // namespace

HashTemplates surviving_templates(const MappedBytes& dump, RdbFormat format,
                                  std::size_t first_record) {
  if (!has_templates(format)) return {};
  return TemplateSearch{dump, format}.run(first_record);
}

}  // namespace rdbkit::rdb
