// A periodic cell, as crystallographers give it.
#pragma once

#include <array>
#include <span>

namespace demo {

using Point = std::array<double, 3>;

/// The vectors a, b and c, in Å.
using Cell = std::array<Point, 3>;

inline double dot(const Point& a, const Point& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

inline Point cross(const Point& a, const Point& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// Negative for a left-handed cell.
inline double volume_of(const Cell& cell) { return dot(cell[0], cross(cell[1], cell[2])); }

/// From three lengths, and then perhaps the angles α, β and γ in degrees. a lies along x, and b in
/// the plane of x and y. Throws UsageError.
Cell cell_from(std::span<const double> numbers);

}  // namespace demo
