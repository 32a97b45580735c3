// A kernel as a short-range part that ends at a cutoff, and a long-range part of limited band.
//
// With the cutoff as the unit of length, 1/r = (1/r − S(r²)) + S(r²), where r S = ∫₀ʳ ψ / ∫₀¹ ψ.
// The first part vanishes at r = 1. The second has the spectrum 4π ψ(k/c) / k² up to k = c, and
// about e^−c of that beyond (Liang, Lu, Barnett, Greengard and Jiang's prolate split).
//
// - The softened kernel is the same with r² + ε² for r², which keeps the band.
// - The spline differs from 1/r only within the cutoff.
// - The Gaussian is all long range if its cutoff is 0, and else all short range.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <vector>

#include "fmm/kernels/traits/split_kernel.hpp"
#include "fmm/mesh/ewald/prolate.hpp"
#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail::ewald {

using Vector = Simd<double>;
inline constexpr int vector_size = lanes<double>;

/// Bandwidths are multiples of a quarter, from the least to the most.
inline constexpr double bandwidth_step = 0.25;
inline constexpr double least_bandwidth = 5;
inline constexpr double most_bandwidth = 40;

/// What depends on the bandwidth alone. The polynomials are in 2r² − 1, or 2(k/c)² − 1.
struct SplitTable {
  Chebyshev prolate;
  Chebyshev smooth;                               ///< S
  std::array<std::vector<double>, 4> long_range;  ///< (d / r dr)ⁿ S
  std::array<std::vector<double>, 2> spectrum;    ///< ψ, and its derivative by (k/c)²
  double edge;                                    ///< ψ(1)
  double short_range_integral;                    ///< over all space

  FMM_COMPACT explicit SplitTable(int steps) {
    const long double c = steps * bandwidth_step;
    const Prolate psi(c);
    prolate = psi.series();
    smooth = Chebyshev(psi.points(), [&](long double t) {
      const long double r = std::sqrt((1 + t) / 2);
      return psi.at(r).integral / (r * psi.half_area());
    });
    // Each polynomial errs by a fraction of what the split does in that derivative.
    edge = std::max(static_cast<double>(prolate(1)), 1e-16);
    Chebyshev term = smooth;
    for (int n = 0; n < 4; ++n) {
      long_range[n] = term.powers(edge * std::pow(steps * bandwidth_step, n) / (n == 0 ? 8 : 3));
      term = term.derivative(4);
    }
    spectrum = {prolate.powers(edge / 256), prolate.derivative(2).powers(edge / 16)};
    short_range_integral = static_cast<double>(-4 * std::numbers::pi_v<long double> *
                                               prolate.derivative(2)(-1) / c / c);
  }
};

class Split {
 public:
  /// The Gaussian's spectrum is cut at e^−bandwidth.
  FMM_COMPACT Split(SplitKernel kernel, double cutoff, double bandwidth)
      : kernel_(kernel),
        cutoff_(cutoff),
        bandwidth_(bandwidth),
        band_(band_of(kernel, cutoff, bandwidth)) {
    constexpr double pi = std::numbers::pi;
    if (kernel.is_gaussian()) {
      if (cutoff == 0) zero_mode_ = std::pow(2 * pi * kernel.width * kernel.width, 1.5);
      return;
    }
    constexpr int tables = static_cast<int>(most_bandwidth / bandwidth_step) + 1;
    table_ = &shared_table<SplitTable, tables>(static_cast<int>(bandwidth / bandwidth_step));
    zero_mode_ = -table_->short_range_integral * cutoff * cutoff;
    if (kernel.shape == SplitKernel::Shape::spline) {
      zero_mode_ += 3 * pi / 20 * kernel.width * kernel.width;  // 2π/3 of the mean square radius
    } else if (kernel.softening() > 0) {
      soften(std::exp(-bandwidth) / 64);
    }
  }

  /// The largest wavenumber of the long-range part.
  static double band_of(SplitKernel kernel, double cutoff, double bandwidth) {
    if (!kernel.is_gaussian()) return bandwidth / cutoff;
    return cutoff > 0 ? 0 : std::sqrt(2 * bandwidth) / kernel.width;
  }

  const SplitKernel& kernel() const { return kernel_; }
  double cutoff() const { return cutoff_; }
  double bandwidth() const { return bandwidth_; }
  double band() const { return band_; }
  const std::vector<double>& long_range(int derivatives) const {
    return table_->long_range[derivatives];
  }

  /// What takes the place of the spectrum at k = 0. A kernel like 1/r has a mean of zero, so this
  /// cancels the integral of its short-range part.
  double zero_mode() const { return zero_mode_; }

  /// Replaces each k² by the spectrum of the long-range part, which is 0 at k = 0 and outside the
  /// band. `count` is whole vectors.
  ///
  /// For the virial of 1/r, `slopes` gets the derivatives by k², and then the spectrum again. Both
  /// are for ψ − ψ(1), since a step at the edge of the band would strain each charge's own energy.
  void spectrum(std::size_t count, double* values, double* slopes) const {
    const double per_band = 1 / (band_ * band_);
    for (std::size_t i = 0; i < count; i += vector_size) {
      const Vector squared = load(values + i);
      const Vector y = squared * per_band;
      const auto inside = y > Vector(0.0) && y <= Vector(1.0);
      Vector value(0.0);
      Vector lowered(0.0);
      Vector slope(0.0);
      if (table_ == nullptr) {
        value = zero_mode_ * xsimd::exp(squared * (-0.5 * kernel_.width * kernel_.width));
      } else if (xsimd::any(inside)) {
        const Vector t = 2.0 * y - 1.0;
        const Vector inverse = 1.0 / squared;
        value = 4 * std::numbers::pi * inverse * horner(table_->spectrum[0], t);
        if (slopes != nullptr) {
          lowered = value - 4 * std::numbers::pi * table_->edge * inverse;
          slope = (4 * std::numbers::pi * per_band * horner(table_->spectrum[1], t) - lowered) *
                  inverse;
        }
        if (!softened_[0].empty()) {
          value += horner(softened_[0], t) + horner(softened_[1], t) * xsimd::log(y);
        }
      }
      xsimd::select(inside, value, Vector(0.0)).store_unaligned(values + i);
      if (slopes == nullptr) continue;
      xsimd::select(inside, slope, Vector(0.0)).store_unaligned(slopes + i);
      xsimd::select(inside, lowered, Vector(0.0)).store_unaligned(slopes + count + i);
    }
  }

 private:
  // S is a sum of waves sin(κr)/κr, whose transform with r² + ε² for r² is known. With y = (k/K)²
  // for the band K, and j(z) = 2 J₁(εK√z) / εK√z, the spectrum gains
  //
  //   −πε² ∫_y¹ ψ(√v) j(v − y) dv/v = πε² j(−y) log y + a smooth function of y.
  FMM_COMPACT void soften(double error) {
    constexpr long double pi = std::numbers::pi_v<long double>;
    const long double squared = kernel_.width * kernel_.width;
    const long double rate = -squared * band_ * band_ / 4;
    const auto bessel = [&](long double z) {
      long double sum = 1;
      long double term = 1;
      for (int n = 1; std::abs(term) > 1e-4 * error; ++n) sum += term *= rate * z / (n * (n + 1));
      return sum;
    };
    const long double weight = pi * squared;
    const double allowed = std::max(error, 1e-17) * cutoff_ * cutoff_ / 8;
    const int points = table_->prolate.size() - (allowed > 1e-7 * weight ? 8 : 0);
    const auto smooth_part = [&](long double t) {
      const long double y = (1 + t) / 2;
      const long double at_zero = bessel(-y);
      const auto integrand = [&](long double s) {
        const long double v = y + (1 - y) * (1 + s) / 2;
        return (table_->prolate(2 * v - 1) * bessel(v - y) - at_zero) / v;
      };
      return -weight * (1 - y) / 2 * Chebyshev(points, integrand).integral();
    };
    const auto log_part = [&](long double t) { return weight * bessel(-(1 + t) / 2); };
    softened_ = {Chebyshev(points, smooth_part).powers(allowed),
                 Chebyshev(points, log_part).powers(allowed)};

    // The short-range part ends at r² + ε² = 1, in units of the cutoff.
    const long double e = squared / cutoff_ / cutoff_;
    const long double end = std::sqrt(1 - e);
    const Chebyshev shells(2 * table_->smooth.size() + 2, [&](long double s) {
      return s * s * table_->smooth(2 * (s * s * (1 - e) + e) - 1);
    });
    const long double whole = end - e * std::log((1 + end) / std::sqrt(e));
    zero_mode_ = static_cast<double>(-2 * pi * (whole - end * end * end * shells.integral()) *
                                     cutoff_ * cutoff_);
  }

  SplitKernel kernel_;
  double cutoff_;
  double bandwidth_;
  double band_;
  double zero_mode_ = 0;
  const SplitTable* table_ = nullptr;
  std::array<std::vector<double>, 2> softened_;  // the smooth function, and the factor of log y
};

/// (d / r dr)ⁿ of the cubic spline of width 1, for r < 1. Where that is infinite at r = 0, it is 0.
FMM_COMPACT inline double spline_derivative(int n, double r) {
  constexpr std::array<std::array<double, 7>, 2> pieces{
      // of r⁻¹ to r⁵
      {{0, 14.0 / 5, 0, -16.0 / 3, 0, 48.0 / 5, -32.0 / 5},
       {-1.0 / 15, 16.0 / 5, 0, -32.0 / 3, 16, -48.0 / 5, 32.0 / 15}}};
  double sum = 0;
  for (int power = -1; power <= 5; ++power) {
    double term = pieces[r < 0.5 ? 0 : 1][power + 1];
    for (int k = 0; k < n; ++k) term *= power - 2 * k;
    if (term == 0 || (r == 0 && power != 2 * n)) continue;
    for (int k = 2 * n; k < power; ++k) term *= r;
    for (int k = power; k < 2 * n; ++k) term /= r;
    sum += term;
  }
  return sum;
}

}  // namespace fmm::inline FMM_ABI::detail::ewald
