// Couples the targets of one process to the near images of its sources.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "fmm/plan/couplings.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Whether some target box under `index` may find `source` too close, and have it opened.
template <class Real, int Dim>
bool may_open(const Pyramid<Real, Dim>& targets, Index index, const Box<Dim>& source,
              double theta) {
  const Box<Dim>& target = targets.boxes[index];
  if (well_separated(target, source, theta)) return false;
  if (target.is_leaf() || target.radius < source.radius) return true;
  return may_open(targets, target.child, source, theta) ||
         may_open(targets, target.child + 1, source, theta);
}

/// `reach` is that of the plan's source boxes, whose series this adds to.
template <class Traits>
FMM_COMPACT void couple_images(const Options& options, const std::vector<double>& reach,
                               Plan<Traits>& plan) {
  auto& forest = plan.images;
  const std::span<const Point3> shifts = plan.periodic->images;
  const std::vector<Index> roots = forest.plant(plan.sources, shifts);
  // The judge opens some separated pairs too. A guess at those spares most further rounds.
  double theta = 0.73 * plan.settings.theta;
  for (Index guessed = 1;; theta *= 0.8) {
    for (; guessed < forest.boxes.size(); ++guessed) {
      const auto& box = forest.boxes[guessed];
      if (box.radius > 0 && may_open(plan.targets(), 1, box, theta)) {
        forest.open(guessed, plan.sources, shifts);
      }
    }
    forest.copy_points(plan.sources, shifts,
                       [&](Index box) { return forest.boxes[box].is_leaf(); });
    std::vector<double> reach_of_copies;
    for (std::size_t box = 0; box < forest.boxes.size() && !reach.empty(); ++box) {
      reach_of_copies.push_back(reach[forest.originals[box]]);
    }
    find_couplings(options, forest.view(), roots, reach_of_copies, false, plan, forest.rows);
    if (forest.rows[unresolved].entries() == 0) break;
    for (const Coupling& pair : forest.rows[unresolved].all()) {
      if (forest.boxes[pair.source].child == Box<Traits::dim>::absent) {
        forest.open(pair.source, plan.sources, shifts);
      }
    }
  }
  std::vector<char> is_summed(forest.boxes.size());
  for (const CouplingKind kind : {strong, particle_to_local, coincident}) {
    for (const Coupling& pair : forest.rows[kind].all()) is_summed[pair.source] = 1;
  }
  forest.copy_points(plan.sources, shifts, [&](Index box) { return is_summed[box] != 0; });
  forest.series.assign(forest.boxes.size(), {});
  use_couplings(forest.view(), false, plan, forest.rows, std::span(forest.series), forest.near);
  for (std::size_t box = 1; box < forest.boxes.size(); ++box) {
    plan.source_series[forest.originals[box]].serve(forest.series[box]);
  }
}

/// Finds all couplings of a single process, for the plan's settings.
template <class Traits>
void couple_all(const Options& options, Plan<Traits>& plan) {
  const std::vector<double> reach = couple_own_sources(options, plan);
  if constexpr (can_repeat<Traits>) {
    if (plan.periodic) couple_images(options, reach, plan);
  }
  finish_plan(options, plan);
  for (std::size_t box = 1; box < plan.images.boxes.size(); ++box) {
    plan.images.series[box] = plan.source_series[plan.images.originals[box]];
  }
}

}  // namespace fmm::inline FMM_ABI::detail
