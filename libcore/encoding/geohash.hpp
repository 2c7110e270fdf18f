#pragma once

#include <cstdint>
#include <string>

/// A place is stored as a sorted-set score of 52 bits: 26 of longitude interleaved with 26 of
/// latitude. Every prefix of a score therefore names a cell of a grid, and a cell is a score range.
namespace rdbkit::geo {

inline constexpr unsigned finest_level = 26;
inline constexpr double max_longitude = 180;
/// Where the Web Mercator projection ends.
inline constexpr double max_latitude = 85.05112878;

/// In degrees.
struct Point {
  double longitude = 0;
  double latitude = 0;
};

struct Bounds {
  Point south_west;
  Point north_east;
};

/// A cell of the grid that has 2^level columns and as many rows.
struct Cell {
  std::uint32_t column = 0;
  std::uint32_t row = 0;
  unsigned level = finest_level;

  /// `point` must be on the map.
  static Cell around(Point point, unsigned level);

  /// Wraps around at the edges of the map.
  Cell moved(int east, int north) const;
  Bounds bounds() const;
  /// The cell holds the scores from first_score() up to, but not including, end_score().
  std::uint64_t first_score() const;
  std::uint64_t end_score() const;

  friend bool operator==(const Cell&, const Cell&) = default;
};

bool is_on_map(Point point);
double score_of(Point point);
/// The centre of the finest cell. Any score gives a point on the map.
Point point_of(double score);
/// The eleven characters of the standard geohash, whose latitudes span the whole globe.
std::string standard_geohash(Point point);

}  // namespace rdbkit::geo
