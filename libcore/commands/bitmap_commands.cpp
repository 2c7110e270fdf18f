// Strings as arrays of bits. Bit 0 is the highest bit of the first byte.

#include <algorithm>
#include <array>
#include <bit>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "libcore/commands/bit_field.hpp"
#include "libcore/commands/command_context.hpp"
#include "libcore/commands/families.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit::bitmaps {
namespace {

constexpr std::string_view bad_offset = "ERR bit offset is not an integer or out of range";

/// A field's offset may be "#n", the nth field of its `width`.
std::uint64_t offset_from(const CommandContext& c, std::string_view text, unsigned width = 0) {
  const bool is_multiple = width != 0 && text.starts_with('#');
  const auto number = parse_integer(is_multiple ? text.substr(1) : text);
  std::int64_t offset = 0;
  if (!number || __builtin_mul_overflow(*number, is_multiple ? width : 1, &offset) || offset < 0) {
    fail_command(bad_offset);
  }
  if (static_cast<std::uint64_t>(offset) / 8 >= c.settings().proto_max_bulk_len &&
      c.origin() != Origin::master) {
    if (c.origin() != Origin::log) fail_command(bad_offset);
    // A loading server would obey the record, so skipping it would lose data.
    throw Error{ErrorKind::limit, "bit " + std::to_string(offset) + " is beyond proto-max-bulk-len"}
        .with_advice("set proto-max-bulk-len as the server had it");
  }
  return static_cast<std::uint64_t>(offset);
}

/// The key's string, created or padded with zeros to hold `bits` bits.
struct OpenBitmap {
  OpenBitmap(CommandContext& c, std::uint64_t bits)
      : string(c.write_or_create<StringValue>(c.args[1])), grew(bits > string.size() * 8) {
    if (grew) string.resize((bits + 7) / 8);
  }

  StringValue& string;
  bool grew;
};

void setbit(CommandContext& c) {
  constexpr std::string_view bad_bit = "ERR bit is not an integer or out of range";
  const BitField bit{offset_from(c, c.args[2])};
  const std::int64_t value = c.integer(3, bad_bit);
  if (value != 0 && value != 1) fail_command(bad_bit);
  const OpenBitmap bitmap{c, bit.end()};
  const std::int64_t old = bit.read(bitmap.string.text());
  bit.write(bitmap.string.data(), value);
  if (bitmap.grew || old != value) c.changed(c.args[1]);
  c.reply.integer(old);
}

void getbit(CommandContext& c) {
  const BitField bit{offset_from(c, c.args[2])};
  c.reply.integer(bit.read(c.read_string(c.args[1]).value_or("")));
}

struct FieldOperation {
  enum class Kind { get, set, increment };

  Kind kind = Kind::get;
  BitField field;
  std::int64_t operand = 0;
  Overflow overflow = Overflow::wrap;
};

BitField field_from(const CommandContext& c, std::size_t at) {
  const std::string_view type = c.args[at];
  const bool is_signed = type.starts_with('i');
  const auto width = is_signed || type.starts_with('u') ? parse_integer(type.substr(1)) : 0;
  if (width < 1 || width > (is_signed ? 64 : 63)) {
    fail_command(
        "ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but "
        "i64 is.");
  }
  const auto bits = static_cast<unsigned>(*width);
  return {offset_from(c, c.args[at + 1], bits), bits, is_signed};
}

Overflow overflow_from(const CommandContext& c, std::size_t at) {
  if (c.is(at, "WRAP")) return Overflow::wrap;
  if (c.is(at, "SAT")) return Overflow::saturate;
  if (!c.is(at, "FAIL")) fail_command("ERR Invalid OVERFLOW type specified");
  return Overflow::fail;
}

std::vector<FieldOperation> parse_field_operations(const CommandContext& c) {
  using Kind = FieldOperation::Kind;
  std::vector<FieldOperation> operations;
  Overflow overflow = Overflow::wrap;
  for (std::size_t at = 2; at < c.args.size();) {
    const std::size_t more = c.args.size() - at - 1;
    if (more >= 1 && c.is(at, "OVERFLOW")) {
      overflow = overflow_from(c, at + 1);
      at += 2;
    } else if (more >= 2 && c.is(at, "GET")) {
      operations.push_back({Kind::get, field_from(c, at + 1)});
      at += 3;
    } else if (more >= 3 && (c.is(at, "SET") || c.is(at, "INCRBY"))) {
      operations.push_back({c.is(at, "SET") ? Kind::set : Kind::increment, field_from(c, at + 1),
                            c.integer(at + 3), overflow});
      at += 4;
    } else {
      fail_command(errors::syntax);
    }
  }
  return operations;
}

/// Returns whether the string changed.
bool apply(const FieldOperation& operation, StringValue& string, ReplyWriter& reply) {
  const BitField& field = operation.field;
  const std::int64_t old = field.read(string.text());
  if (operation.kind == FieldOperation::Kind::get) {
    reply.integer(old);
    return false;
  }
  const bool is_set = operation.kind == FieldOperation::Kind::set;
  const auto value = is_set ? field.fit(operation.operand, operation.overflow)
                            : field.add(old, operation.operand, operation.overflow);
  if (!value) {
    reply.nil();
    return false;
  }
  field.write(string.data(), *value);
  reply.integer(is_set ? old : *value);
  return *value != old;
}

void bitfield(CommandContext& c) {
  const std::vector<FieldOperation> operations = parse_field_operations(c);
  std::uint64_t written_end = 0;
  for (const FieldOperation& operation : operations) {
    if (operation.kind == FieldOperation::Kind::get) continue;
    written_end = std::max(written_end, operation.field.end());
  }
  c.reply.array(operations.size());
  if (written_end == 0) {
    const std::string_view bytes = c.read_string(c.args[1]).value_or("");
    for (const FieldOperation& operation : operations) c.reply.integer(operation.field.read(bytes));
    return;
  }
  if (c.name() != "bitfield") fail_command("ERR BITFIELD_RO only supports the GET subcommand");
  const OpenBitmap bitmap{c, written_end};
  std::uint64_t changes = 0;
  for (const FieldOperation& operation : operations) {
    if (apply(operation, bitmap.string, c.reply)) ++changes;
  }
  // A string that grew counts as changed even if every write failed. Servers do not propagate that.
  if (changes > 0 || bitmap.grew) c.changed(c.args[1], std::max<std::uint64_t>(changes, 1));
}

/// What the operators of BITOP need to know about the same 64 bits of every source.
struct Column {
  std::uint64_t first = 0;
  std::uint64_t any_other = 0;
  std::uint64_t all = 0;
  std::uint64_t odd = 0;
  std::uint64_t several = 0;
};

struct BitOperator {
  std::string_view name;
  std::size_t min_sources;
  std::uint64_t (*result)(const Column&);
};

constexpr std::array<BitOperator, 8> bit_operators{{
    {"AND", 1, [](const Column& bits) { return bits.all; }},
    {"OR", 1, [](const Column& bits) { return bits.first | bits.any_other; }},
    {"XOR", 1, [](const Column& bits) { return bits.odd; }},
    {"NOT", 1, [](const Column& bits) { return ~bits.first; }},
    {"DIFF", 2, [](const Column& bits) { return bits.first & ~bits.any_other; }},
    {"DIFF1", 2, [](const Column& bits) { return ~bits.first & bits.any_other; }},
    {"ANDOR", 2, [](const Column& bits) { return bits.first & bits.any_other; }},
    {"ONE", 1, [](const Column& bits) { return bits.odd & ~bits.several; }},
}};

/// Eight bytes from `at`, with zeros for those past the end.
std::uint64_t word_at(std::string_view bytes, std::size_t at) {
  if (at + 8 <= bytes.size()) return load_le<std::uint64_t>(&bytes[at]);
  std::array<char, 8> padded{};
  if (at < bytes.size()) bytes.copy(padded.data(), padded.size(), at);
  return load_le<std::uint64_t>(padded.data());
}

/// Reads the sources of BITOP side by side. Naming the same key many times adds no work.
class ColumnReader {
 public:
  ColumnReader(std::string_view first, std::vector<std::string_view> others) : first_(first) {
    const auto identity = [](std::string_view text) {
      return std::pair{text.size(), std::bit_cast<std::uintptr_t>(text.data())};
    };
    std::ranges::sort(others, std::greater{}, identity);
    for (const std::string_view other : others) {
      // To every operator, a source named four times is the same as one named twice.
      if (others_.size() >= 3 && identity(others_[others_.size() - 3]) == identity(other)) {
        others_.pop_back();
      } else {
        others_.push_back(other);
      }
    }
  }

  /// `at` must not decrease from one call to the next.
  Column column_at(std::size_t at) {
    for (; !others_.empty() && others_.back().size() <= at; others_.pop_back()) has_ended_ = true;
    const std::uint64_t first = word_at(first_, at);
    Column bits{.first = first, .all = has_ended_ ? 0 : first, .odd = first};
    for (const std::string_view other : others_) {
      const std::uint64_t word = word_at(other, at);
      bits.several |= (first | bits.any_other) & word;
      bits.any_other |= word;
      bits.all &= word;
      bits.odd ^= word;
    }
    return bits;
  }

 private:
  std::string_view first_;
  /// Longest first, without those that have ended.
  std::vector<std::string_view> others_;
  bool has_ended_ = false;
};

const BitOperator& operator_of(const CommandContext& c) {
  const auto* found = std::ranges::find_if(
      bit_operators, [&c](const BitOperator& candidate) { return c.is(1, candidate.name); });
  if (found == bit_operators.end()) fail_command(errors::syntax);
  const std::size_t sources = c.args.size() - 3;
  if (found->name == "NOT" && sources != 1) {
    fail_command("ERR BITOP NOT must be called with a single source key.");
  }
  if (sources < found->min_sources) {
    fail_command("ERR BITOP " + std::string{found->name} +
                 " must be called with at least two source keys.");
  }
  return *found;
}

void bitop(CommandContext& c) {
  const BitOperator& chosen = operator_of(c);
  std::vector<std::string_view> sources;
  std::size_t size = 0;
  for (const std::string_view key : c.args.subspan(3)) {
    sources.push_back(c.read_string(key).value_or(""));
    size = std::max(size, sources.back().size());
  }
  c.reply.integer(size);
  if (size == 0) {
    if (c.remove(c.args[2])) c.changed(c.args[2]);
    return;
  }
  auto result = std::make_unique<StringValue>();
  result->resize(size + 7);  // room to write the last word whole
  ColumnReader reader{sources.front(), {sources.begin() + 1, sources.end()}};
  for (std::size_t at = 0; at < size; at += 8) {
    store_le(result->data() + at, chosen.result(reader.column_at(at)));
  }
  result->resize(size);
  result->shrink_to_fit();
  c.put(c.args[2], std::move(result));
  c.changed(c.args[2]);
}

/// The ends given to BITCOUNT or BITPOS. Negative ones count from the end of the string.
struct BitRange {
  std::int64_t start = 0;
  std::int64_t end = -1;
  /// Bits in each unit of `start` and `end`.
  std::int64_t unit = 8;

  /// As the bit offsets [first, second), within a string of `size` bytes.
  std::pair<std::uint64_t, std::uint64_t> within(std::size_t size) const {
    const auto units = static_cast<std::int64_t>(size * 8) / unit;
    const auto resolve = [units](std::int64_t at) {
      return at < 0 ? std::max<std::int64_t>(at + units, 0) : at;
    };
    const std::int64_t last = std::min(resolve(end), units - 1);
    if (resolve(start) > last) return {0, 0};
    return {resolve(start) * unit, (last + 1) * unit};
  }
};

std::int64_t unit_from(const CommandContext& c, std::size_t at) {
  if (c.args.size() <= at || c.is(at, "BYTE")) return 8;
  if (!c.is(at, "BIT")) fail_command(errors::syntax);
  return 1;
}

/// Calls `visit` with each 64-bit word that holds part of [first, end), the mask of that part and
/// the word's offset, while it returns true.
template <class Visitor>
void visit_words(std::string_view bytes, std::uint64_t first, std::uint64_t end, Visitor visit) {
  for (std::uint64_t at = first - first % 64; at < end; at += 64) {
    std::uint64_t mask = at < first ? UINT64_MAX >> (first - at) : UINT64_MAX;
    if (end - at < 64) mask &= ~(UINT64_MAX >> (end - at));
    if (!visit(__builtin_bswap64(word_at(bytes, at / 8)), mask, at)) return;
  }
}

void bitcount(CommandContext& c) {
  if (c.args.size() == 3 || c.args.size() > 5) fail_command(errors::syntax);
  BitRange range;
  if (c.args.size() > 2) range = {c.integer(2), c.integer(3), unit_from(c, 4)};
  const std::string_view bytes = c.read_string(c.args[1]).value_or("");
  if (range.start < 0 && range.end < range.start) return c.reply.integer(0);
  const auto [first, end] = range.within(bytes.size());
  std::int64_t count = 0;
  visit_words(bytes, first, end, [&count](std::uint64_t word, std::uint64_t mask, std::uint64_t) {
    count += std::popcount(word & mask);
    return true;
  });
  c.reply.integer(count);
}

void bitpos(CommandContext& c) {
  const std::int64_t bit = c.integer(2);
  if (bit != 0 && bit != 1) fail_command("ERR The bit argument must be 1 or 0.");
  if (c.args.size() > 6) fail_command(errors::syntax);
  const bool has_end = c.args.size() > 4;
  BitRange range;
  if (c.args.size() > 3) range.start = c.integer(3);
  range.unit = unit_from(c, 5);
  if (has_end) range.end = c.integer(4);
  const auto bytes = c.read_string(c.args[1]);
  if (!bytes) return c.reply.integer(-bit);

  const auto [first, end] = range.within(bytes->size());
  // If the command gives no end, the string is treated as if zeros followed it.
  std::optional<std::uint64_t> found;
  if (bit == 0 && !has_end && first < end) found = end;
  visit_words(*bytes, first, end, [&](std::uint64_t word, std::uint64_t mask, std::uint64_t at) {
    const std::uint64_t matches = (bit == 1 ? word : ~word) & mask;
    if (matches != 0) found = at + static_cast<unsigned>(std::countl_zero(matches));
    return matches == 0;
  });
  found ? c.reply.integer(*found) : c.reply.integer(-1);
}

using namespace command_flag;

constexpr std::array family{
    implement("setbit", grows, setbit),     implement("getbit", read_only, getbit),
    implement("bitfield", grows, bitfield), implement("bitfield_ro", read_only, bitfield),
    implement("bitop", grows, bitop),       implement("bitcount", read_only, bitcount),
    implement("bitpos", read_only, bitpos),
};

}  // namespace
}  // namespace rdbkit::bitmaps

rdbkit::CommandFamily rdbkit::bitmap_commands() { return bitmaps::family; }
