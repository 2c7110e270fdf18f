#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>

#include "libcore/commands/command_context.hpp"

/// What the commands on lists, sets, sorted sets and hashes share.
namespace rdbkit {

/// An integer of `least` or more. Anything else fails with `error`.
std::size_t parse_count(const CommandContext& c, std::size_t index, std::int64_t least = 0,
                        std::string_view error = errors::not_positive);

/// An integer whose sign gives a direction. It refuses INT64_MIN, which cannot be negated.
std::int64_t parse_signed_count(const CommandContext& c, std::size_t index);

/// What to do with a number that is too large or too small for a double.
enum class OutOfRange : std::uint8_t { refuse, accept };

/// Reads a number as strtod does. Unlike a score, it may be empty or start with spaces, and it ends
/// at a zero byte.
std::optional<double> parse_lenient_double(std::string_view text, OutOfRange out_of_range);

/// The engine never blocks, so a timeout only has to be valid.
void check_timeout(const CommandContext& c, std::size_t index);

/// The `LIMIT n` options from `index` on, of SINTERCARD and ZINTERCARD. 0 gives no limit.
std::size_t parse_cardinality_limit(const CommandContext& c, std::size_t index);

/// Whether the argument is `first` rather than `second`. Anything else is a syntax error.
bool parse_choice(const CommandContext& c, std::size_t index, std::string_view first,
                  std::string_view second);

/// BLMPOP and BZMPOP are the blocking forms. They take a timeout first.
enum class PopForm : std::uint8_t { plain, blocking };

/// The arguments of LMPOP and ZMPOP.
struct MultiPop {
  Arguments keys;
  bool from_front = false;
  std::size_t count = 1;
};
MultiPop parse_multi_pop(const CommandContext& c, PopForm form, std::string_view front,
                         std::string_view back);

/// Propagates a blocking or multi-key pop as a plain pop of the one key that it changed.
void propagate_pop(CommandContext& c, std::string_view command, std::string_view key,
                   std::size_t count);

/// Ends a command such as SUNIONSTORE, and replies with the result's size. The result replaces
/// `key`. An empty one removes the key.
void store_result(CommandContext& c, std::string_view key, std::unique_ptr<Value> result,
                  std::uint64_t changes = 1);

/// LLEN, SCARD, ZCARD and HLEN.
template <class Collection>
void reply_with_size(CommandContext& c) {
  const auto* collection = c.read<Collection>(c.args[1]);
  c.reply.integer(collection != nullptr ? collection->size() : 0);
}

/// SREM, ZREM and HDEL.
template <class Collection>
void erase_named_items(CommandContext& c) {
  std::size_t erased = 0;
  if (auto* collection = c.write<Collection>(c.args[1])) {
    for (const std::string_view name : c.args.subspan(2)) erased += collection->erase(name) ? 1 : 0;
  }
  if (erased > 0) c.changed(c.args[1], erased);
  c.reply.integer(erased);
}

}  // namespace rdbkit
