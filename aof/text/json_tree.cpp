#include "aof/text/json_tree.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <iterator>
#include <nlohmann/json.hpp>

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit::aof {
namespace {

/// The modules take documents of up to 128 levels, or 512 in Valkey, and a row wraps one in a few.
constexpr std::size_t deepest_json = 1024;

/// Hands the parser one byte at a time, so that it stops at damage however long the line is.
/// An iterator without a cursor is the end.
struct TextIterator {
  using iterator_category = std::input_iterator_tag;
  using value_type = char;
  using difference_type = std::ptrdiff_t;
  using pointer = const char*;
  using reference = char;

  TextCursor* text = nullptr;

  char operator*() const { return text->input().window()[0]; }
  TextIterator& operator++() {
    text->skip_byte();
    return *this;
  }
  bool operator==(const TextIterator& /*end*/) const { return text->input().at_end(); }
};

/// The parser's own message has its own idea of the place, and repeats a token of any length.
std::string cause_in(std::string_view message) {
  const std::size_t token = message.find("; last read:");
  message = message.substr(0, std::min(token, message.find(" parsing '")));
  if (const std::size_t dash = message.find(" - "); dash != message.npos) {
    message.remove_prefix(dash + 3);
  } else if (const std::size_t bracket = message.find("] "); bracket != message.npos) {
    message.remove_prefix(bracket + 2);
  }
  return printable(message.substr(0, message.find(" must be escaped to")));
}

}  // namespace

/// The events of nlohmann::json::sax_parse().
class JsonTree::Builder {
 public:
  Builder(JsonTree& tree, TextCursor& text) : tree_(&tree), text_(&text), start_(text.place()) {}

  bool null() { return add(JsonKind::null, "null"); }
  bool boolean(bool value) { return add(JsonKind::boolean, value ? "true" : "false"); }
  /// Only numbers with a minus sign come here.
  bool number_integer(std::int64_t value) {
    NumberBuffer digits;
    return add(JsonKind::number, value == 0 ? "-0" : format_integer(value, digits));
  }
  bool number_unsigned(std::uint64_t value) {
    NumberBuffer digits;
    return add(JsonKind::number,
               {digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr});
  }
  bool number_float(double /*value*/, std::string text) {
    std::ranges::replace(text, ',', '.');  // The parser has put in the locale's decimal point.
    return add(JsonKind::number, text);
  }
  bool string(const std::string& text) { return add(JsonKind::string, text); }
  bool key(const std::string& name) { return string(name); }
  static bool binary(const nlohmann::json::binary_t& /*never_in_text*/) { return false; }

  bool start_object(std::size_t /*size*/) { return open(JsonKind::object); }
  bool start_array(std::size_t /*size*/) { return open(JsonKind::array); }
  bool end_object() { return close(); }
  bool end_array() { return close(); }

  bool parse_error(std::size_t /*position*/, const std::string& token,
                   const nlohmann::json::exception& error) {
    // The parser shows control characters in this way, and takes a zero byte for the end.
    if (token.ends_with("<U+0000>")) fail(ErrorKind::damaged, "a zero byte stands in the text");
    if (token.ends_with("<U+000A>") && !text_->input().at_end()) {
      TextCursor::Place place = text_->place();
      --place.offset;
      --place.line;
      throw place.locate({ErrorKind::damaged, "the line ends inside a string or a word"});
    }
    std::string cause = cause_in(error.what());
    if (text_->input().at_end()) cause += ", so the file may be truncated";
    fail(ErrorKind::damaged, "this is not JSON: " + cause);
  }

 private:
  bool add(JsonKind kind, std::string_view text) {
    if (!open_.empty()) ++tree_->nodes_[open_.back()].size;
    Node& node = tree_->nodes_.emplace_back();
    node.position = tree_->texts_.size();
    node.size = text.size() & ((std::uint64_t{1} << 56) - 1);
    node.kind = kind;
    tree_->texts_ += text;
    return true;
  }

  bool open(JsonKind kind) {
    if (open_.size() == deepest_json) {
      fail(ErrorKind::limit, fmt::format("the JSON is nested more than {} deep", deepest_json));
    }
    add(kind, {});
    open_.push_back(tree_->nodes_.size() - 1);
    return true;
  }

  bool close() {
    tree_->nodes_[open_.back()].position = tree_->nodes_.size();
    open_.pop_back();
    return true;
  }

  [[noreturn]] void fail(ErrorKind kind, std::string cause) const {
    const TextCursor::Place place = text_->place();
    if (place.line != start_.line)
      cause += fmt::format(", in the object from line {}", start_.line);
    throw place.locate({kind, std::move(cause)});
  }

  JsonTree* tree_;
  TextCursor* text_;
  TextCursor::Place start_;
  std::vector<std::size_t> open_;
};

void JsonTree::parse(TextCursor& text) {
  nodes_.clear();
  texts_.clear();
  Builder builder{*this, text};
  constexpr bool must_reach_the_end = false;
  nlohmann::json::sax_parse(TextIterator{&text}, TextIterator{}, &builder,
                            nlohmann::json::input_format_t::json, must_reach_the_end);
}

}  // namespace rdbkit::aof
