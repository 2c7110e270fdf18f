#include "aof/text/json_rows.hpp"

#include <utility>

#include "libcore/base/text.hpp"

namespace rdbkit::aof {

bool JsonRows::next(JsonTree& row) {
  if (!find_brace()) return false;
  row.parse(*text_);
  return true;
}

bool JsonRows::find_brace() {
  ByteReader& input = text_->input();
  for (;; text_->skip_byte()) {
    const std::uint64_t used_line = text_->is_at_line_start() ? 0 : text_->place().line;
    text_->skip_space();
    start_ = text_->place();
    const bool starts_line = start_.line != used_line;
    if (input.at_end()) break;
    const char next = input.window()[0];
    if (next == '{') {
      if (starts_line) indentation_ = text_->column();
      return true;
    }
    if (next == (is_in_array_ ? ']' : '[')) {
      is_in_array_ = !is_in_array_;
    } else if (next != ',' || !is_in_array_) {
      if (starts_line && !indentation_) indentation_ = text_->column();
      const std::string_view found = input.window().substr(0, 24);
      throw start_.locate({ErrorKind::damaged, "expected a JSON object but found " +
                                                   quote(found.substr(0, found.find('\n')))});
    }
  }
  if (!std::exchange(is_in_array_, false)) return false;
  throw start_.locate({ErrorKind::damaged, "the file ends inside the array: it is truncated"});
}

void JsonRows::skip_damage() {
  ByteReader& input = text_->input();
  const bool has_moved = text_->place().offset != start_.offset;
  if (!has_moved || !text_->is_at_line_start()) text_->skip_line();
  for (; text_->skip_space(), !input.at_end(); text_->skip_line()) {
    if (input.window().starts_with('{') && text_->column() <= indentation_.value_or(0)) return;
  }
  is_in_array_ = false;  // Its end may have been among those lines.
}

JsonRows JsonRows::continued_in(TextCursor& ahead) const {
  JsonRows rows = *this;
  rows.text_ = &ahead;
  return rows;
}

}  // namespace rdbkit::aof
