// Radial functions as integrals of Gaussians, which is what Ewald's split needs of a kernel.
//
//   Φ(r) = ∫ weight · t^(power − 1) · e^(−screening/t) · e^(−t (r² + softening)) dt
//
// Where that diverges at t = 0 it means its finite part, and ∫ dt/t from 0 to t is log t plus
// `log_offset`.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>
#include <vector>

#include "fmm/core/gauss_rule.hpp"
#include "fmm/simd/exponential.hpp"

namespace fmm::inline FMM_ABI::detail {

struct Mixture {
  double weight = 0;  ///< 0 for no function at all
  double power = 0;
  double softening = 0;
  double screening = 0;
  double sharpest = std::numeric_limits<double>::infinity();  ///< the integral ends at this t
  bool is_single = false;  ///< Φ is t times the integrand, at the sharpest t
  double log_offset = 0;
  double mean_log_offset = 0;  ///< that of a `mean`

  /// The sum over a lattice of so many axes whose cell has this volume, without its ripples. It is
  /// a function of the distance from those axes.
  Mixture mean(int axes, double volume) const {
    Mixture mean = *this;
    mean.weight *= std::pow(std::numbers::pi, axes / 2.0) / volume;
    mean.power -= axes / 2.0;
    mean.log_offset = mean_log_offset;
    return mean;
  }

  /// Whether the integral of Φ over so many axes diverges.
  bool is_long_ranged(int axes) const {
    return !is_single && screening == 0 && power <= axes / 2.0;
  }
};

/// Gauss and Legendre's nodes on [0, 1].
inline const std::vector<GaussNode<double>>& legendre_rule() {
  static const auto rule = gauss_rule<double>(16);
  return rule;
}

/// The part of a mixture with t from `low` to `high`, to rounding, for r² up to `widest`.
class GaussianBand {
  using V = Simd<double>;

 public:
  GaussianBand(const Mixture& mixture, double low, double high, double widest)
      : softening_(mixture.softening) {
    if (mixture.weight == 0) return;
    if (mixture.is_single) {
      const double t = mixture.sharpest;
      if (low <= t && t < high) nodes_.push_back({t, density(mixture, t)});
      return;
    }
    high = std::min(high, mixture.sharpest);
    if (softening_ > 0) high = std::min(high, std::max(low, 2 * faintest / softening_));
    if (!(low < high)) return;
    const double flat = std::min(high, 1 / (widest + softening_));
    if (low == 0) add_moments(mixture, flat);
    nodes_ = nodes_of(mixture, low == 0 ? flat : low, high);
  }

  bool empty() const { return nodes_.empty() && moments_.empty(); }

  /// terms[k] = (step · d/d(r²))^k of the band at r² = `squared`, for k up to `order`.
  void derivatives(V squared, double step, int order, V* terms) const {
    squared += softening_;
    std::fill_n(terms, order + 1, V(0));
    const V x = squared * -flat_;
    double factor = 1;
    for (int k = 0; k <= order && k < std::ssize(moments_); ++k, factor *= -flat_ * step) {
      V sum(0);
      for (int j = std::min<int>(series_terms, std::ssize(moments_) - k) - 1; j >= 0; --j) {
        sum = add_product(V(moments_[k + j]), sum, x * (1.0 / (j + 1)));
      }
      terms[k] = sum * factor;
    }
    for (const auto [t, weight] : nodes_) {
      V term = power_of_two<53>(squared * (-t * std::numbers::log2e)) * weight;
      for (int k = 0; k <= order; ++k, term *= -t * step) terms[k] += term;
    }
  }

  /// The band at r = 0.
  double centre() const {
    V value;
    derivatives(V(0), 1, 0, &value);
    return value.get(0);
  }

  static constexpr int max_order = 56;

 private:
  struct Node {
    double t, weight;
  };

  static constexpr double faintest = 48;  // e^−48 is no part of any sum
  static constexpr int series_terms = 19;

  static double density(const Mixture& mixture, double t) {
    return mixture.weight * std::pow(t, mixture.power) * std::exp(-mixture.screening / t);
  }

  // Panels in log t, in which every integrand is smooth.
  static std::vector<Node> nodes_of(const Mixture& mixture, double low, double high) {
    constexpr double panel_width = 1.4;
    std::vector<Node> nodes;
    low = std::max(low, mixture.screening / (mixture.screening / high + faintest));
    if (!(low < high)) return nodes;
    const double span = std::log(high / low);
    const double panels = std::ceil(span / panel_width);
    for (double panel = 0; panel < panels; ++panel) {
      for (const auto [place, weight] : legendre_rule()) {
        const double t = high * std::exp(-span * (panel + place) / panels);
        nodes.push_back({t, weight * span / panels * density(mixture, t)});
      }
    }
    return nodes;
  }

  // Below `flat` the Gaussians are a short series in r². Moment j is the integral of (t/flat)^j.
  void add_moments(const Mixture& mixture, double flat) {
    flat_ = flat;
    moments_.assign(max_order + series_terms, 0);
    if (mixture.screening > 0) {
      for (auto [t, term] : nodes_of(mixture, 0, flat)) {
        for (double& moment : moments_) moment += std::exchange(term, term * t / flat);
      }
      return;
    }
    const double size = mixture.weight * std::pow(flat, mixture.power);
    double power = mixture.power;
    for (double& moment : moments_) {
      moment = size * (power == 0 ? std::log(flat) + mixture.log_offset : 1 / power);
      ++power;
    }
  }

  double softening_;
  double flat_ = 0;
  std::vector<Node> nodes_;
  std::vector<double> moments_;
};

/// The zero mode that a sum over all axes gets from t below `high`. Where the mean diverges, this
/// takes out that of the rest.
inline double zero_mode(const Mixture& mixture, int axes, double volume, double high) {
  const Mixture mean = mixture.mean(axes, volume);
  if (mixture.is_long_ranged(axes) && mixture.softening > 0) {
    return -GaussianBand(mean, high, std::numeric_limits<double>::infinity(), 0).centre();
  }
  return GaussianBand(mean, 0, high, 0).centre();
}

}  // namespace fmm::inline FMM_ABI::detail
