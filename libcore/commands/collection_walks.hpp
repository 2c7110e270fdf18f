#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <unordered_set>
#include <vector>

#include "libcore/commands/collection_arguments.hpp"
#include "libcore/commands/copy_allowance.hpp"
#include "libcore/commands/scan_options.hpp"
#include "libcore/values/field_table.hpp"
#include "libcore/values/score_table.hpp"

/// Random samples, counts and scans, which work alike on sets, sorted sets and hashes.
namespace rdbkit {

inline std::string_view item_name(std::string_view member) { return member; }
inline std::string_view item_name(const ScoredMember& item) { return item.member; }
inline std::string_view item_name(const HashField& field) { return field.name; }

/// The most bytes that the value or score after an item's name takes.
inline std::size_t detail_length(std::string_view /*member*/) { return 0; }
inline std::size_t detail_length(const ScoredMember& /*item*/) { return sizeof(NumberBuffer); }
inline std::size_t detail_length(const HashField& field) { return field.value.size(); }

/// How many items satisfy `counts(name)`, looking no further once `limit` do.
template <class Collection, class Counts>
std::size_t count_up_to(const Collection& collection, std::size_t limit, Counts counts) {
  std::size_t count = 0;
  const typename Collection::Visitor visit = [&](const auto& item) {
    if (count < limit && counts(item_name(item))) ++count;
  };
  // A scan repeats no item while the collection stays as it is.
  std::uint64_t cursor = 0;
  do {
    cursor = collection.scan(cursor, visit);
  } while (cursor != 0 && count < limit);
  return count;
}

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
  const bool has_count = c.args.size() > 2;
  const bool with_details = c.args.size() > 3;
  const std::int64_t count = has_count ? parse_signed_count(c, 2) : -1;
  if (c.args.size() > 4 || (with_details && !c.is(3, detail_option))) fail_command(errors::syntax);
  if (with_details && (count < -INT64_MAX / 2 || count > INT64_MAX / 2)) {
    fail_command("ERR value is out of range");
  }
  const auto* collection = look_up();
  if (collection == nullptr || !c.reply.wanted()) {
    return has_count ? c.reply.array(0) : c.reply.nil();
  }

  const auto reply_with_item = [&](const auto& item) {
    c.reply.string(item_name(item));
    if (with_details) reply_with_detail(item);
  };
  if (has_count) c.reply.begin_array();
  if (count > 0) {
    sample_distinct(*collection, static_cast<std::size_t>(count), c.random(), reply_with_item);
  }
  CopyAllowance allowance{c};
  const auto repeat_item = [&](const auto& item) {
    allowance.spend(item_name(item).size() +
                    (with_details ? sizeof(Reply) + detail_length(item) : 0));
    reply_with_item(item);
  };
  for (std::int64_t i = count; i < 0; ++i) collection->visit_random(c.random(), repeat_item);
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
