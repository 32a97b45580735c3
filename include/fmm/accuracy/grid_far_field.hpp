// The sum on a grid, with the precision that the budget asks for.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "fmm/accuracy/budget.hpp"
#include "fmm/accuracy/moments.hpp"
#include "fmm/engine/grid_plan.hpp"
#include "fmm/kernels/operators/compiled_request.hpp"
#include "fmm/passes/workspace.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Sums on the grid, 2^tighter more precisely than the budgets suggest. Returns false, with the
/// outputs untouched, if no grid has that precision.
template <HasGrid Traits, class Real, int Dim>
bool add_on_grid(const Plan<Traits>& plan, const CompiledRequest<Traits>& request,
                 std::span<const Budget> budgets, float tighter, Workspace<Real, Dim>& workspace) {
  const auto& channels = request.channels;
  const auto [low, high, smallest] = extent_of(plan);
  const double width = plan.traits->width();
  double share_within_width = 1;
  for (int axis = 0; axis < Dim; ++axis) {
    share_within_width *= std::min(1.0, 2 * width / (high[axis] - low[axis]));
  }
  // The errors of the terms add up at random, or else as the terms do.
  double precision = budget_constants.grid_precision * plan.settings.tolerance;
  for (std::size_t column = 0; column < budgets.size(); ++column) {
    const Real* strengths =
        workspace.strengths.data() + column * channels.strength_size * block_size<Real>;
    const auto squares = sum_strengths(channels, strengths, plan.sources.boxes[1].blocks).squares;
    const double terms = std::sqrt(share_within_width * (squares[0] + squares[1] / width / width));
    const Budget& budget = budgets[column];
    for (std::size_t output = 0; output < budget.size() && terms > 0; ++output) {
      precision = std::min(precision, budget_constants.grid_slack * budget.aim(output) *
                                          std::pow(width, budget.rows(output).derivatives) / terms);
    }
  }
  precision *= std::exp2(-tighter);
  if (!(precision >= 1e-15)) return false;
  const auto grid = plan.traits->grid(low, high, precision, channels.derivatives);
  if (std::isinf(grid.cost(plan.sources.points.size, plan.targets().points.size))) return false;

  const Stopwatch watch(workspace.times.far);
  const auto& sources = plan.sources.points;
  const auto& targets = plan.targets().points;
  grid.add({sources.coordinates.data(), sources.blocks(), workspace.strengths.data(),
            channels.use.charges, channels.use.dipoles},
           {targets.coordinates.data(), targets.blocks(), workspace.outputs.data(),
            channels.use.derivatives, request.outputs[0].derivatives > 0},
           channels.block_columns, plan.threads);
  return true;
}

}  // namespace fmm::inline FMM_ABI::detail
