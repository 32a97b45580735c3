// Every fitted constant of the error budget. `./run bench-fit` measures what each should be.
//
// None of them keeps the tolerance, which the rehearsal and the check do by measuring. They spare
// those a second round, and share the work well among the levels.
#pragma once

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

struct BudgetConstants {
  /// The share of the allowed error that an evaluation aims at. The rest covers the noise of the
  /// samples, and the part of the result that they leave out.
  float aim = 0.27F;
  /// The share above which the check fails.
  float alarm = 0.58F;
  /// log₂ of the estimated error of a sum over its true error, for a typical sum.
  float overestimate_bits = 1.5F;
  /// A pair's share of the budget halves in this many bits for each level above the leaves. Equal
  /// squared errors would make it ½, but every leaf pays for the orders of its ancestors.
  float bits_per_level = 0.25F;
  /// A plan expects the pairs of leaves to need this many bits fewer than the tolerance has.
  float spare_bits = 3.5F;
  /// It expects a pair to need this many more for each level above them.
  float plan_bits_per_level = 0.5F;
  /// It opens a pair that would need this many times the order of the closest pairs of leaves.
  float order_spread = 1.0F;
  /// Pairs whose boxes have too few orders may add this share to the squared error. The first guess
  /// at those orders leaves them less, since to raise them takes another upward pass.
  float shortfall = 0.6F;
  float guessed_shortfall = 0.02F;
};

/// Only the program that fits them may change them, and never during a sum.
inline BudgetConstants budget_constants;

}  // namespace fmm::inline FMM_ABI::detail
