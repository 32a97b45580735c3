// A width for each point. The squared width of a pair is the sum of a share from each end.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "fmm/core/points.hpp"

namespace fmm::inline FMM_ABI::detail {

/// What widths mean to a kernel.
enum class WidthRole : std::uint8_t {
  none,
  softening,  ///< a pair's squared width adds to its squared distance
  core        ///< it changes the kernel only within a few widths
};

/// The widths of the caller's sources or targets.
struct WidthInput {
  WidthRole role = WidthRole::none;
  const double* widths = nullptr;  ///< null if all are 0
  double share = 1;                ///< of the square of each
};

/// Gives the `points`, which are in the caller's order, their shares in units of 2^exponent.
template <class Real, int Dim>
void read_widths(const WidthInput& input, int exponent, PointSet<Real, Dim>& points) {
  if (input.role == WidthRole::none) return;
  Real* squares = points.squared_widths.reset_to_zero(points.original.size());
  const double factor = std::ldexp(1.0, -exponent);
  for (std::size_t i = 0; i < points.original.size() && input.widths != nullptr; ++i) {
    const double width = input.widths[std::min<std::size_t>(i, points.size - 1)] * factor;
    squares[i] = static_cast<Real>(input.share * width * width);
  }
}

}  // namespace fmm::inline FMM_ABI::detail
