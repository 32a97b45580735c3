// Points too close to tell apart.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

#include "fmm/core/points.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Points closer than `gap` would pass for one, since the square of their distance underflows in
/// `Real`, in units of 2^exponent. Only coordinates below `tiny` can differ by so little.
template <class Real, class Input>
struct Resolution {
  double gap, tiny;

  explicit Resolution(int exponent)
      : gap(std::ldexp(4 * std::sqrt(double{std::numeric_limits<Real>::min()}), exponent)),
        tiny(2 * gap / std::numeric_limits<Input>::epsilon()) {}
};

/// Refuses distinct points that are closer than their `Resolution`.
template <class Real, int Dim, class Input>
FMM_COMPACT void check_resolution(MatrixView<const Input> sources, MatrixView<const Input> targets,
                                  const Extent<Dim>& extent, int exponent) {
  const auto [gap, tiny] = Resolution<Real, Input>(exponent);
  if (extent.smallest >= tiny) return;
  const auto coordinate = [&](int axis, std::ptrdiff_t i) -> double {
    return i < sources.cols ? sources(axis, i) : targets(axis, i - sources.cols);
  };
  // Close points share a cell in one of Dim + 1 grids, staggered along the diagonal.
  for (int grid = 0; grid <= Dim; ++grid) {
    std::vector<std::pair<std::array<double, Dim>, std::ptrdiff_t>> cells;
    for (std::ptrdiff_t i = 0; i < sources.cols + targets.cols; ++i) {
      std::array<double, Dim> cell;
      for (int axis = 0; axis < Dim; ++axis) {
        const double x = coordinate(axis, i);
        const double side = (Dim + 1) * gap;
        cell[axis] = std::abs(x) < tiny ? std::floor((x + grid * gap) / side) * side : x;
      }
      cells.emplace_back(cell, i);
    }
    std::sort(cells.begin(), cells.end());
    for (std::size_t k = 1; k < cells.size(); ++k) {
      const auto [a, b] = std::pair(cells[k - 1].second, cells[k].second);
      for (int axis = 0; axis < Dim && cells[k - 1].first == cells[k].first; ++axis) {
        if (coordinate(axis, a) == coordinate(axis, b)) continue;
        fail(a < sources.cols ? "source " : "target ", a < sources.cols ? a : a - sources.cols,
             b < sources.cols ? " and source " : " and target ",
             b < sources.cols ? b : b - sources.cols, " differ by only ",
             std::abs(coordinate(axis, a) - coordinate(axis, b)),
             ", but distinct points of this cloud must be ", (Dim + 1) * gap, " apart");
      }
    }
  }
}

}  // namespace fmm::inline FMM_ABI::detail
