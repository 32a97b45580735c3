// How the terms of an expansion in waves fall.
//
// For a box of radius R and points at distance D, term n is about I_n(κR) K_n(κD). Debye's forms of
// these give e^−Re κ (D − R) · e^−nats(n), where nats(n) tends to n log(D/R) as κ goes to 0.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <complex>
#include <limits>
#include <memory>
#include <numbers>

#include "fmm/expansion/harmonic/harmonic_terms.hpp"
#include "fmm/expansion/waves/wavenumber.hpp"

namespace fmm::inline FMM_ABI::detail {

/// What a family can do, beyond which it opens a pair.
struct WaveLimits {
  int max_order;
  double most_radians;  ///< of |Im κ| R
};

class WaveEstimate {
 public:
  WaveEstimate(const ExpansionSettings& settings, std::complex<double> kappa,
               const WaveLimits& limits)
      : limits_(limits),
        square_(kappa * kappa),
        modulus_(std::abs(kappa)),
        damping_(kappa.real()),
        frequency_(std::abs(kappa.imag())),
        child_slope_(-std::log(std::min(settings.theta + 0.05, 0.9))),
        child_nats_(-std::log(settings.tolerance)),
        most_loss_(std::log(std::max(settings.tolerance / 1e-15, 10.0))),
        needs_double_(std::make_shared<std::atomic<bool>>(
            frequency_ * settings.diameter * float_rounding > settings.tolerance)) {}

  template <int Dim>
  TermEstimate estimate(const PairGeometry<Dim>& pair, Demand demand) const {
    constexpr double ln2 = std::numbers::ln2;
    const double radius = std::max(pair.source_radius, pair.target_radius);
    const double radii = pair.source_radius + pair.target_radius;
    const double gap = pair.distance - radii;
    // Each source adds at least the kernel at its reach, and at the pair's far side. Terms above
    // that are a loss of digits, and terms far below it a relief.
    const double below_reach = damping_ > 0 ? damping_ * (gap - pair.reach) : 0;
    if (below_reach > demand.negligible_bits * ln2 || damping_ * gap > vanishing_exponent) {
      return {Verdict::drop};
    }
    const double relief = std::max(0.0, below_reach - (demand.negligible_bits - demand.bits) * ln2);
    const double loss = std::clamp(-below_reach, 0.0, 2 * damping_ * radii);
    const double spill = child_spill * damping_ * radius;
    if (loss + spill > most_loss_ || damping_ * radius > most_lengths ||
        frequency_ * radius > limits_.most_radians || damping_ * pair.distance > farthest_lengths) {
      return {};
    }
    const TermEstimate harmonic = estimate_of(harmonic_term(shape_of(pair), demand.bits, 0));
    if (harmonic.action != Verdict::expand) return harmonic;

    const double nats = std::max(1.0, demand.bits * ln2 + loss + spill - relief);
    const auto [degree, rate] = degree_for(radius, ln2 * demand.bits / (harmonic.order + 1), nats);
    if (damping_ * std::min(pair.reach, pair.farthest + radii) > 1 && fits_float()) {
      *needs_double_ = true;
    }
    const float log_size = Dim == 3 ? -rough_log2(pair.distance)
                                    : -rough_log2(degree + 1 + modulus_ * pair.distance) / 2;
    const TermEstimate term{Verdict::expand, static_cast<float>(degree - 1),
                            log_size - static_cast<float>((damping_ * gap + nats - spill) / ln2),
                            static_cast<float>(rate / ln2)};
    return Dim == 3 ? in_space(term) : term;
  }

  /// The factor of regular_bessel.hpp for degree n at the distance r, without its zeros.
  double envelope(int n, double r) const {
    if (modulus_ * r < 1) return 1;
    const double degree = n + 1;
    const Debye form = debye(degree, r);
    return std::exp(form.root + damping_ * r -
                    degree * (1 + std::log(form.growth / (4 * degree * degree)) / 2));
  }

  /// Whether float has the digits and the range for all pairs estimated so far.
  bool fits_float() const { return !*needs_double_; }

  /// A reach below this is as good as any other.
  double short_reach() const {
    return damping_ > 0 ? 0.25 / damping_ : std::numeric_limits<double>::infinity();
  }

  /// The parent's order, but for those terms that only its larger radius called for.
  int child_order(int parent, double parent_radius, double radius) const {
    const auto wider =
        static_cast<int>(1.5 * modulus_ * std::max(0.0, radius - parent_radius) + 0.7);
    const double loss = std::min(most_loss_, 8 * damping_ * parent_radius);
    const auto enough =
        static_cast<int>(degree_for(radius, child_slope_, child_nats_ + loss).degree);
    return std::min({parent + wider, enough + 1, limits_.max_order});
  }

 private:
  // The ball of a child juts out of its parent's by about this share of the radius, where the
  // regular functions of a damped wave are larger still.
  static constexpr double child_spill = 0.3;
  // Of Re κ R, so that this stays a small matter.
  static constexpr double most_lengths = 8;
  // Of Re κ d, so that no term of a shift underflows.
  static constexpr double farthest_lengths = 560;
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

  struct Crossing {
    double degree;
    double rate;  // the derivative of nats(n) there
  };

  // Where nats(n) reaches `nats`. `slope` is log(D/R).
  Crossing degree_for(double radius, double slope, double nats) const {
    const double distance = radius * std::exp(static_cast<float>(slope));
    if (modulus_ * distance <= 2) {  // bounds on the first two terms in κ
      const double swing = std::max(0.0, -square_.real()) * distance * distance;
      const double lost = damping_ * (distance - radius) + swing * slope / (3 * nats);
      return {(nats + lost) / slope, slope};
    }
    // Newton's method, within a bracket: nats(n) is flat up to n = |Im κ| R, and then S-shaped.
    const double radians = frequency_ * radius;
    double low = std::max(nats / slope, radians);
    double high = low + 1000;
    double n = std::max(low, radians + std::cbrt(nats * nats * radians));
    double rate = slope;
    for (int step = 0; step < 24; ++step) {
      const Debye inner = debye(n, radius);
      const Debye outer = debye(n, distance);
      rate = std::max(1e-3, slope + std::log(inner.growth / outer.growth) / 2);
      const double change = (nats - (n * rate + outer.root - inner.root)) / rate;
      (change > 0 ? low : high) = n;
      n += change;
      if (std::abs(change) < 1) break;
      if (n <= low || n >= high) n = (low + high) / 2;
    }
    return {n, rate};
  }

  WaveLimits limits_;
  std::complex<double> square_;
  double modulus_;
  double damping_;
  double frequency_;
  double child_slope_;
  double child_nats_;
  double most_loss_;  // the nats that rounding leaves to lose
  std::shared_ptr<std::atomic<bool>> needs_double_;
};

}  // namespace fmm::inline FMM_ABI::detail
