// The order that a pair needs in a harmonic expansion: the paper's local relaxation of θ.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "fmm/expansion/family.hpp"

namespace fmm::inline FMM_ABI::detail {

/// A pair's error after k derivatives is at most about p^k · ratio^(p+1−k), and the order makes
/// ratio^(p+1−k) equal to tolerance · slack. A few large pairs can make up a whole result, so they
/// get the slack of the worst case. Small pairs are many, hold little of the sum and are far from
/// the worst case on average, so the slack doubles every `levels_to_double`, up to `most`.
///
/// To fit these again, run the `accuracy` benchmarks: no cloud may come near its tolerance, and
/// uniform points should be 5 to 25 times below it.
struct Slack {
  double levels_to_double;
  double most;
};

using SlackByDerivatives = std::array<Slack, max_derivatives + 1>;

class HarmonicOrders {
 public:
  HarmonicOrders(const ExpansionSettings& settings, const SlackByDerivatives& slack, int max_order)
      : max_order_(max_order), highest_gradient_order_(max_order) {
    const double digits = -std::log(settings.tolerance);
    for (int k = 0; k <= max_derivatives; ++k) {
      const double strict = digits + std::log(4.0) + k * std::log(1 + digits);
      strict_[k] = static_cast<float>(strict);
      relief_[k] = static_cast<float>(std::log(2.0) / slack[k].levels_to_double);
      loose_[k] = static_cast<float>(std::max(1.0, digits - std::log(slack[k].most)));
    }
    // Every leaf pays for the order of its ancestors, so the few large pairs are opened until they
    // need no more than a pair of leaves.
    if (!settings.theta_is_given) {
      highest_gradient_order_ = orders(settings.theta, settings.levels)[1];
    }
  }

  Verdict judge(double ratio, int levels) const {
    const auto needed = orders(ratio, levels);
    Verdict verdict{Verdict::expand, {}};
    for (int k = 0; k <= max_derivatives; ++k) {
      if (needed[k] > max_order_) return {};
      verdict.orders[k] = static_cast<std::uint8_t>(needed[k]);
    }
    return needed[1] > highest_gradient_order_ ? Verdict{} : verdict;
  }

  /// −log(tolerance · slack), for a pair at `levels` and `k` derivatives.
  float digits(int k, int levels) const {
    return std::max(loose_[k], strict_[k] - relief_[k] * static_cast<float>(levels));
  }

 private:
  using ByDerivatives = std::array<float, max_derivatives + 1>;

  std::array<int, max_derivatives + 1> orders(double ratio, int levels) const {
    const float terms_a_digit =
        -1 / std::log(std::clamp(static_cast<float>(ratio), 1e-30F, 0.999F));
    std::array<int, max_derivatives + 1> needed;
    for (int k = 0; k <= max_derivatives; ++k) {
      needed[k] = std::max(1, k + static_cast<int>(digits(k, levels) * terms_a_digit));
    }
    return needed;
  }

  ByDerivatives strict_{};
  ByDerivatives relief_{};
  ByDerivatives loose_{};
  int max_order_;
  int highest_gradient_order_;
};

}  // namespace fmm::inline FMM_ABI::detail
