// Makes the plan of the fast method: pyramids, couplings, orders and the near schedule.
#pragma once

#include <algorithm>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "fmm/engine/plan/direct_plan.hpp"
#include "fmm/engine/plan/pair_judge.hpp"
#include "fmm/tree/reach.hpp"
#include "fmm/tree/spacing.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Traits>
int leaf_size_of(const Plan<Traits>& plan, const Options& options) {
  return options.leaf_size.value_or(plan.traits->tuning(options.tolerance).leaf_size);
}

/// Whether the direct sum is the faster one. A caller who shapes the method gets the method.
template <class Traits>
bool prefers_direct(const Plan<Traits>& plan, const Options& options, double sources,
                    double targets) {
  if (sources == 0 || targets == 0) return true;
  if (options.theta || options.order || options.leaf_size) return false;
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
  plan.settings.small_leaf_radius =
      std::min(small_leaf_radius(plan.sources), small_leaf_radius(plan.targets()));
  plan.settings.evenly_spaced =
      is_evenly_spaced(plan.sources) || (input.targets && is_evenly_spaced(plan.targets()));
}

/// Gives every pair in `rows` the highest orders of any.
inline void level_orders(Connectivity& rows) {
  Orders highest{};
  for (const CouplingKind kind : {weak, particle_to_local, multipole_to_particle}) {
    for (const Coupling& pair : rows[kind].all()) raise(highest, pair.orders);
  }
  for (const CouplingKind kind : {weak, particle_to_local, multipole_to_particle}) {
    for (Coupling& pair : rows[kind].all()) pair.orders = highest;
  }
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
void use_couplings(const Options& options, TreeView<Real, Dim> sources, bool mutual,
                   Plan<Traits>& plan, Connectivity& rows, std::span<BoxSeries> source_series,
                   NearSchedule& near) {
  const Pyramid<Real, Dim>& targets = plan.targets();
  if (!options.order_per_pair) level_orders(rows);
  const Index first_leaf = targets.first_leaf();
  parallel_for(2, plan.threads, [&](std::size_t task, int) {
    if (task == 0) {
      return note_couplings(rows, view_of(targets), sources, plan.settings.diameter,
                            std::span(plan.target_series), source_series);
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

/// Couples the plan's two pyramids, and returns the reach of the source boxes if the family decays.
template <class Traits>
std::vector<double> couple_own_sources(const Options& options, Plan<Traits>& plan) {
  plan.expansion.emplace(plan.traits->expansion(plan.settings));
  const bool has_pairs = plan.sources.points.size > 0 && plan.targets().points.size > 0;
  std::vector<double> reach;
  if constexpr (Traits::Expansion::decays) {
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
  use_couplings(options, sources, plan.mutual(), plan, plan.rows, std::span(plan.source_series),
                plan.near);
  return reach;
}

/// Settles the series of both pyramids, once all couplings are noted.
template <class Traits>
void finish_plan(Plan<Traits>& plan) {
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
}

/// Makes `plan` anew, in the memory that it has.
template <class Traits, class Kernel, class Input>
void make_plan(const Kernel& kernel, const Options& options, const PointInput<Input>& input,
               PyramidBuilder<typename Traits::Real, Traits::dim>& builder, Plan<Traits>& plan) {
  check_options<Input>(options, Traits::Expansion::max_order);
  const std::ptrdiff_t sources = input.sources.cols;
  const std::ptrdiff_t targets = input.targets ? input.targets->cols : sources;
  const int threads = useful_threads(options, sources, targets);
  begin_plan(kernel, options, input, check_input<Traits::dim>(input, threads), threads, plan);
  if (prefers_direct(plan, options, static_cast<double>(sources), static_cast<double>(targets))) {
    return plan_direct(input, plan);
  }

  build_pyramids(options, input, builder, plan);
  couple_own_sources(options, plan);
  finish_plan(plan);
}

}  // namespace fmm::inline FMM_ABI::detail
