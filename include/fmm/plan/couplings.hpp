// Couples a plan's targets to sources, and settles what that asks of each box.
#pragma once

#include <algorithm>
#include <limits>
#include <span>
#include <vector>

#include "fmm/kernels/traits/falloff.hpp"
#include "fmm/plan/pair_judge.hpp"
#include "fmm/tree/reach.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Couples the plan's targets to the source trees under `roots`.
template <class Traits, class Real, int Dim>
void find_couplings(const Options& options, TreeView<Real, Dim> sources,
                    const std::vector<Index>& roots, std::span<const double> reach, bool mutual,
                    const Plan<Traits>& plan, Connectivity& rows) {
  CouplingRules rules{plan.all_near ? 0 : plan.settings.theta, options.parent_coupling,
                      options.exchanged_criterion, mutual};
  if constexpr (Traits::width_role == WidthRole::core) {
    rules.squared_clearance = Traits::squared_clearance(plan.settings.tolerance);
  }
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
FMM_COMPACT std::vector<double> couple_own_sources(const Options& options, Plan<Traits>& plan) {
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
    const std::span boxes(pyramid.boxes);
    settle_scales(boxes, plan.settings.diameter, std::span(series));
    if (Traits::Expansion::polynomial && plan.has_terms()) {
      hand_bits_down(boxes, plan.threads, std::span(series));
    } else {
      hand_orders_down(*plan.expansion, boxes, std::span(series));
    }
    for (const BoxSeries& box : series) {
      raise(plan.highest_orders, box.orders);
      plan.fits_float = plan.fits_float && box.scale > 0x1p-30;
    }
  };
  const bool are_alike = plan.same_points && plan.source_series == plan.target_series;
  finish(plan.sources, plan.source_series);
  if (are_alike) {
    plan.target_series = plan.source_series;
  } else {
    finish(plan.targets(), plan.target_series);
  }
  if (options.order_per_pair || !Traits::Expansion::polynomial) return;
  for (auto* series : {&plan.source_series, &plan.target_series}) {
    for (BoxSeries& box : *series) box.orders = box.orders[0] > 0 ? plan.highest_orders : Orders{};
  }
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
