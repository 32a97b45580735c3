// What one evaluation reports about itself.
#pragma once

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
};

}  // namespace fmm
