// A kernel that is separable may sum all pairs on one grid, in place of the near and far field.
//
// Its traits have grid(low, high, precision, derivatives), which returns what `GaussGrid` is, and
// width(), the length over which the kernel falls.
#pragma once

#include <algorithm>
#include <array>

#include "fmm/plan/plan.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Traits>
concept HasGrid = requires(const Traits& traits, std::array<double, Traits::dim> corner) {
  traits.grid(corner, corner, 1e-6, 0);
};

template <class Traits>
Extent<Traits::dim> extent_of(const Plan<Traits>& plan) {
  Extent<Traits::dim> extent;
  for (const auto* root : {&plan.sources.boxes[1], &plan.targets().boxes[1]}) {
    for (int axis = 0; axis < Traits::dim; ++axis) {
      extent.low[axis] = std::min(extent.low[axis], root->centre[axis] - root->half_sides[axis]);
      extent.high[axis] = std::max(extent.high[axis], root->centre[axis] + root->half_sides[axis]);
    }
  }
  return extent;
}

/// Whether the grid beats the pyramids, which must have been built.
template <HasGrid Traits>
bool prefers_grid(const Plan<Traits>& plan) {
  // What a point costs without the grid where that is cheapest, in the units of its cost.
  constexpr double cost_per_point = Traits::dim == 2 ? 400 : 3000;
  const auto [low, high, smallest] = extent_of(plan);
  const double sources = plan.sources.points.size;
  const double targets = plan.targets().points.size;
  return plan.traits->grid(low, high, plan.settings.tolerance / 8, 1).cost(sources, targets) <
         cost_per_point * (sources + targets);
}

}  // namespace fmm::inline FMM_ABI::detail
