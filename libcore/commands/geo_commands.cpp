// Adding and looking up places, which are members of a sorted set.

#include <fmt/core.h>

#include <array>
#include <string>
#include <vector>

#include "libcore/commands/families.hpp"
#include "libcore/commands/geo_area.hpp"
#include "libcore/commands/geo_support.hpp"
#include "libcore/values/sorted_set_value.hpp"

namespace rdbkit::geo {

Point point_from(const CommandContext& c, std::size_t at) {
  const Point point{c.real(at), c.real(at + 1)};
  if (!is_on_map(point)) {
    fail_command(fmt::format("ERR invalid longitude,latitude pair {:f},{:f}", point.longitude,
                             point.latitude));
  }
  return point;
}

double unit_from(const CommandContext& c, std::size_t at) {
  if (c.is(at, "M")) return 1;
  if (c.is(at, "KM")) return 1000;
  if (c.is(at, "FT")) return 0.3048;
  if (!c.is(at, "MI")) fail_command("ERR unsupported unit provided. please use M, KM, FT, MI");
  return 1609.34;
}

void reply_point(ReplyWriter& reply, Point point) {
  reply.array(2);
  reply.real(point.longitude);
  reply.real(point.latitude);
}

void reply_distance(ReplyWriter& reply, double distance) {
  reply.string(fmt::format("{:.4f}", distance));
}

namespace {

/// GEOADD is propagated as the equivalent ZADD.
void propagate_places(CommandContext& c, std::size_t first,
                      const std::vector<ScoredMember>& places) {
  std::vector<std::string> words{"ZADD"};
  words.insert(words.end(), &c.args[1], &c.args[first]);
  for (const ScoredMember& place : places) {
    words.push_back(std::to_string(static_cast<std::uint64_t>(place.score)));
    words.emplace_back(place.member);
  }
  c.propagate(std::vector<std::string_view>{words.begin(), words.end()});
}

void geoadd(CommandContext& c) {
  bool only_new = false;
  bool only_old = false;
  bool counts_moves = false;
  std::size_t first = 2;
  for (; c.is(first, "NX") || c.is(first, "XX") || c.is(first, "CH"); ++first) {
    (c.is(first, "NX") ? only_new : c.is(first, "XX") ? only_old : counts_moves) = true;
  }
  if (first == c.args.size() || (c.args.size() - first) % 3 != 0 || (only_new && only_old)) {
    fail_command(errors::syntax);
  }
  std::vector<ScoredMember> places;
  for (std::size_t at = first; at < c.args.size(); at += 3) {
    places.push_back({.member = c.args[at + 2], .score = score_of(point_from(c, at))});
  }

  auto& set = c.write_or_create<SortedSetValue>(c.args[1]);
  set.expect(places.size(), c.environment());
  const std::uint64_t size_before = set.size();
  std::uint64_t changes = 0;
  for (const ScoredMember& place : places) {
    if (set.score(place.member) ? only_new : only_old) continue;
    if (set.set(place.member, place.score, c.environment()) != SortedSetValue::Change::none) {
      ++changes;
    }
  }
  if (changes > 0) c.changed(c.args[1], changes);
  if (changes > 0 && c.propagating()) propagate_places(c, first, places);
  c.reply.integer(counts_moves ? changes : set.size() - size_before);
}

std::optional<Point> place_of(const SortedSetValue* set, std::string_view member) {
  const auto score = set != nullptr ? set->score(member) : std::nullopt;
  return score ? std::optional{point_of(*score)} : std::nullopt;
}

void reply_places(CommandContext& c, void (*reply_place)(ReplyWriter&, Point)) {
  const auto* set = c.read<SortedSetValue>(c.args[1]);
  c.reply.array(c.args.size() - 2);
  for (const std::string_view member : c.args.subspan(2)) {
    const auto place = place_of(set, member);
    place ? reply_place(c.reply, *place) : c.reply.nil();
  }
}

void geopos(CommandContext& c) { reply_places(c, reply_point); }

void geohash(CommandContext& c) {
  reply_places(c, [](ReplyWriter& reply, Point place) { reply.string(standard_geohash(place)); });
}

void geodist(CommandContext& c) {
  if (c.args.size() > 5) fail_command(errors::syntax);
  const double unit = c.args.size() == 5 ? unit_from(c, 4) : 1;
  const auto* set = c.read<SortedSetValue>(c.args[1]);
  const auto from = place_of(set, c.args[2]);
  const auto to = place_of(set, c.args[3]);
  if (!from || !to) return c.reply.nil();
  reply_distance(c.reply, distance(*from, *to) / unit);
}

using namespace command_flag;

constexpr std::array place_family{
    implement("geoadd", grows, geoadd),
    implement("geopos", read_only, geopos),
    implement("geohash", read_only, geohash),
    implement("geodist", read_only, geodist),
};

}  // namespace
}  // namespace rdbkit::geo

rdbkit::CommandFamily rdbkit::geo_commands() { return geo::place_family; }
