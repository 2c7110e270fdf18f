#include "aof/text/hex_evidence.hpp"

#include <algorithm>

#include "libcore/base/key_text.hpp"
#include "libcore/base/numbers.hpp"

namespace rdbkit::aof {
namespace {

/// Random digits spell this much printable text once in some 3,000 tries.
constexpr std::uint64_t convincing_text_bytes = 8;

/// Decimal ids spell text far too easily, so a letter must be among the digits.
bool spells_text(std::string_view digits) {
  const auto is_printable = [](char c) { return c >= ' ' && c <= '~'; };
  return digits.find_first_not_of("0123456789") != digits.npos &&
         std::ranges::all_of(*key_from_text(digits, KeyFormat::hex), is_printable);
}

bool can_be_read_as_hex(const RowOutline& row, const EncodingLimits& limits) {
  const RowReader::DoubtHandler ignore = [](const std::string&, const Error&) {};
  RowReader reader{ignore};
  reader.spell_as(KeyFormat::hex);
  try {
    const ExportedValue value{row.members(), reader, limits};
    return true;
  } catch (const Error&) {
    return false;
  }
}

}  // namespace

void HexEvidence::add(const RowOutline& row) {
  const std::optional<std::string_view> key = row.key_text();
  if (!key || row.named_format()) return;
  ++rows_;
  if (!is_hex(*key)) return;
  if (can_be_read_as_hex(row, *limits_)) ++readable_rows_;
  if (!spells_text(*key)) return;
  ++text_keys_;
  text_bytes_ += key->size() / 2;
}

HexEvidence::Verdict HexEvidence::verdict() const {
  const bool are_keys_text = 2 * text_keys_ > rows_ && text_bytes_ >= convincing_text_bytes;
  if (are_keys_text && readable_rows_ == rows_) return Verdict::hex;
  const bool may_be_hex = are_keys_text || (readable_rows_ != 0 && 2 * readable_rows_ >= rows_);
  return may_be_hex ? Verdict::unclear : Verdict::not_hex;
}

}  // namespace rdbkit::aof
