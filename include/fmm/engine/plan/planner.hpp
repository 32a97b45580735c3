// Makes the plan of the fast method: pyramids, couplings, orders and the near schedule.
#pragma once

#include <algorithm>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "fmm/engine/plan/direct_plan.hpp"
#include "fmm/engine/plan/grid_plan.hpp"
#include "fmm/engine/plan/pair_judge.hpp"
#include "fmm/kernels/traits/falloff.hpp"
#include "fmm/tree/reach.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Traits>
int leaf_size_of(const Plan<Traits>& plan, const Options& options) {
  return options.leaf_size.value_or(plan.traits->tuning(options.tolerance).leaf_size);
}

/// A caller who shapes the method gets the method.
inline bool is_shaped(const Options& options) {
  return options.theta || options.order || options.leaf_size;
}

/// Whether the direct sum is the faster one.
template <class Traits>
bool prefers_direct(const Plan<Traits>& plan, const Options& options, double sources,
                    double targets) {
  if (sources == 0 || targets == 0) return true;
  if (is_shaped(options)) return false;
  const double leaves_met = (Traits::dim == 2 ? 6 : 16) * (plan.mutual() ? 1.5 : 1);
  return sources * targets <= (sources + targets) * leaves_met * leaf_size_of(plan, options);
}

/// The radius that 98% of the leaves exceed.
template <class Real, int Dim>
double small_leaf_radius(const Pyramid<Real, Dim>& pyramid) {
  std::vector<double> radii;
  const std::size_t stride = pyramid.first_leaf() / 1024 | 1;  // a sample will do
  for (std::size_t i = pyramid.first_leaf(); i < pyramid.boxes.size(); i += stride) {
    radii.push_back(pyramid.boxes[i].radius);
  }
  const auto small = radii.begin() + static_cast<std::ptrdiff_t>(radii.size() / 50);
  std::nth_element(radii.begin(), small, radii.end());
  return *small;
}

template <class Real, int Dim>
Extent<Dim> extent_of(const Pyramid<Real, Dim>& pyramid) {
  Extent<Dim> extent;
  for (int axis = 0; axis < Dim && pyramid.points.size > 0; ++axis) {
    extent.low[axis] = pyramid.boxes[1].centre[axis] - pyramid.boxes[1].half_sides[axis];
    extent.high[axis] = pyramid.boxes[1].centre[axis] + pyramid.boxes[1].half_sides[axis];
  }
  return extent;
}

template <class Traits, class Input>
void build_pyramids(const Options& options, const PointInput<Input>& input,
                    PyramidBuilder<typename Traits::Real, Traits::dim>& builder,
                    Plan<Traits>& plan) {
  const auto build = [&](MatrixView<const Input> points, auto& pyramid) {
    const int depth =
        pyramid_depth<typename Traits::Real>(points.cols, leaf_size_of(plan, options));
    builder.build(points, plan.settings.length_exponent, depth, plan.threads, pyramid);
    find_places(pyramid.points, plan.threads);
  };
  build(input.sources, plan.sources);
  if (input.targets) build(*input.targets, plan.separate_targets);
  plan.settings.levels = plan.sources.depth + plan.targets().depth;
  plan.settings.smaller_diameter =
      std::min(extent_of(plan.sources).diameter(), extent_of(plan.targets()).diameter());
  plan.settings.small_leaf_radius =
      std::min(small_leaf_radius(plan.sources), small_leaf_radius(plan.targets()));
}

/// Couples the plan's targets to the source trees under `roots`.
template <class Traits, class Real, int Dim>
void find_couplings(const Options& options, TreeView<Real, Dim> sources,
                    const std::vector<Index>& roots, std::span<const double> reach, bool mutual,
                    const Plan<Traits>& plan, Connectivity& rows) {
  const CouplingRules rules{plan.settings.theta, options.parent_coupling,
                            options.exchanged_criterion, mutual};
  connect(plan.targets(), sources, roots, rules,
          Judge<Dim>(PairJudge(plan, options, sources.boxes, reach)), plan.threads, rows);
}

/// Notes what `rows` ask of the boxes at both ends, and schedules their direct sums.
template <class Traits, class Real, int Dim>
void use_couplings(TreeView<Real, Dim> sources, bool mutual, Plan<Traits>& plan, Connectivity& rows,
                   std::span<BoxSeries> source_series, NearSchedule& near) {
  const Pyramid<Real, Dim>& targets = plan.targets();
  const Index first_leaf = targets.first_leaf();
  parallel_for(2, plan.threads, [&](std::size_t task, int) {
    if (task == 0) {
      return note_couplings(rows, view_of(targets), sources, plan.settings.diameter,
                            plan.has_terms(), std::span(plan.target_series), source_series);
    }
    near.build(
        first_leaf, [&](Index leaf) { return targets.boxes[first_leaf + leaf].blocks; },
        [&](Index leaf, auto visit) {
          for (const Coupling& pair : rows[strong][first_leaf + leaf]) {
            visit(pair.source - first_leaf, sources.boxes[pair.source].blocks);
          }
        },
        mutual, plan.threads);
  });
}

/// Couples the plan's two pyramids, and returns the reach of the source boxes if it counts.
template <class Traits>
std::vector<double> couple_own_sources(const Options& options, Plan<Traits>& plan) {
  plan.expansion.emplace(plan.traits->expansion(plan.settings));
  plan.falls_fast = falls_fast(*plan.traits, plan.settings.diameter);
  plan.highest_orders = {};
  const bool has_pairs = plan.sources.points.size > 0 && plan.targets().points.size > 0;
  std::vector<double> reach;
  // What lies beyond the reach of a power may still be all that some targets get.
  if (Traits::Expansion::decays && (plan.falls_fast || !plan.has_terms())) {
    double shortest = 0;
    if constexpr (requires { plan.expansion->short_reach(); })
      shortest = plan.expansion->short_reach();
    if (!has_pairs) shortest = std::numeric_limits<double>::infinity();
    measure_reach(plan.sources, plan.targets(), plan.threads, reach, shortest);
  }
  plan.source_series.assign(plan.sources.boxes.size(), {});
  plan.target_series.assign(plan.targets().boxes.size(), {});
  const auto sources = view_of(plan.sources);
  find_couplings(options, sources, std::vector<Index>(has_pairs ? 1 : 0, 1), reach, plan.mutual(),
                 plan, plan.rows);
  use_couplings(sources, plan.mutual(), plan, plan.rows, std::span(plan.source_series), plan.near);
  return reach;
}

/// Settles the series of both pyramids, once all couplings are noted.
template <class Traits>
void finish_plan(const Options& options, Plan<Traits>& plan) {
  plan.fits_float = plan.settings.diameter < 0x1p30;
  if constexpr (requires { plan.expansion->fits_float(); }) {
    plan.fits_float = plan.fits_float && plan.expansion->fits_float();
  }
  const auto finish = [&](const auto& pyramid, LargeVector<BoxSeries>& series) {
    finish_series(*plan.expansion, std::span(pyramid.boxes), plan.settings.diameter,
                  std::span(series));
    for (const BoxSeries& box : series) {
      raise(plan.highest_orders, box.orders);
      plan.fits_float = plan.fits_float && box.scale > 0x1p-30;
    }
  };
  finish(plan.sources, plan.source_series);
  finish(plan.targets(), plan.target_series);
  if (options.order_per_pair || !Traits::Expansion::polynomial) return;
  for (auto* series : {&plan.source_series, &plan.target_series}) {
    for (BoxSeries& box : *series) box.orders = box.orders[0] > 0 ? plan.highest_orders : Orders{};
  }
}

/// About what a sum of values costs, in vector instructions a lane.
template <class Traits>
double sum_cost(const Plan<Traits>& plan) {
  constexpr double block = block_size<typename Traits::Real>;
  const int order = std::max(1, plan.highest_orders[Traits::base_derivatives] * 3 / 4);
  const double points = 1.0 * plan.sources.points.size + plan.targets().points.size;
  return static_cast<double>(plan.near.block_pairs()) * block * block * Traits::pair_cost /
             (plan.mutual() ? 2 : 1) +
         Traits::channels *
             (static_cast<double>(plan.rows[weak].entries()) * plan.expansion->shift_cost(order) +
              points * plan.expansion->point_cost(order));
}

/// As many samples as cost a fiftieth of the sum, within what their statistics need.
template <class Traits>
std::size_t sample_count(const Plan<Traits>& plan) {
  if (plan.on_grid) return 32;
  const double each = std::max<double>(plan.sources.points.size, 1) * Traits::pair_cost;
  constexpr double negligible_cost = 5e6;  // some tens of microseconds
  const double affordable = std::max(sum_cost(plan) / 50, negligible_cost) / each;
  return round_up(static_cast<std::size_t>(std::clamp(affordable, 32.0, 256.0)), 16);
}

/// Makes `plan` anew, in the memory that it has.
template <class Traits, class Kernel, class Input>
void make_plan(const Kernel& kernel, const Options& options, const PointInput<Input>& input,
               PyramidBuilder<typename Traits::Real, Traits::dim>& builder, Plan<Traits>& plan) {
  check_options<Input>(options, Traits::Expansion::max_order);
  const std::ptrdiff_t sources = input.sources.cols;
  const std::ptrdiff_t targets = input.targets ? input.targets->cols : sources;
  const int threads = useful_threads(options, sources, targets);
  with_threads(threads, [&] {
    begin_plan(kernel, options, input, check_input<Traits::dim>(input, threads), threads, plan);
    if (prefers_direct(plan, options, static_cast<double>(sources), static_cast<double>(targets))) {
      return plan_direct(input, plan);
    }

    build_pyramids(options, input, builder, plan);
    if constexpr (HasGrid<Traits>) plan.on_grid = !is_shaped(options) && prefers_grid(plan);
    if (plan.on_grid) {
      plan.falls_fast = true;
      plan.near = {};
    } else {
      couple_own_sources(options, plan);
      finish_plan(options, plan);
    }
    const std::size_t count = plan.targets().points.size;
    draw_samples(plan.targets(), {sample_count(plan), count, 0}, plan.samples);
  });
}

/// How a plan changes when its orders cannot keep the tolerance.
struct Opening {
  double tolerance;
  double theta;
};

/// Has the next couplings of `plan` follow `opening`.
template <class Traits>
void apply(const Opening& opening, Plan<Traits>& plan) {
  plan.settings.tolerance = opening.tolerance;
  plan.settings.theta = opening.theta;
  plan.settings.theta_is_given = false;
  plan.on_grid = false;
}

}  // namespace fmm::inline FMM_ABI::detail
