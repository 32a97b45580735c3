// Every fitted constant of the planner. `./run bench-fit` shows what a change of each does.
//
// They decide the speed of a sum, and never its accuracy.
#pragma once

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

struct PlanConstants {
  /// A plan expects the pairs of leaves to need this many bits fewer than the tolerance has.
  float spare_bits = 3.5F;
  /// It expects a pair to need this many more for each level above them.
  float bits_per_level = 0.5F;
  /// It opens a pair that would need this many times the order of the closest pairs of leaves.
  float order_spread = 0.85F;
  /// A box keeps so many bits more for a pair of its ancestors than they do themselves.
  float inherited_bits = 1;
  /// An instruction of the far field takes as long as this many of the near field.
  float far_weight = 3;
  /// A shift in float takes this share of the time of one in double.
  float float_shift_cost = 0.6F;
  /// So does a near pair.
  float float_pair_cost = 0.5F;
  /// Leaves grow by this factor at most, on the side that has far more points, and shrink by it on
  /// the other.
  float leaf_growth = 6;
  /// What a sum of any size spends on tables and on its sampled targets, in scalar instructions.
  float setup_cost = 1.75e6F;
  /// Setting up one pair of a wide leaf, in vector instructions a lane.
  float pointwise_cost = 5000;
};

#ifdef FMM_REFITS_CONSTANTS
inline PlanConstants plan_constants;
#else
inline constexpr PlanConstants plan_constants;
#endif

}  // namespace fmm::inline FMM_ABI::detail
