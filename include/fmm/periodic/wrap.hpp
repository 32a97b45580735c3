// Moves points into one brick of a lattice.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numbers>

#include "fmm/core/cell.hpp"
#include "fmm/core/points.hpp"
#include "fmm/periodic/twins.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Input>
Point3 point_at(MatrixView<const Input> points, std::ptrdiff_t i) {
  return {points(0, i), points(1, i), points.rows == 3 ? points(2, i) : 0.0};
}

/// For each axis, about how many points lie near the faces through 0, and near those between them.
using Crowds = std::array<double, 6>;

template <class Input>
void count_crowds(const Cell& cell, MatrixView<const Input> points, Crowds& crowds) {
  const std::ptrdiff_t stride = points.cols / 512 | 1;
  const double factor = std::ldexp(1.0, -cell.exponent());
  for (std::ptrdiff_t i = 0; i < points.cols; i += stride) {
    const Point3 x = cell.to_frame(point_at(points, i), factor);
    for (int axis = 0; axis < cell.periods(); ++axis) {
      const double cells = x[axis] / cell.side(axis);
      const double place = std::abs(cells - std::floor(cells + 0.5));
      if (place < 0.05) crowds[2 * axis] += static_cast<double>(stride);
      if (place > 0.45) crowds[2 * axis + 1] += static_cast<double>(stride);
    }
  }
}

/// Moves points by lattice vectors, which it keeps to twice the digits of double.
class Mover {
 public:
  explicit Mover(const Cell& cell) : cell_(cell) {}

  Point3 moved(const Point3& x, const Point3& steps) {
    Shift& shift =
        recent_[static_cast<std::uint64_t>(static_cast<std::int64_t>(dot3(steps, {1, 5, 25}))) %
                recent_.size()];
    if (shift.steps != steps) {
      const Point3 high = cell_.moved({}, steps);
      shift = {steps, high, cell_.moved({-high[0], -high[1], -high[2]}, steps)};
    }
    return {x[0] + shift.high[0] + shift.low[0], x[1] + shift.high[1] + shift.low[1],
            x[2] + shift.high[2] + shift.low[2]};
  }

 private:
  struct Shift {
    Point3 steps, high, low;
  };

  const Cell& cell_;
  std::array<Shift, 128> recent_{};
};

/// Writes the `wrapped` points, and returns their bounds in the frame.
///
/// Close pairs across a face are rounded and summed twice, so the brick is cut where it is less
/// crowded. The cut lies a little off any likely point, which rounding could put on either side.
template <class Input>
Brick wrap_points(const Cell& cell, const Crowds& crowds, MatrixView<const Input> points,
                  const char* name, int threads, MovedPoint* wrapped) {
  constexpr double off = 1e-7 * 1.6180339887;
  constexpr double farthest = 0x1p50;
  Point3 starts{};
  Point3 per_side{};
  for (int axis = 0; axis < cell.periods(); ++axis) {
    starts[axis] = (crowds[2 * axis + 1] > 1.5 * crowds[2 * axis] ? 0 : -0.5) - off;
    per_side[axis] = 1 / cell.side(axis);
  }
  const double factor = std::ldexp(1.0, -cell.exponent());
  // A move rounds by a few last bits of the cell or of the point. That of a very distant point says
  // nothing of its neighbours.
  constexpr double last_bits = 4 * std::numeric_limits<Input>::epsilon();
  const double length = cell.side(cell.periods() - 1) / factor;
  const Extent<3> extent = merge_ranges(
      points.cols, stream_grain, threads, [&](std::ptrdiff_t begin, std::ptrdiff_t end) {
        Extent<3> part;
        Mover mover(cell);
        for (std::ptrdiff_t i = begin; i < end; ++i) {
          const Point3 x = point_at(points, i);
          Point3 at = cell.to_frame(x, factor);
          if (!(dot3(at, at) < farthest * farthest)) {
            fail(name, ": point ", i, " lies more than 1e15 cells from the origin");
          }
          Point3 steps{};
          FMM_UNROLLED
          for (int axis = 2; axis >= 0; --axis) {
            steps[axis] = std::ceil(starts[axis] - at[axis] * per_side[axis]);
            for (int k = 0; k < axis; ++k) at[k] += steps[axis] * cell.basis()[axis][k];
          }
          const double size = std::max({std::abs(x[0]), std::abs(x[1]), std::abs(x[2])});
          wrapped[i] = {mover.moved(x, steps), last_bits * (length + std::min(size, 1024 * length)),
                        dot3(steps, {1, std::numbers::e, std::numbers::pi})};
          at = cell.to_frame(wrapped[i].at, factor);
          for (int axis = 0; axis < 3; ++axis) {
            part.low[axis] = std::min(part.low[axis], at[axis]);
            part.high[axis] = std::max(part.high[axis], at[axis]);
          }
        }
        return part;
      });
  return {extent.low, extent.high};
}

}  // namespace fmm::inline FMM_ABI::detail
