#include "libcore/commands/geo_area.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>

namespace rdbkit::geo {
namespace {

constexpr double earth_radius = 6372797.560856;
constexpr double half_equator = 20037726.37;
constexpr double radians_per_degree = std::numbers::pi / 180;

double radians(double angle) { return angle * radians_per_degree; }
double degrees(double angle) { return angle / radians_per_degree; }

double meridian_distance(Point from, Point to) {
  return earth_radius * std::abs(radians(to.latitude) - radians(from.latitude));
}

/// The finest grid whose cells are comfortably larger than `reach`; they narrow towards the poles.
unsigned level_for(double reach, double latitude) {
  if (reach == 0) return finest_level;
  int level = -1;
  for (; reach < half_equator; reach *= 2) ++level;
  if (std::abs(latitude) > 66) --level;
  if (std::abs(latitude) > 80) --level;
  return static_cast<unsigned>(std::clamp<int>(level, 1, finest_level));
}

}  // namespace

double distance(Point from, Point to) {
  const double across = std::sin((radians(to.longitude) - radians(from.longitude)) / 2);
  if (across == 0) return meridian_distance(from, to);
  const double start = radians(from.latitude);
  const double end = radians(to.latitude);
  const double along = std::sin((end - start) / 2);
  const double haversine = along * along + std::cos(start) * std::cos(end) * across * across;
  return 2 * earth_radius * std::asin(std::sqrt(std::min(haversine, 1.0)));
}

Area Area::circle(Point centre, double radius, double unit) {
  Area area;
  area.centre_ = centre;
  area.reach_ = area.half_width_ = area.half_height_ = radius * unit;
  area.bound_by_size();
  return area;
}

Area Area::box(Point centre, double width, double height, double unit) {
  Area area;
  area.shape_ = Shape::box;
  area.centre_ = centre;
  area.half_width_ = width / 2 * unit;
  area.half_height_ = height / 2 * unit;
  area.reach_ = std::sqrt(width / 2 * (width / 2) + height / 2 * (height / 2)) * unit;
  area.bound_by_size();
  return area;
}

Area Area::polygon(std::vector<Point> corners) {
  Area area;
  area.shape_ = Shape::polygon;
  auto& [low, high] = area.bounds_;
  low = high = corners.front();
  double x = 0;
  double y = 0;
  double z = 0;
  for (const auto [longitude, latitude] : corners) {
    low = {std::min(low.longitude, longitude), std::min(low.latitude, latitude)};
    high = {std::max(high.longitude, longitude), std::max(high.latitude, latitude)};
    x += std::cos(radians(latitude)) * std::cos(radians(longitude));
    y += std::cos(radians(latitude)) * std::sin(radians(longitude));
    z += std::sin(radians(latitude));
  }
  area.centre_ = {degrees(std::atan2(y, x)), degrees(std::atan2(z, std::sqrt(x * x + y * y)))};
  for (const Point corner :
       {low, high, Point{low.longitude, high.latitude}, Point{high.longitude, low.latitude}}) {
    area.reach_ = std::max(area.reach_, distance(area.centre_, corner));
  }
  area.corners_ = std::move(corners);
  return area;
}

std::optional<double> Area::distance_if_inside(Point point) const {
  if (shape_ == Shape::polygon && !polygon_contains(point)) return std::nullopt;
  if (shape_ == Shape::box &&
      (meridian_distance(point, centre_) > half_height_ ||
       distance(point, {centre_.longitude, point.latitude}) > half_width_)) {
    return std::nullopt;
  }
  const double metres = distance(centre_, point);
  if (shape_ == Shape::circle && metres > reach_) return std::nullopt;
  return metres;
}

std::vector<Cell> Area::cells() const {
  constexpr std::array<std::pair<int, int>, 9> steps_east_and_north{
      {{0, 0}, {0, 1}, {0, -1}, {1, 0}, {-1, 0}, {1, 1}, {-1, 1}, {1, -1}, {-1, -1}}};
  if (!is_on_map(centre_)) return {};
  const Cell middle = central_cell();
  const auto [low, high] = middle.bounds();
  std::vector<Cell> cells;
  for (const auto& [east, north] : steps_east_and_north) {
    const bool is_beyond = (north < 0 && low.latitude < bounds_.south_west.latitude) ||
                           (north > 0 && high.latitude > bounds_.north_east.latitude) ||
                           (east < 0 && low.longitude < bounds_.south_west.longitude) ||
                           (east > 0 && high.longitude > bounds_.north_east.longitude);
    if (is_beyond && middle.level > 1) continue;
    // On the coarsest grid, opposite neighbours are the same cell.
    const Cell cell = middle.moved(east, north);
    if (std::ranges::find(cells, cell) == cells.end()) cells.push_back(cell);
  }
  return cells;
}

void Area::bound_by_size() {
  const double rise = degrees(half_height_ / earth_radius);
  // The edge nearer to the pole spans more degrees.
  const double edge = centre_.latitude < 0 ? centre_.latitude - rise : centre_.latitude + rise;
  const double spread = degrees(half_width_ / earth_radius / std::cos(radians(edge)));
  bounds_ = {{centre_.longitude - spread, centre_.latitude - rise},
             {centre_.longitude + spread, centre_.latitude + rise}};
}

/// A ray that starts inside crosses the edges an odd number of times.
bool Area::polygon_contains(Point point) const {
  bool is_inside = false;
  Point to = corners_.back();
  for (const Point from : corners_) {
    if ((from.latitude > point.latitude) != (to.latitude > point.latitude)) {
      const double crossing = (to.longitude - from.longitude) * (point.latitude - from.latitude) /
                                  (to.latitude - from.latitude) +
                              from.longitude;
      if (point.longitude < crossing) is_inside = !is_inside;
    }
    to = from;
  }
  return is_inside;
}

/// The cell around the centre, one level coarser if its neighbours would fall short of the bounds.
Cell Area::central_cell() const {
  const Cell cell = Cell::around(centre_, level_for(reach_, centre_.latitude));
  const auto& [low, high] = bounds_;
  const bool falls_short = cell.moved(0, 1).bounds().north_east.latitude < high.latitude ||
                           cell.moved(0, -1).bounds().south_west.latitude > low.latitude ||
                           cell.moved(1, 0).bounds().north_east.longitude < high.longitude ||
                           cell.moved(-1, 0).bounds().south_west.longitude > low.longitude;
  return falls_short && cell.level > 1 ? Cell::around(centre_, cell.level - 1) : cell;
}

}  // namespace rdbkit::geo
