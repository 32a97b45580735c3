// What one evaluation reports about itself.
#pragma once

#include "fmm/core/method.hpp"

namespace fmm {

/// Filled by an evaluation method that is given its address. Of several outputs and right-hand
/// sides, the worst counts.
struct Report {
  /// The relative ℓ₂ error, measured against direct sums at sampled targets. It is 0 for a sum that
  /// is direct, and NaN if `Options::order` is set or `Options::check_accuracy` is off.
  double error = 0;
  /// The targets at which it was measured.
  int samples = 0;
  /// How often the check failed, so that a sum was done again.
  int repeats = 0;
  /// The highest degree of any expansion, or 0 if there was none.
  int order = 0;
  /// The method that gave the result. After repeats it may differ from that of the plan.
  Method method = Method::direct;
  /// Whether an evaluator in double shifted its expansions in float.
  bool float_shifts = false;
  /// The largest error at any sampled target, relative to that target's own result as
  /// `Options::per_target` defines it. It is 0 or NaN where `error` is.
  double worst_error = 0;
};

}  // namespace fmm
