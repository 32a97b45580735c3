// Points that are the same point of the lattice, but for rounding.
//
// A caller who wraps points into the cell, or lists an ion on two faces, means distances of zero.
// Two points that meet in the brick within the rounding of their moves therefore get the same
// coordinates. Only sources that were moved by the same lattice vector stay apart however close
// they are, as in free space.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <span>
#include <vector>

#include "fmm/core/buffer.hpp"
#include "fmm/core/cell.hpp"
#include "fmm/core/points.hpp"

namespace fmm::inline FMM_ABI::detail {

/// A point in the brick, in the caller's units.
struct MovedPoint {
  Point3 at;
  double rounding;  ///< of the moves that the caller and the library may have made
  double move;      ///< equal for such sources
};

/// The cube of a grid that holds a point, once that is moved by `offset` along each axis. No round
/// coordinate lies on a face.
inline std::array<std::int64_t, 3> cube_of(const Point3& at, double per_side, double offset) {
  std::array<std::int64_t, 3> cube;
  for (int axis = 0; axis < 3; ++axis) {
    const double place = (at[axis] + offset) * per_side + std::numbers::egamma;
    cube[axis] = static_cast<std::int64_t>(std::floor(std::clamp(place, -0x1p62, 0x1p62)));
  }
  return cube;
}

inline std::uint64_t hash_of_cube(const std::array<std::int64_t, 3>& cube) {
  std::uint64_t hash = 0;
  for (const std::int64_t index : cube)
    hash = ((hash ^ hash >> 32) + static_cast<std::uint64_t>(index)) * 0x9E3779B97F4A7C15;
  return hash;
}

/// The points that may lie within `rounding` of another along each axis, which are few. They share
/// a step along a skew line, and a table of bits that fits the cache shows which steps are shared.
inline std::vector<Index> possible_twins(std::span<const MovedPoint> points, double rounding) {
  constexpr double steps_per_rounding = 1.0 / 256;
  constexpr Point3 line{0.4301597090, 0.3247179572, 0.2451223338};
  const double per_step = steps_per_rounding / rounding;
  const int bits = static_cast<int>(std::bit_width(points.size())) + 3;
  std::vector<std::array<std::uint64_t, 2>> table((std::size_t{1} << bits) / 64 +
                                                  1);  // once, twice
  const auto for_each_step = [&](auto visit) {
    for (Index i = 0; i < points.size(); ++i) {
      const double place = std::clamp(dot3(points[i].at, line) * per_step, -0x1p62, 0x1p62);
      const auto last = static_cast<std::int64_t>(place + steps_per_rounding);
      auto step = static_cast<std::int64_t>(place - steps_per_rounding);
      do {
        const std::uint64_t bit = hash_of_cube({step, 0, 0}) >> (64 - bits);
        visit(i, table[bit / 64], std::uint64_t{1} << bit % 64);
      } while (++step <= last);
    }
  };
  for_each_step([](Index, auto& seen, std::uint64_t bit) {
    seen = {seen[0] | bit, seen[1] | (seen[0] & bit)};
  });
  std::vector<Index> suspects;
  for_each_step([&](Index i, const auto& seen, std::uint64_t bit) {
    if ((seen[1] & bit) != 0 && (suspects.empty() || suspects.back() != i)) suspects.push_back(i);
  });
  return suspects;
}

/// Moves each point onto the first of its twins.
inline void join_twins(std::span<MovedPoint> points) {
  constexpr double sides_per_rounding = 64;
  double rounding = 0;
  bool moved_alike = true;
  for (const MovedPoint& point : points) {
    rounding = std::max(rounding, point.rounding);
    moved_alike = moved_alike && point.move == points[0].move;
  }
  if (moved_alike) return;
  const std::vector<Index> suspects = possible_twins(points, rounding);

  // An open hash table of the points that have no earlier one within rounding, by their cube.
  const int bits = static_cast<int>(std::bit_width(suspects.size())) + 1;
  Buffer<Index> table;
  table.reset_to_zero(std::size_t{1} << bits);
  const double per_side = 1 / (sides_per_rounding * rounding);
  // The entry of the first point of a cube that is within rounding of `point`, or else a free one.
  const auto entry_for = [&](const MovedPoint& point,
                             const std::array<std::int64_t, 3>& cube) -> Index& {
    for (std::size_t i = hash_of_cube(cube) >> (64 - bits);; i = (i + 1) & (table.size() - 1)) {
      if (table[i] == 0) return table[i];
      const MovedPoint& other = points[table[i] - 1];
      const auto is_close = [&](int axis) {
        return std::abs(point.at[axis] - other.at[axis]) <=
               std::max(point.rounding, other.rounding);
      };
      if (is_close(0) && is_close(1) && is_close(2)) return table[i];
    }
  };
  for (const Index i : suspects) {
    MovedPoint& point = points[i];
    const auto low = cube_of(point.at, per_side, -rounding);
    const auto high = cube_of(point.at, per_side, rounding);
    Index twin = 0;
    for (std::int64_t x = low[0]; x <= high[0] && twin == 0; ++x) {
      for (std::int64_t y = low[1]; y <= high[1] && twin == 0; ++y) {
        for (std::int64_t z = low[2]; z <= high[2] && twin == 0; ++z)
          twin = entry_for(point, {x, y, z});
      }
    }
    if (twin == 0) {
      entry_for(point, low == high ? low : cube_of(point.at, per_side, 0)) = i + 1;
    } else if (points[twin - 1].move != point.move) {
      point.at = points[twin - 1].at;
    }
  }
}

}  // namespace fmm::inline FMM_ABI::detail
