#include "tools/inspect/screen.hpp"

#include <fmt/core.h>

#include "libcore/base/readable.hpp"
#include "libcore/base/text.hpp"
#include "libcore/base/text_layout.hpp"
#include "tools/cli/wording.hpp"
#include "tools/inspect/key_columns.hpp"

namespace rdbkit::tools {

Screen::Screen(const Invocation& invocation)
    : out_(&invocation.environment().out),
      columns_(invocation.environment().out_columns),
      prose_width_(columns_ == 0 ? 100 : std::min(columns_, 120U)),
      key_format_(invocation.shared().key_format) {}

std::ostream& Screen::next_block() {
  return std::exchange(is_empty_, false) ? *out_ : *out_ << '\n';
}

// Outside a terminal, facts and paragraphs keep to one line each, where grep can find them.
void Screen::paragraph(std::string_view text) {
  next_block() << wrap_text(text, columns_ == 0 ? SIZE_MAX : prose_width_);
}

void Screen::facts(const std::vector<std::pair<std::string, std::string>>& facts) {
  std::size_t widest = 0;
  for (const auto& fact : facts) widest = std::max(widest, fact.first.size());
  std::ostream& out = next_block();
  for (const auto& [name, value] : facts) {
    out << wrap_text(value, columns_ == 0 ? SIZE_MAX : prose_width_,
                     fmt::format("{:{}}", name, widest + 2));
  }
}

Table Screen::make_table(std::vector<TableColumn> columns) const {
  return {std::move(columns), columns_};
}

void Screen::table(std::string_view title, Table& table, std::string_view footnote) {
  std::ostream& out = next_block();
  if (!title.empty()) out << wrap_text(title, prose_width_);
  out << table.take_text();
  if (!footnote.empty()) out << wrap_text(footnote, prose_width_);
}

void Screen::big_keys(std::string_view title, std::span<const BigKey> keys, std::uint64_t total,
                      const Reading& reading, std::string_view where_the_rest_is) {
  using enum TableColumn::Kind;
  const bool is_one_db = std::ranges::all_of(keys, [](auto& big) { return big.figures.db == 0; });
  std::vector<TableColumn> columns{{"KEY", elastic},        {"DB", figure, is_one_db ? 6 : 0},
                                   {"TYPE", label, 1},      {"ENCODING", label, 5},
                                   {"ELEMENTS", figure, 4}, {"MEMORY"},
                                   {"EFFORT", figure, 2},   {"DEL BLOCKS"},
                                   {"UNLINK", label},       {"TTL", figure, 3}};
  if (reading.sources.size() > 1) columns.push_back({"SOURCE", elastic, 2});
  Table rows = make_table(std::move(columns));
  for (const BigKey& big : keys) {
    const KeyFigures& figures = big.figures;
    const std::optional<bool> lazy = figures.loaded.lazy_free;
    const SourceFacts& source = reading.sources.at(big.source);
    rows.add_row({key(big.name), std::to_string(figures.db),
                  type_name(figures.type, figures.module), encoding_name(figures),
                  readable_elements(figures), readable_memory(figures), readable_effort(figures),
                  readable_duration_us(figures.loaded.blocking_us),
                  lazy ? (*lazy ? "defers" : "at once") : "unknown",
                  readable_ttl(figures, source.now), printable(source.name)});
  }
  table(title, rows, more_rows(total, keys.size(), where_the_rest_is));
}

void Screen::advice(const std::vector<Phrase>& advice) {
  if (advice.empty()) return;
  std::ostream& out = next_block() << "What to do\n";
  for (const Phrase& item : advice) out << wrap_text(worded(item), prose_width_, "- ");
}

std::string more_rows(std::uint64_t total, std::uint64_t shown, std::string_view where) {
  if (total <= shown) return "";
  return fmt::format("... and {} more: {}", readable_count(total - shown), where);
}

}  // namespace rdbkit::tools
