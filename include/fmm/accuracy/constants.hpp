// Every fitted constant of the error control. `./run bench-fit` shows what a change of each does,
// and docs/accuracy.md has the equations.
//
// None of them keeps the tolerance, which the rehearsal and the check do by measuring. They spare
// those a second round, and share the work well among the levels.
#pragma once

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

struct AccuracyConstants {
  // The allowance

  /// The share of the allowed error that a sum aims at. The rest covers the noise of the samples.
  float aim = 0.24F;
  /// The share above which the check fails.
  float alarm = 0.58F;
  /// With `per_target`, the share of each target's bound that counts as allowed. The aim is then a
  /// tenth of the bound, which by Chebyshev's inequality at most 1% of the errors can exceed.
  float per_target_share = 0.41F;
  /// The share of the norm of a partial sum that the whole is taken to have at least.
  float partial_norm_share = 0.8F;
  /// The tolerance of the first sum with `per_target`, which finds the size of each result.
  float survey_tolerance = 0.1F;

  // The arithmetic

  /// The share of the squared aim that a cheap near field may take in a leaf's own row. A mutual
  /// row holds half of its near pairs.
  float near_share = 0.4F;
  /// The far field may be this share of a norm on targets that no pilot stands for.
  float unseen_share = 0.03F;
  /// Strengths are concentrated if they lie in effect on fewer leaves than this share of all.
  float concentrated_share = 0.06F;
  /// Branches that take all their steps in float round so many times as much as their M2L alone.
  float branch_roundings = 6;

  // The error of a pair

  /// A pair's share of the error halves in this many bits for each level above the leaves. Equal
  /// squared errors would make it ½, but the descendants of a box pay for its order.
  float bits_per_level = 0.25F;
  /// Before there are multipoles, the moments of strengths of one sign are taken to fall this much
  /// faster than random ones.
  float even_tail = 1.3F;
  /// The mean degree of a series' partner is lower than Poisson's by so many bits, times the ratio.
  float lower_mean_bits = 0.8F;
  /// The term of a wide leaf is that of its nearest point. The others stay so many bits below.
  float loose_bits = 1;

  // The orders of the boxes

  /// Pairs whose boxes have too few orders may add this share to the squared error. The first guess
  /// at those orders leaves them less, since to raise them takes another upward pass.
  float shortfall = 0.6F;
  float guessed_shortfall = 0.1F;
  /// The pairs use this much of their squared shares at least, unless most have no sources.
  float usual_use = 0.1F;
  /// Boxes start so many orders below their most demanding pair, which is rare.
  float spare_orders = 2;
  /// A sum that needs so many orders more than the plan expects may cancel enough for A to count.
  float suspect_orders = 5;

  // The search for the slack

  /// Where it starts: log₂ of the estimated error of a typical sum over its true error.
  float usual_slack = 1.5F;
  /// If one leaf holds all strengths, the slack is at most minus this.
  float lone_source_bits = 1;
  /// The error at the pilots is taken as it is if in effect so many of them hold it.
  float trusted_samples = 12;
  /// If one pilot holds it all, the slack may grow by so many bits.
  float loosening_bits = 3;
  /// Pilots that meet less of the estimated error say nothing of the pairs that hold it.
  float least_expected = 0.125F;
  /// A step towards more slack goes this part of the way.
  float caution = 0.7F;
  /// An error within so many bits of the aim needs no further rehearsal.
  float close_bits = 0.6F;
  /// If so many bits less slack hardly lower the error, no orders will. In float its rounding is
  /// the likely cause, and full precision costs less than such orders.
  float futile_bits = 5;
  float futile_bits_in_float = 2;
  /// An error that has stopped falling may stay at this share of the alarm.
  float sufficient_share = 0.75F;

  // Other far fields

  /// The share of the aim that the remainder of a lattice may take.
  float remainder_share = 0.4F;
  /// The bound on the error of one term of a grid may be so many times the tolerance, and so many
  /// times what random errors of that size would allow.
  float grid_precision = 2;
  float grid_slack = 4.5F;
  /// A Matérn kernel may take a grid if the points are more than so many times 1/κ across. In the
  /// units of a grid's cost, one of its pairs of short range costs the second, and the multipole
  /// method the third for each point and squared digit. Time both methods on uniform points.
  float matern_fewest_lengths = 6;
  float matern_pair_cost = 11;
  float matern_tree_cost = 500;
};

#ifdef FMM_REFITS_CONSTANTS
inline AccuracyConstants accuracy_constants;
#else
inline constexpr AccuracyConstants accuracy_constants;
#endif

}  // namespace fmm::inline FMM_ABI::detail
