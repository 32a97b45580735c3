// Every fitted constant of the error budget. `./run bench-fit` shows what a change of each does.
//
// None of them keeps the tolerance, which the rehearsal and the check do by measuring. They spare
// those a second round, and share the work well among the levels.
#pragma once

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

struct BudgetConstants {
  /// The share of the allowed error that an evaluation aims at. The rest covers the noise of the
  /// samples, and the part of the result that they leave out.
  float aim = 0.24F;
  /// The share above which the check fails.
  float alarm = 0.58F;
  /// The share of the squared aim that a cheap near field may take in a leaf's own row. A mutual
  /// row holds half of its near pairs.
  float near_share = 0.4F;
  /// log₂ of the estimated error of a sum over its true error, for a typical sum.
  float overestimate_bits = 1.5F;
  /// If one leaf holds all strengths, the shares are so many bits below what the estimates allow.
  float lone_source_bits = 1;
  /// The error at the pilots is taken as it is if so many of them hold it.
  float trusted_carriers = 12;
  /// If one pilot holds it all, the shares may grow by so many bits.
  float loosening_bits = 3;
  /// Pilots that meet less of the estimated error say nothing of the pairs that hold it.
  float least_expected = 0.125F;
  /// A pair's share of the budget halves in this many bits for each level above the leaves. Equal
  /// squared errors would make it ½, but the descendants of a box pay for its order.
  float bits_per_level = 0.25F;
  /// A plan expects the pairs of leaves to need this many bits fewer than the tolerance has.
  float spare_bits = 3.5F;
  /// It expects a pair to need this many more for each level above them.
  float plan_bits_per_level = 0.5F;
  /// It opens a pair that would need this many times the order of the closest pairs of leaves.
  float order_spread = 0.85F;
  /// A box keeps so many bits more for a pair of its ancestors than they do themselves.
  float inherited_bits = 1;
  /// An instruction of the far field takes as long as this many of the near field.
  float far_weight = 3;
  /// Pairs whose boxes have too few orders may add this share to the squared error. The first guess
  /// at those orders leaves them less, since to raise them takes another upward pass.
  float shortfall = 0.6F;
  float guessed_shortfall = 0.1F;
  /// The pairs use this much of their squared shares at least, unless most have no sources.
  float usual_use = 0.1F;
  /// In that guess, the moments of strengths of one sign fall this much faster than random ones.
  float even_tail = 1.3F;
  /// The mean degree of a series' partner is lower than Poisson's by so many bits, times the ratio.
  float lower_mean_bits = 0.8F;
  /// The term of a wide leaf is that of its nearest point. The others stay so many bits below.
  float loose_bits = 1;
  /// The bound on the error of one term of a grid may be so many times the tolerance, and so many
  /// times what random errors of that size would allow.
  float grid_precision = 2;
  float grid_slack = 4.5F;
};

#ifdef FMM_REFITS_CONSTANTS
inline BudgetConstants budget_constants;
#else
inline constexpr BudgetConstants budget_constants;
#endif

}  // namespace fmm::inline FMM_ABI::detail
