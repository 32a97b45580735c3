// The `Stats` of a plan.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "fmm/core/stats.hpp"
#include "fmm/plan/plan.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Real>
void add_pairs(const Connectivity& rows, const NearSchedule& near, Stats& stats) {
  stats.far_pairs += rows[weak].entries();
  stats.particle_to_local_pairs += rows[particle_to_local].entries();
  stats.multipole_to_particle_pairs += rows[multipole_to_particle].entries();
  stats.near_pairs += near.block_pairs() * block_size<Real> * block_size<Real>;
}

template <class Real, int Dim>
FMM_COMPACT Stats stats_of(const Plan<Real, Dim>& plan) {
  constexpr std::uint64_t block = block_size<Real>;
  Stats stats;
  const int depth = std::max(plan.sources.depth, plan.targets().depth);
  stats.levels = depth + 1;
  stats.theta = plan.settings.theta;
  for (const auto* pyramid : {&plan.sources, &plan.targets()}) {
    const std::size_t fullest = block * ceil_div(pyramid->points.blocks(), pyramid->first_leaf());
    stats.leaf_size =
        std::max(stats.leaf_size, std::min<std::size_t>(fullest, pyramid->points.size));
  }
  stats.order = plan.highest_orders[plan.kernel->facts.base_derivatives];
  if (stats.order > 0) {
    stats.error_bound = std::pow(stats.theta, stats.order + 1) / std::pow(1 - stats.theta, 2);
  }
  add_pairs<Real>(plan.rows, plan.near, stats);
  if (plan.foreign) add_pairs<Real>(plan.foreign->rows, plan.foreign->near, stats);

  stats.instruction_set = instruction_set;
  stats.threads = plan.threads;
  return stats;
}

}  // namespace fmm::inline FMM_ABI::detail
