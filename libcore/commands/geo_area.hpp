#pragma once

#include <optional>
#include <vector>

#include "libcore/encoding/geohash.hpp"

namespace rdbkit::geo {

/// In metres, by the haversine formula. The order of operations is the servers', because
/// STOREDIST keeps every bit of the result.
double distance(Point from, Point to);

/// Where a search looks.
class Area {
 public:
  /// Lengths are in units of `unit` metres.
  static Area circle(Point centre, double radius, double unit);
  static Area box(Point centre, double width, double height, double unit);
  /// Its centre is the mean of the corners on the sphere.
  static Area polygon(std::vector<Point> corners);

  /// The distance from the centre in metres, if the point is inside.
  std::optional<double> distance_if_inside(Point point) const;

  /// Up to nine cells that cover it, in the order in which servers scan them. COUNT ANY keeps the
  /// first matches, so that order is part of the result.
  std::vector<Cell> cells() const;

 private:
  enum class Shape { circle, box, polygon };

  void bound_by_size();
  bool polygon_contains(Point point) const;
  Cell central_cell() const;

  Shape shape_ = Shape::circle;
  Point centre_;
  Bounds bounds_;
  /// In metres. The reach is the distance to the farthest corner.
  double reach_ = 0;
  double half_width_ = 0;
  double half_height_ = 0;
  std::vector<Point> corners_;
};

}  // namespace rdbkit::geo
