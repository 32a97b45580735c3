// One evaluation from end to end: strengths in, near field, far field, outputs out.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "fmm/engine/far/far_field.hpp"
#include "fmm/engine/io/reorder.hpp"
#include "fmm/engine/near/near_field.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Right-hand sides that share the terms of a near pair and the geometry of a shift.
inline constexpr std::size_t columns_per_group = 8;

/// The orders of a plan count on an average over the sources. Strengths of a given `evenness` can
/// make the error larger by the root of its inverse, of which a factor 7 is to spare. 200
/// covers even a lone charge in the corner of its boxes.
template <class Traits>
int extra_order(const Plan<Traits>& plan, double evenness) {
  if (plan.settings.order_is_given || evenness >= 1.0 / 49) return 0;
  const double gain = std::min(1 / (7 * std::sqrt(evenness)), 200.0);
  return static_cast<int>(std::lround(std::log(gain) / -std::log(0.9 * plan.settings.theta)));
}

/// Evaluates the right-hand sides group by group. add_fields(request, steps) adds the sums of the
/// workspace's strengths to its outputs, and returns their `largest_outputs`.
template <class Traits, class Input, class Real, class AddFields>
void evaluate_groups(const Plan<Traits>& plan, CompiledRequest<Traits> request,
                     const Operands<Input>& operands, const StrengthSizes& sizes,
                     Workspace<Real, Traits::dim>& workspace, AddFields add_fields) {
  const OutputUnits units{plan.traits->factor(), plan.traits->length_power(), Traits::may_vanish};
  const auto& targets = plan.targets().points;
  workspace.times = {};
  for (std::size_t first = 0; first < operands.columns;) {
    auto& channels = request.channels;
    channels.columns = static_cast<int>(std::min(operands.columns - first, columns_per_group));
    const ColumnGroup group{first, channels.columns, &sizes.exponents[first],
                            plan.settings.length_exponent};
    const double evenness =
        *std::min_element(&sizes.evenness[first], &sizes.evenness[first] + group.count);
    channels.extra_order = extra_order(plan, evenness);
    channels.few_sources = evenness * sizes.sources < 16;
    {
      const Stopwatch watch(workspace.times.reorder);
      gather_strengths(std::span(operands.strengths), plan.sources.points, group, plan.threads,
                       workspace.strengths);
      Real* outputs = workspace.outputs.reset(targets.original.size() * channels.output_reals());
      parallel_ranges(workspace.outputs.size(), 8 * stream_grain, plan.threads,
                      [&](std::size_t begin, std::size_t end, int) {
                        std::fill(outputs + begin, outputs + end, Real{0});
                      });
    }
    // The k-th derivative of 1/r takes the reciprocal's error 2k + 1 times.
    const double allowed = plan.settings.tolerance / (4 * (2 * channels.order_index + 1));
    const bool needs_range = !estimates_cover_double && plan.has_tiny_gaps;
    const std::vector<double> largest =
        add_fields(request, needs_range ? exact_steps<Real> : steps_for<Real>(allowed));

    const Stopwatch watch(workspace.times.reorder);
    check_output_range(std::span(operands.outputs), std::span(largest), group, units);
    scatter_outputs(workspace.outputs, channels.output_size, targets, group, units, plan.threads,
                    std::span(operands.outputs));
    first += group.count;
  }
}

template <bool WithFarField, class Traits, class Input, class Real>
void evaluate(const Plan<Traits>& plan, const CompiledRequest<Traits>& request,
              const Operands<Input>& operands, Workspace<Real, Traits::dim>& workspace) {
  const auto sizes = measure_strengths(std::span(operands.strengths), plan.sources.points.size,
                                       operands.columns, plan.settings.length_exponent);
  evaluate_groups(plan, request, operands, sizes, workspace,
                  [&](const CompiledRequest<Traits>& request, int steps) {
                    add_near_field(plan, request, steps,
                                   {plan.near, plan.rows, view_of(plan.sources),
                                    workspace.strengths.data(), plan.mutual()},
                                   workspace, [] {});
                    if constexpr (WithFarField) {
                      if (plan.highest_orders[request.channels.order_index] > 0) {
                        add_far_field(plan, request.channels, workspace, [](auto&...) {});
                      }
                    }
                    return largest_outputs(workspace.outputs, request.channels.output_reals(),
                                           plan.threads);
                  });
}

}  // namespace fmm::inline FMM_ABI::detail
