// One evaluation from end to end: strengths in, near field, far field, outputs out.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "fmm/engine/far/downward.hpp"
#include "fmm/engine/far/upward.hpp"
#include "fmm/engine/io/reorder.hpp"
#include "fmm/engine/near/coincident.hpp"
#include "fmm/engine/near/near_sum.hpp"
#include "fmm/engine/plan/plan.hpp"
#include "fmm/engine/workspace.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The caller's strengths and outputs.
template <class Input>
struct Operands {
  std::vector<Component<const Input>> strengths;
  std::vector<Component<Input>> outputs;
  std::size_t columns = 0;
};

/// Right-hand sides that share the terms of a near pair and the geometry of a shift.
inline constexpr std::size_t columns_a_group = 8;

/// All that depends on the request at compile time.
template <class Traits>
struct Formula {
  using NearChoice = NearFunction<Traits> (*)(int steps, bool mutual);

  Channels<typename Traits::Real, Traits::dim> channels;
  NearChoice near_of_one;
  NearChoice near_of_several;  ///< null if the caller's types rule out several right-hand sides

  NearFunction<Traits> near(int steps, bool mutual) const {
    return (channels.columns == 1 ? near_of_one : near_of_several)(steps, mutual);
  }
};

/// `Exact` leaves out the near sums that stop short of every digit.
template <class Traits, Request R, bool SeveralColumns, bool Exact>
Formula<Traits> formula_of() {
  constexpr int fewest = Exact || !Traits::uses_estimates ? exact_steps<typename Traits::Real> : 0;
  Formula<Traits> formula{channels_of<Traits, R>(), &near_function<Traits, R, false, fewest>,
                          nullptr};
  // Several right-hand sides share a Newton step, so a sum without one is not worth compiling.
  if constexpr (SeveralColumns)
    formula.near_of_several = &near_function<Traits, R, true, std::max(fewest, 1)>;
  return formula;
}

/// Calls pass(context) with the context that suits the plan: one that keeps the multipoles in
/// float if the tolerance and the strengths allow it, and if no scale or order leaves the range of
/// float.
template <class Traits, class Pass>
void with_pass_context(const Plan<Traits>& plan,
                       const Channels<typename Traits::Real, Traits::dim>& channels,
                       PhaseTimes& times, Pass pass) {
  using Family = typename Traits::Expansion;
  const int order = std::max(1, channels.order_of(plan.highest_orders, Family::max_order));
  const auto run = [&]<class Stored>(Stored) {
    PassContext<Family, Stored> context(*plan.expansion, channels, order, plan.threads);
    pass(context, Stored{});
    context.add_times_to(times);
  };
  if constexpr (shifts_in_float<Traits>(1)) {
    // Higher derivatives magnify the rounding of a shift.
    const double tolerance = plan.settings.tolerance / (channels.order_index > 1 ? 4 : 1);
    if (shifts_in_float<Traits>(tolerance) && plan.fits_float && !channels.few_sources &&
        order <= max_float_order(*plan.expansion)) {
      return run(float{});
    }
  }
  run(typename Traits::Real{});
}

/// Sources, with their strong and coincident couplings.
template <class Real, int Dim>
struct NearSources {
  const NearSchedule& schedule;
  const Connectivity& rows;
  TreeView<Real, Dim> tree;
  const Real* strengths;
  bool mutual;
};

/// Any of the threads may call between_rows(), often.
template <class Traits, class Real, int Dim, class BetweenRows>
void add_near_field(const Plan<Traits>& plan, const Formula<Traits>& formula, int steps,
                    const NearSources<Real, Dim>& sources, Workspace<Real, Dim>& workspace,
                    BetweenRows between_rows) {
  const Stopwatch watch(workspace.times.near);
  const NearData<Real> data{plan.targets().points.coordinates.data(), sources.tree.coordinates,
                            sources.strengths, workspace.outputs.data(), formula.channels.columns};
  const NearFunction<Traits> sum = formula.near(steps, sources.mutual);
  sources.schedule.run(plan.threads, [&](BlockRange targets, std::span<const BlockRange> runs) {
    sum(*plan.traits, data, targets, runs);
    between_rows();
  });
  add_coincident(*plan.traits, formula.near(steps, false), sources.rows, view_of(plan.targets()),
                 sources.tree, sources.strengths, formula.channels, data.outputs);
}

/// Between the passes, meet_others(context, multipoles, sources) may add further `FarSources`.
template <class Traits, class Real, int Dim, class MeetOthers>
void add_far_field(const Plan<Traits>& plan, const Channels<Real, Dim>& channels,
                   Workspace<Real, Dim>& workspace, MeetOthers meet_others) {
  const Side<Real, Dim> sources{view_of(plan.sources), plan.source_series};
  const Side<Real, Dim> targets{view_of(plan.targets()), plan.target_series};
  const Real* strengths = workspace.strengths.data();
  with_pass_context(plan, channels, workspace.times, [&]<class Stored>(auto& context, Stored) {
    auto& multipoles = std::get<ExpansionStore<Stored, Dim>>(workspace.multipoles);
    upward_pass(context, sources, strengths, workspace.trunk, multipoles);
    std::vector<FarSources<Real, Stored, Dim>> all{
        {sources.tree, strengths, &multipoles, &plan.rows}};
    meet_others(context, multipoles, all);
    downward_pass(context, std::span(std::as_const(all)), targets, workspace.trunk,
                  workspace.outputs.data());
  });
}

/// The orders of a plan count on an average over the sources. Strengths of a given `evenness` can
/// make the error larger by the root of its inverse, of which a factor 7 is to spare. 200
/// covers even a lone charge in the corner of its boxes.
template <class Traits>
int extra_order(const Plan<Traits>& plan, double evenness) {
  if (plan.settings.order_is_given || evenness >= 1.0 / 49) return 0;
  const double gain = std::min(1 / (7 * std::sqrt(evenness)), 200.0);
  return static_cast<int>(std::lround(std::log(gain) / -std::log(0.9 * plan.settings.theta)));
}

/// Evaluates the right-hand sides group by group. add_fields(formula, steps) adds the sums of the
/// workspace's strengths to its outputs, and returns their `largest_outputs`.
template <class Traits, class Input, class Real, class AddFields>
void evaluate_groups(const Plan<Traits>& plan, Formula<Traits> formula,
                     const Operands<Input>& operands, const StrengthSizes& sizes,
                     Workspace<Real, Traits::dim>& workspace, AddFields add_fields) {
  const OutputUnits units{plan.traits->factor(), plan.traits->length_power(), Traits::may_vanish};
  const auto& targets = plan.targets().points;
  workspace.times = {};
  for (std::size_t first = 0; first < operands.columns;) {
    auto& channels = formula.channels;
    channels.columns = static_cast<int>(std::min(operands.columns - first, columns_a_group));
    const ColumnGroup group{first, channels.columns, &sizes.exponents[first],
                            plan.settings.length_exponent};
    const double evenness =
        *std::min_element(&sizes.evenness[first], &sizes.evenness[first] + group.count);
    channels.extra_order = extra_order(plan, evenness);
    channels.few_sources = evenness * sizes.sources < 16;
    {
      const Stopwatch watch(workspace.times.transfer);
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
        add_fields(formula, needs_range ? exact_steps<Real> : steps_for<Real>(allowed));

    const Stopwatch watch(workspace.times.transfer);
    check_output_range(std::span(operands.outputs), std::span(largest), group, units);
    scatter_outputs(workspace.outputs, channels.output_size, targets, group, units, plan.threads,
                    std::span(operands.outputs));
    first += group.count;
  }
}

template <bool WithFarField, class Traits, class Input, class Real>
void evaluate(const Plan<Traits>& plan, const Formula<Traits>& request,
              const Operands<Input>& operands, Workspace<Real, Traits::dim>& workspace) {
  const auto sizes = measure_strengths(std::span(operands.strengths), plan.sources.points.size,
                                       operands.columns, plan.settings.length_exponent);
  evaluate_groups(
      plan, request, operands, sizes, workspace, [&](const Formula<Traits>& formula, int steps) {
        add_near_field(plan, formula, steps,
                       {plan.near, plan.rows, view_of(plan.sources), workspace.strengths.data(),
                        plan.mutual()},
                       workspace, [] {});
        if constexpr (WithFarField) {
          if (plan.highest_orders[formula.channels.order_index] > 0) {
            add_far_field(plan, formula.channels, workspace, [](auto&...) {});
          }
        }
        return largest_outputs(workspace.outputs, formula.channels.output_reals(), plan.threads);
      });
}

}  // namespace fmm::inline FMM_ABI::detail
