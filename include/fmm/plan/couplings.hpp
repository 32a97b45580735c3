// Couples a plan's targets to its sources, and settles what that asks of each box.
#pragma once

#include <cstddef>
#include <limits>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "fmm/plan/pair_judge.hpp"
#include "fmm/tree/reach.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Finds the `rows` of the plan's targets with the source trees under `roots`.
template <class Real, int Dim>
FMM_COMPACT void find_couplings(const Options& options, const Plan<Real, Dim>& plan,
                                TreeView<Real, Dim> sources, const std::vector<Index>& roots,
                                std::span<const double> reach, bool mutual, Connectivity& rows) {
  const PairJudge<Real, Dim> judge(plan, options, sources.boxes, reach);
  const auto& potential = plan.kernel->facts.potential;
  const CouplingRules rules{
      .theta = plan.settings.theta,
      .parent_coupling = options.parent_coupling,
      .exchanged_criterion = options.exchanged_criterion,
      .mutual = mutual,
      .squared_clearance = plan.kernel->squared_clearance(plan.settings.tolerance),
      .least_gap =
          potential ? std::ldexp(potential->core_width, -plan.settings.length_exponent) : 0,
      .least_exchanged = judge.least_exchanged()};
  const BatchJudge batch_judge(judge);
  connect(plan.targets(), sources, roots, rules, Judge<Dim>(judge), plan.threads, rows,
          judge.takes_batches() ? &batch_judge : nullptr);
}

/// Notes what `rows` ask of the boxes at both ends, and schedules their direct sums.
template <class Real, int Dim>
void use_couplings(Plan<Real, Dim>& plan, TreeView<Real, Dim> sources, bool mutual,
                   const Connectivity& rows, LargeVector<BoxSeries>& source_series,
                   NearSchedule& near) {
  const Pyramid<Real, Dim>& targets = plan.targets();
  const Index first_leaf = targets.first_leaf();
  source_series.assign(sources.boxes.size(), {});
  parallel_for(2, plan.threads, [&](std::size_t task, int) {
    if (task == 0) {
      return note_couplings(rows, view_of(targets), sources, plan.settings.diameter,
                            plan.has_terms(), std::span(plan.target_series),
                            std::span(source_series));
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

/// `PairGeometry::reach` for each source box, or nothing if no pair may be dropped. What lies
/// beyond the reach of a power may still be all that some targets get.
template <class Real, int Dim>
FMM_COMPACT std::vector<double> reach_of_sources(const Plan<Real, Dim>& plan, bool has_pairs) {
  std::vector<double> reach;
  const FamilyFacts& family = plan.expansions->facts;
  if (family.decays && (!plan.has_terms() || falls_fast(plan))) {
    measure_reach(plan.sources, plan.targets(), plan.threads, reach,
                  has_pairs ? family.short_reach : std::numeric_limits<double>::infinity());
  }
  return reach;
}

/// Settles the series of both pyramids, once all couplings are noted.
template <class Real, int Dim>
FMM_COMPACT void settle_series(const Options& options, Plan<Real, Dim>& plan) {
  const bool polynomial = plan.expansions->facts.polynomial;
  plan.highest_orders = {};
  plan.fits_float = plan.settings.diameter < 0x1p30 && plan.expansions->fits_float();
  const auto settle = [&](const Pyramid<Real, Dim>& pyramid, LargeVector<BoxSeries>& series) {
    const std::span boxes(pyramid.boxes);
    settle_scales(boxes, plan.settings.diameter, std::span(series));
    if (polynomial && plan.has_terms()) {
      hand_bits_down(boxes, plan.threads, std::span(series));
    } else {
      hand_orders_down(*plan.expansions, boxes, std::span(series));
    }
    for (const BoxSeries& box : series) {
      raise(plan.highest_orders, box.orders);
      plan.fits_float = plan.fits_float && box.scale > 0x1p-30;
    }
  };
  const bool are_alike = plan.settings.same_points && plan.source_series == plan.target_series;
  settle(plan.sources, plan.source_series);
  if (are_alike) {
    plan.target_series = plan.source_series;
  } else {
    settle(plan.targets(), plan.target_series);
  }
  if (options.order_per_pair || !polynomial) return;
  for (auto* series : {&plan.source_series, &plan.target_series}) {
    for (BoxSeries& box : *series) box.orders = box.orders[0] > 0 ? plan.highest_orders : Orders{};
  }
}

/// Completes a plan that has its pyramids, for its settings. `foreign` is fresh, or null.
template <class Real, int Dim>
FMM_COMPACT void couple(const Options& options, std::shared_ptr<ForeignSources<Real, Dim>> foreign,
                        Plan<Real, Dim>& plan) {
  plan.expansions = plan.kernel->expansions(plan.settings);
  plan.target_series.assign(plan.targets().boxes.size(), {});
  const bool has_pairs = plan.sources.points.size > 0 && plan.targets().points.size > 0;
  const std::vector<double> reach = reach_of_sources(plan, has_pairs);
  const auto own = view_of(plan.sources);
  find_couplings(options, plan, own, std::vector<Index>(has_pairs ? 1 : 0, 1), reach, plan.mutual(),
                 plan.rows);
  use_couplings(plan, own, plan.mutual(), plan.rows, plan.source_series, plan.near);
  if (foreign) {
    foreign->plant(plan, reach);
    do {
      find_couplings(options, plan, foreign->view(), foreign->roots, foreign->reach, false,
                     foreign->rows);
    } while (foreign->open_unresolved(plan, reach));
    use_couplings(plan, foreign->view(), false, foreign->rows, foreign->series, foreign->near);
    foreign->ask_originals(plan);
  }
  settle_series(options, plan);
  if (foreign) foreign->follow_originals(plan);
  plan.foreign = std::move(foreign);
}

}  // namespace fmm::inline FMM_ABI::detail
