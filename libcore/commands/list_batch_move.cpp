#include "libcore/commands/list_batch_move.hpp"

#include "libcore/base/numbers.hpp"
#include "libcore/base/text.hpp"

namespace rdbkit {
namespace {

/// Whether the word is `first` rather than `second`. Empty if it is neither.
std::optional<bool> which_of(std::string_view word, std::string_view first,
                             std::string_view second) {
  if (equals_ignoring_case(word, first)) return true;
  if (equals_ignoring_case(word, second)) return false;
  return std::nullopt;
}

}  // namespace

std::optional<BatchMove> parse_batch_move(std::string_view name, Arguments words) {
  const std::size_t fixed_words =
      equals_ignoring_case(name, "blmovem") ? 6 : 5;  // with a timeout, or without
  if (words.size() != fixed_words && words.size() != fixed_words + 3) return std::nullopt;
  const auto from_left = which_of(words[3], "left", "right");
  const auto to_left = which_of(words[4], "left", "right");
  if (!from_left || !to_left) return std::nullopt;
  BatchMove move{.from = *from_left ? ListEnd::head : ListEnd::tail,
                 .to = *to_left ? ListEnd::head : ListEnd::tail};
  const Arguments how_many = words.subspan(fixed_words);
  if (how_many.empty()) return move;

  const auto is_exact = which_of(how_many[0], "exactly", "count");
  const auto count = parse_integer(how_many[1]);
  const auto keeps_order = which_of(how_many[2], "bulk", "obo");
  if (!is_exact || !count || *count < 1 || !keeps_order) return std::nullopt;
  move.count = static_cast<std::size_t>(*count);
  move.is_exact = *is_exact;
  move.keeps_order = *keeps_order;
  return move;
}

std::optional<std::string_view> why_move_is_unconfirmed(std::string_view name, Arguments words) {
  if (!which_of(name, "lmovem", "blmovem").has_value()) return std::nullopt;
  const auto move = parse_batch_move(name, words);
  if (!move) return "has arguments that are not in the documented form";
  // One by one, the same element might move over and over, or the batch might be reversed.
  if (words[1] == words[2] && move->from == move->to && move->count > 1 && !move->keeps_order) {
    return "moves elements with OBO to the end of the list that they come from";
  }
  return std::nullopt;
}

}  // namespace rdbkit
