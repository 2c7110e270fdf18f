// GEOSEARCH, the older GEORADIUS commands, and their storing forms.

#include <algorithm>
#include <array>
#include <functional>
#include <string>
#include <vector>

#include "libcore/commands/families.hpp"
#include "libcore/commands/geo_area.hpp"
#include "libcore/commands/geo_support.hpp"
#include "libcore/containers/direction.hpp"
#include "libcore/values/sorted_set_value.hpp"

namespace rdbkit::geo {
namespace {

enum class Order { scanned, nearest_first, farthest_first };

struct Search {
  /// Null if the key is absent.
  const SortedSetValue* places = nullptr;

  std::optional<Point> centre;
  bool centre_is_member = false;
  /// One of these three gives the shape.
  std::optional<double> radius;
  std::optional<std::pair<double, double>> box;
  std::vector<Point> corners;
  double unit = 1;

  Order order = Order::scanned;
  std::optional<std::size_t> count;
  bool takes_any = false;

  bool with_distance = false;
  bool with_hash = false;
  bool with_point = false;
  std::optional<std::string_view> destination;
  bool stores_distance = false;

  Area area() const {
    if (radius) return Area::circle(*centre, *radius, unit);
    return box ? Area::box(*centre, box->first, box->second, unit) : Area::polygon(corners);
  }
};

struct Match {
  std::string member;
  double score = 0;
  double metres = 0;
};

void parse_member_centre(const CommandContext& c, std::size_t at, Search& search) {
  const auto score = search.places != nullptr ? search.places->score(c.args[at]) : 0;
  if (!score) fail_command("ERR could not decode requested zset member");
  search.centre = point_of(*score);
  search.centre_is_member = true;
}

void parse_radius(const CommandContext& c, std::size_t at, Search& search) {
  search.radius = c.real(at, "ERR need numeric radius");
  if (*search.radius < 0) fail_command("ERR radius cannot be negative");
  search.unit = unit_from(c, at + 1);
}

void parse_box(const CommandContext& c, std::size_t at, Search& search) {
  const double width = c.real(at, "ERR need numeric width");
  const double height = c.real(at + 1, "ERR need numeric height");
  if (width < 0 || height < 0) fail_command("ERR height or width cannot be negative");
  search.box = {width, height};
  search.unit = unit_from(c, at + 2);
}

void parse_polygon(const CommandContext& c, std::size_t at, Search& search) {
  const std::int64_t count = c.integer(at, "ERR invalid number of vertices");
  if (count < 3 || static_cast<std::size_t>(count) > (c.args.size() - at - 1) / 2) {
    fail_command("ERR GEOSEARCH BYPOLYGON must have at least 3 vertices");
  }
  for (std::size_t i = 0; i < static_cast<std::size_t>(count); ++i) {
    search.corners.push_back(point_from(c, at + 1 + 2 * i));
  }
}

// The next three functions each read some of the options. They return how many words the option at
// `at` takes, or 0 if they do not know it.

std::size_t parse_result_option(const CommandContext& c, std::size_t at, Search& search) {
  if (c.is(at, "WITHDIST")) {
    search.with_distance = true;
  } else if (c.is(at, "WITHHASH")) {
    search.with_hash = true;
  } else if (c.is(at, "WITHCOORD")) {
    search.with_point = true;
  } else if (c.is(at, "ANY")) {
    search.takes_any = true;
  } else if (c.is(at, "ASC") || c.is(at, "DESC")) {
    search.order = c.is(at, "ASC") ? Order::nearest_first : Order::farthest_first;
  } else if (c.is(at, "COUNT")) {
    if (c.integer(at + 1) <= 0) fail_command("ERR COUNT must be > 0");
    search.count = c.integer(at + 1);
    return 2;
  } else {
    return 0;
  }
  return 1;
}

std::size_t parse_radius_option(const CommandContext& c, std::size_t at, Search& search) {
  if (c.name().ends_with("_ro") || !(c.is(at, "STORE") || c.is(at, "STOREDIST"))) return 0;
  search.destination = c.arg(at + 1);
  search.stores_distance = c.is(at, "STOREDIST");
  return 2;
}

std::size_t parse_geosearch_option(const CommandContext& c, std::size_t at, Search& search) {
  const std::size_t more = c.args.size() - at - 1;
  if (c.is(at, "STOREDIST") && search.destination) {
    search.stores_distance = true;
    return 1;
  }
  if (!search.corners.empty()) return 0;
  if (c.is(at, "FROMMEMBER") && more >= 1 && (!search.centre || search.centre_is_member)) {
    parse_member_centre(c, at + 1, search);
    return 2;
  }
  if (c.is(at, "FROMLONLAT") && more >= 2 && !search.centre_is_member) {
    search.centre = point_from(c, at + 1);
    return 3;
  }
  if (c.is(at, "BYRADIUS") && more >= 2 && !search.box) {
    parse_radius(c, at + 1, search);
    return 3;
  }
  if (c.is(at, "BYBOX") && more >= 3 && !search.radius) {
    parse_box(c, at + 1, search);
    return 4;
  }
  // Only Valkey has BYPOLYGON. A replay always takes it, since the log's writer did.
  const bool has_polygons = c.server().family == Family::valkey || c.origin() == Origin::log;
  if (c.is(at, "BYPOLYGON") && more >= 2 && has_polygons && !search.centre && !search.radius &&
      !search.box) {
    parse_polygon(c, at + 1, search);
    return 2 + 2 * search.corners.size();
  }
  return 0;
}

void parse_search_options(const CommandContext& c, std::size_t at, Search& search,
                          std::size_t (*parse_own)(const CommandContext&, std::size_t, Search&)) {
  while (at < c.args.size()) {
    std::size_t words = parse_result_option(c, at, search);
    if (words == 0) words = parse_own(c, at, search);
    if (words == 0) fail_command(errors::syntax);
    at += words;
  }
  if (search.destination && (search.with_distance || search.with_hash || search.with_point)) {
    const bool is_old = c.name().starts_with("georadius");
    fail_command(std::string{is_old ? "ERR STORE option in GEORADIUS" : "ERR GEOSEARCHSTORE"} +
                 " is not compatible with WITHDIST, WITHHASH and WITHCOORD options");
  }
  if (search.corners.empty() && (!search.centre || (!search.radius && !search.box))) {
    const std::string choice = search.centre ? "BYRADIUS and BYBOX" : "FROMMEMBER or FROMLONLAT";
    fail_command("ERR exactly one of " + choice + " can be specified for " +
                 std::string{c.args[0]});
  }
  if (search.takes_any && !search.count)
    fail_command("ERR the ANY argument requires COUNT argument");
  if (search.count && !search.takes_any && search.order == Order::scanned) {
    search.order = Order::nearest_first;
  }
}

std::vector<Match> find_matches(const Search& search) {
  std::vector<Match> matches;
  if (search.places == nullptr) return matches;
  const Area area = search.area();
  const std::size_t enough = search.takes_any ? *search.count : SIZE_MAX;
  const auto rank_of = [&search](std::uint64_t score) {
    return search.places->count_below_score(static_cast<double>(score),
                                            SortedSetValue::Ties::excluded);
  };
  const SortedSetValue::Visitor consider = [&](const ScoredMember& place) {
    if (const auto metres = area.distance_if_inside(point_of(place.score))) {
      matches.push_back({std::string{place.member}, place.score, *metres});
    }
  };
  for (const Cell& cell : area.cells()) {
    RankRange left{rank_of(cell.first_score()), rank_of(cell.end_score())};
    while (left.size() > 0 && matches.size() < enough) {
      const std::size_t step = std::min(left.size(), enough - matches.size());
      search.places->for_each({left.first, left.first + step}, Direction::forwards, consider);
      left.first += step;
    }
  }
  if (search.order == Order::nearest_first) {
    std::ranges::stable_sort(matches, std::less{}, &Match::metres);
  } else if (search.order == Order::farthest_first) {
    std::ranges::stable_sort(matches, std::greater{}, &Match::metres);
  }
  matches.resize(std::min(matches.size(), search.count.value_or(SIZE_MAX)));
  return matches;
}

void store_matches(CommandContext& c, const Search& search, const std::vector<Match>& matches) {
  c.reply.integer(matches.size());
  if (matches.empty()) {
    if (c.remove(*search.destination)) c.changed(*search.destination);
    return;
  }
  std::vector<ScoredMember> members;
  members.reserve(matches.size());
  for (const Match& match : matches) {
    const double score = search.stores_distance ? match.metres / search.unit : match.score;
    members.push_back({.member = match.member, .score = score});
  }
  c.put(*search.destination, SortedSetValue::from_members(std::move(members), c.environment()));
  c.changed(*search.destination, matches.size());
}

void run_search(CommandContext& c, const Search& search) {
  const std::vector<Match> matches = find_matches(search);
  if (search.destination) return store_matches(c, search, matches);
  const bool has_details = search.with_distance || search.with_hash || search.with_point;
  c.reply.array(matches.size());
  for (const Match& match : matches) {
    if (has_details) c.reply.begin_array();
    c.reply.string(match.member);
    if (search.with_distance) reply_distance(c.reply, match.metres / search.unit);
    if (search.with_hash) c.reply.integer(static_cast<std::int64_t>(match.score));
    if (search.with_point) reply_point(c.reply, point_of(match.score));
    if (has_details) c.reply.end_array();
  }
}

void georadius(CommandContext& c) {
  Search search;
  search.places = c.read<SortedSetValue>(c.args[1]);
  search.centre = point_from(c, 2);
  parse_radius(c, 4, search);
  parse_search_options(c, 6, search, parse_radius_option);
  run_search(c, search);
}

void georadiusbymember(CommandContext& c) {
  Search search;
  search.places = c.read<SortedSetValue>(c.args[1]);
  parse_member_centre(c, 2, search);
  search.radius = 0;
  if (search.places != nullptr) parse_radius(c, 3, search);
  parse_search_options(c, 5, search, parse_radius_option);
  run_search(c, search);
}

void geosearch(CommandContext& c) {
  const std::size_t source = c.name() == "geosearch" ? 1 : 2;
  Search search;
  search.places = c.read<SortedSetValue>(c.args[source]);
  if (source == 2) search.destination = c.args[1];
  parse_search_options(c, source + 1, search, parse_geosearch_option);
  run_search(c, search);
}

using namespace command_flag;

constexpr std::array search_family{
    implement("georadius", grows, georadius),
    implement("georadius_ro", read_only, georadius),
    implement("georadiusbymember", grows, georadiusbymember),
    implement("georadiusbymember_ro", read_only, georadiusbymember),
    implement("geosearch", read_only, geosearch),
    implement("geosearchstore", grows, geosearch),
};

}  // namespace
}  // namespace rdbkit::geo

rdbkit::CommandFamily rdbkit::geo_search_commands() { return geo::search_family; }
