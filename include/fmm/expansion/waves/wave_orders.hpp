// The order that a pair needs in an expansion in waves.
//
// For a box of radius R and points at distance D, term n is about I_n(κR) K_n(κD). Debye's forms of
// these give e^−Re κ (D − R) · e^−digits(n), where digits(n) tends to n log(D/R) as κ goes to 0.
// The order makes that as small as a harmonic expansion's last term, measured against what the
// pair's sources add to the result.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <complex>
#include <limits>
#include <memory>
#include <numbers>

#include "fmm/expansion/harmonic/harmonic_orders.hpp"
#include "fmm/expansion/waves/wavenumber.hpp"

namespace fmm::inline FMM_ABI::detail {

/// What a family can do, beyond which it opens a pair.
struct WaveLimits {
  int max_order;
  double most_radians;  ///< of |Im κ| R
};

class WaveOrders {
 public:
  WaveOrders(const ExpansionSettings& settings, int dim, std::complex<double> kappa,
             const WaveLimits& limits)
      : harmonic_(settings, dim == 2 ? logarithm_slack : solid_slack, limits.max_order),
        limits_(limits),
        square_(kappa * kappa),
        modulus_(std::abs(kappa)),
        damping_(kappa.real()),
        frequency_(std::abs(kappa.imag())),
        child_slope_(-std::log(std::min(settings.theta + 0.05, 0.9))),
        most_loss_(std::log(std::max(settings.tolerance / 1e-15, 10.0))),
        levels_(settings.levels),
        needs_double_(std::make_shared<std::atomic<bool>>(
            frequency_ * settings.diameter * float_rounding > settings.tolerance ||
            settings.order_is_given)),
        share_(dim == 2 ? (std::log1p(damping_ * settings.diameter) +
                           std::log1p(modulus_ * settings.diameter)) /
                              2
                        : 0) {}

  template <int Dim>
  Verdict judge(const PairGeometry<Dim>& pair) const {
    const double radius = std::max(pair.source_radius, pair.target_radius);
    const double radii = pair.source_radius + pair.target_radius;
    const double gap = pair.distance - radii;
    // Each source adds at least the kernel at its reach, and at the pair's far side. Terms above
    // that yardstick are a loss of digits. Terms below it are a relief, but for what many targets
    // and many sources of one sign make up for.
    const double below_reach = damping_ > 0 ? damping_ * (gap - pair.reach) : 0;
    const double crowd = (levels_ - pair.levels) * std::numbers::ln2 / 2 + leaf_crowd;
    const double relief = std::max(0.0, below_reach - crowd);
    const double loss = std::clamp(-below_reach, 0.0, 2 * damping_ * radii);
    if (relief > harmonic_.digits(0, 0) || damping_ * gap > vanishing_exponent) {
      return {Verdict::drop, {}};
    }
    const double spill = child_spill * damping_ * radius;
    if (loss + spill > most_loss_ || damping_ * radius > most_lengths ||
        frequency_ * radius > limits_.most_radians || damping_ * pair.distance > farthest_lengths) {
      return {};
    }
    Verdict verdict = harmonic_.judge(pair);
    if (verdict.action != Verdict::expand) return verdict;

    const double slope = 1 / harmonic_.terms_per_nat(pair);
    const double ratio = std::exp(-static_cast<float>(slope));
    // The slack counts on an error that falls with distance. Around a box of several radians it
    // hardly does, but there a digit costs few terms.
    // Tight tolerances, where the slack is greatest, give some of it back too.
    const double margin = std::min(1.0, frequency_ * radius / 5) +
                          std::max(0.0, most_loss_at_default - most_loss_) / 10 +
                          harmonic_.uneven_digits(pair);
    const int levels = HarmonicOrders::levels_of(pair);
    for (int k = 0; k <= max_derivatives; ++k) {
      double digits = harmonic_.digits(k, levels);
      if (k == 0) digits += std::clamp(harmonic_.digits(1, levels) - digits, 0.0, share_);
      digits += loss + spill + margin - relief;
      const int order = k + last_degree(radius, ratio, slope, std::max(1.0, digits));
      if (order > limits_.max_order) return {};
      verdict.orders[k] = static_cast<std::uint8_t>(std::max(1, order));
    }
    if (damping_ * std::min(pair.reach, pair.farthest + radii) > 1 && fits_float()) {
      *needs_double_ = true;
    }
    return verdict;
  }

  /// Whether float has the digits and the range for all pairs judged so far.
  bool fits_float() const { return !*needs_double_; }

  /// A reach below this is as good as any other.
  double short_reach() const {
    return damping_ > 0 ? 0.25 / damping_ : std::numeric_limits<double>::infinity();
  }

  /// The parent's orders, but for those terms that only its larger radius called for.
  Orders child_orders(const Orders& parent, double parent_radius, double radius) const {
    const auto wider =
        static_cast<int>(1.5 * modulus_ * std::max(0.0, radius - parent_radius) + 0.7);
    const double loss = std::min(most_loss_, 8 * damping_ * parent_radius);
    Orders orders;
    for (int k = 0; k <= max_derivatives; ++k) {
      const int enough =
          k + 1 +
          last_degree(radius, std::exp(-child_slope_), child_slope_, harmonic_.digits(k, 0) + loss);
      orders[k] =
          static_cast<std::uint8_t>(std::min({parent[k] + wider, enough, limits_.max_order}));
    }
    return orders;
  }

 private:
  // The ball of a child juts out of its parent's by about this share of the radius, where the
  // regular functions of a damped wave are larger still.
  static constexpr double child_spill = 0.3;
  static constexpr double most_loss_at_default = 20.7;  // log(1e-6 / 1e-15)
  // Of Re κ R, so that this stays a small matter.
  static constexpr double most_lengths = 8;
  // Of Re κ d, so that no term of a shift underflows.
  static constexpr double farthest_lengths = 560;

  // log sqrt(sources · targets) for a pair of leaves, times the root of the number of such pairs.
  static constexpr double leaf_crowd = 7;
  // The typical relative error of a shift's length in float, which turns its phase.
  static constexpr double float_rounding = 4e-8;

  struct Debye {
    double root;    // Re sqrt(n² + κ²r²) − Re κr
    double growth;  // |n + sqrt(n² + κ²r²)|²
  };

  Debye debye(double n, double r) const {
    const double re = n * n + square_.real() * r * r;
    const double im = square_.imag() * r * r;
    const double size = std::sqrt(re * re + im * im);
    const double root = std::sqrt(std::max(0.0, size + re) / 2);
    return {root - damping_ * r, n * (n + 2 * root) + size};
  }

  // The last degree whose digits(n) falls short of `digits`. `slope` is −log(ratio).
  int last_degree(double radius, double ratio, double slope, double digits) const {
    const double distance = ratio > 0 ? radius / ratio : 0;
    if (modulus_ * distance <= 2) {  // bounds on the first two terms in κ
      const double swing = std::max(0.0, -square_.real()) * distance * distance;
      const double lost = damping_ * (distance - radius) + swing * slope / (3 * digits);
      return static_cast<int>((digits + lost) / slope);
    }
    // Newton's method, within a bracket: digits(n) is flat up to n = |Im κ| R, and then S-shaped.
    const double radians = frequency_ * radius;
    double low = std::max(digits / slope, radians);
    double high = low + 1000;
    double n = std::max(low, radians + std::cbrt(digits * digits * radians));
    for (int step = 0; step < 24; ++step) {
      const Debye inner = debye(n, radius);
      const Debye outer = debye(n, distance);
      const double rate = std::max(1e-3, slope + std::log(inner.growth / outer.growth) / 2);
      const double change = (digits - (n * rate + outer.root - inner.root)) / rate;
      (change > 0 ? low : high) = n;
      n += change;
      if (std::abs(change) < 1) break;
      if (n <= low || n >= high) n = (low + high) / 2;
    }
    return static_cast<int>(n);
  }

  HarmonicOrders harmonic_;
  WaveLimits limits_;
  std::complex<double> square_;
  double modulus_;
  double damping_;
  double frequency_;
  double child_slope_;
  double most_loss_;  // the digits that rounding leaves to lose
  int levels_;
  std::shared_ptr<std::atomic<bool>> needs_double_;
  // A sum of logarithms is mostly made by its large pairs, which leaves slack to the small ones. In
  // a sum of waves their share is larger by these digits, up to the share they have of a gradient.
  double share_;
};

}  // namespace fmm::inline FMM_ABI::detail
