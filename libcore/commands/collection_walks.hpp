#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <unordered_set>
#include <vector>

#include "libcore/commands/collection_arguments.hpp"
#include "libcore/commands/scan_options.hpp"
#include "libcore/values/field_table.hpp"
#include "libcore/values/score_table.hpp"

/// Random samples and scans, which work alike on sets, sorted sets and hashes.
namespace rdbkit {

inline std::string_view item_name(std::string_view member) { return member; }
inline std::string_view item_name(const ScoredMember& item) { return item.member; }
inline std::string_view item_name(const HashField& field) { return field.name; }

/// Calls `visit` with `count` distinct items chosen at random, or with all if there are no more.
template <class Collection, class Visit>
void sample_distinct(const Collection& collection, std::size_t count, Random& random, Visit visit) {
  constexpr std::size_t dense_share = 4;
  if (std::size_t left = collection.size(); count >= left / dense_share) {
    collection.for_each([&](const auto& item) {
      if (random.below(left--) >= count) return;
      --count;
      visit(item);
    });
    return;
  }
  std::unordered_set<std::string> chosen;
  while (chosen.size() < count) {
    collection.visit_random(random, [&](const auto& item) {
      if (chosen.emplace(item_name(item)).second) visit(item);
    });
  }
}

/// Answers SRANDMEMBER, ZRANDMEMBER and HRANDFIELD. `look_up()` gives the collection or null, and
/// `reply_with_detail(item)` what follows an item's name under the option `detail_option`.
template <class LookUp, class ReplyWithDetail>
void reply_with_random_items(CommandContext& c, std::string_view detail_option, LookUp look_up,
                             ReplyWithDetail reply_with_detail) {
  // A server streams such a reply; the engine builds it whole.
  constexpr std::int64_t most_repeats = 1 << 22;
  const bool has_count = c.args.size() > 2;
  const bool with_details = c.args.size() > 3;
  const std::int64_t count = has_count ? parse_signed_count(c, 2) : -1;
  if (c.args.size() > 4 || (with_details && !c.is(3, detail_option))) fail_command(errors::syntax);
  if (with_details && (count < -INT64_MAX / 2 || count > INT64_MAX / 2)) {
    fail_command("ERR value is out of range");
  }
  const auto* collection = look_up();
  if (collection == nullptr || !c.reply.wanted())
    return has_count ? c.reply.array(0) : c.reply.nil();
  if (count < -most_repeats) fail_command("ERR value is out of range");

  const auto reply_with_item = [&](const auto& item) {
    c.reply.string(item_name(item));
    if (with_details) reply_with_detail(item);
  };
  if (has_count) c.reply.begin_array();
  if (count > 0) {
    sample_distinct(*collection, static_cast<std::size_t>(count), c.random(), reply_with_item);
  }
  for (std::int64_t i = count; i < 0; ++i) collection->visit_random(c.random(), reply_with_item);
  if (has_count) c.reply.end_array();
}

/// One reply of a scan in the making.
struct ScanPage {
  ScanOptions options;
  Encoding encoding;
  std::vector<std::string> items;
};

/// Answers SSCAN, ZSCAN and HSCAN. `collect(item, page)` adds an item that matches.
template <class Collection, class Collect>
void reply_with_scanned_items(CommandContext& c, Collect collect) {
  parse_scan_cursor(c, 2);
  const auto* collection = c.read<Collection>(c.args[1]);
  if (collection == nullptr) return reply_with_scan(c.reply, 0, {});

  ScanPage page{parse_scan_options(c, 2), collection->encoding()};
  std::uint64_t seen = 0;
  const typename Collection::Visitor visit = [&](const auto& item) {
    ++seen;
    if (page.options.matches(item_name(item))) collect(item, page);
  };
  const std::uint64_t cursor =
      page.options.run(seen, [&](std::uint64_t at) { return collection->scan(at, visit); });
  reply_with_scan(c.reply, cursor, page.items);
}

}  // namespace rdbkit
