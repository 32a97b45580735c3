// The first two derivatives of a vortex's stream function, for a near field that needs few digits.
//
// With x and B_a as in vortex_core.hpp, and t = c/(x + c), B_a(x)/t^a is smooth for all x ≥ 0. So
// one polynomial in t serves inside the core and outside.
#pragma once

#include <array>
#include <cmath>
#include <numbers>
#include <tuple>

#include "fmm/simd/fast_math.hpp"

namespace fmm::inline FMM_ABI::detail {

inline constexpr double core_fit_offset = 9;  ///< the c with the fastest convergence

/// These give about 17 bits in float, which their rounding allows, and 28 in double.
template <class Real>
inline constexpr int core_fit_terms = sizeof(Real) == 4 ? 16 : 28;

/// B_a(x), by its series of positive terms, or once the core has died out by Γ(a)/x^a.
inline long double core_integral(long double a, long double x) {
  if (x > 60) return std::tgamma(a) / std::pow(x, a);
  long double sum = 0;
  for (long double term = 1 / a, n = 1; term > 1e-20L * sum; term *= x / (a + n++)) sum += term;
  return sum * std::exp(-x);
}

/// The Chebyshev interpolant of B_a(x)/t^a, in powers of 2t − 1.
template <int Terms>
std::array<double, Terms> core_fit(long double a) {
  constexpr long double pi = std::numbers::pi_v<long double>;
  std::array<long double, Terms> values, powers{};
  for (int i = 0; i < Terms; ++i) {
    const long double t = (1 + std::cos(pi * (i + 0.5L) / Terms)) / 2;
    values[i] = core_integral(a, core_fit_offset * (1 / t - 1)) / std::pow(t, a);
  }
  std::array<long double, Terms + 1> chebyshev{1}, previous{0, 1};
  for (int n = 0; n < Terms; ++n) {
    long double coefficient = 0;
    for (int i = 0; i < Terms; ++i)
      coefficient += values[i] * std::cos(pi * n * (i + 0.5L) / Terms);
    for (int j = 0; j <= n; ++j) powers[j] += coefficient * (n == 0 ? 1 : 2) / Terms * chebyshev[j];
    for (int j = 0; j <= n + 1; ++j) previous[j] = (j > 0 ? 2 * chebyshev[j - 1] : 0) - previous[j];
    std::swap(chebyshev, previous);
  }
  std::array<double, Terms> rounded;
  for (int j = 0; j < Terms; ++j) rounded[j] = static_cast<double>(powers[j]);
  return rounded;
}

template <int Dim>
class CoreFit {
 public:
  /// The derivatives of the stream function with respect to r²/2: the first, and with `K` = 2 the
  /// second. Unless r² + σ² is known to be `Positive`, they are 0 where it is.
  template <int K, int Steps, bool Positive, class Real>
  std::array<Simd<Real>, 2> at(Simd<Real> squared, Simd<Real> squared_sigma) const {
    using V = Simd<Real>;
    const auto& fits = std::get<Fits<Real>>(*fits_);
    const V offset = squared_sigma * static_cast<Real>(2 * core_fit_offset);
    const V w = inverse_sqrt<Steps, Positive>(squared + offset);
    const V w2 = w * w;
    const V place = add_product(V(-1), w2, offset + offset);
    const V falloff = Dim == 3 ? w2 * w : w2;
    const V first = falloff * horner(place, fits[0]);
    if constexpr (K == 1) return {first, first};
    return {first, falloff * w2 * horner(place, fits[1])};
  }

 private:
  template <class Real>
  using Fits = std::array<std::array<Real, core_fit_terms<Real>>, 2>;
  using BothFits = std::tuple<Fits<float>, Fits<double>>;

  // With all factors, which σ leaves alone.
  template <class Real>
  static Fits<Real> build() {
    const double factor = Dim == 2 ? 0.5 : std::numbers::inv_sqrtpi / std::numbers::sqrt2;
    Fits<Real> fits;
    for (int k = 0; k < 2; ++k) {
      const double a = Dim / 2.0 + k;
      const auto fit = core_fit<core_fit_terms<Real>>(a);
      for (std::size_t j = 0; j < fit.size(); ++j) {
        fits[k][j] = static_cast<Real>((k == 0 ? -factor : factor) *
                                       std::pow(2 * core_fit_offset, a) * fit[j]);
      }
    }
    return fits;
  }

  static const BothFits* both_fits() {
    static const BothFits all{build<float>(), build<double>()};
    return &all;
  }

  template <class Real, std::size_t Terms>
  static Simd<Real> horner(Simd<Real> t, const std::array<Real, Terms>& coefficients) {
    Simd<Real> sum(coefficients.back());
    FMM_UNROLLED
    for (std::size_t j = Terms - 1; j > 0; --j)
      sum = add_product(Simd<Real>(coefficients[j - 1]), sum, t);
    return sum;
  }

  const BothFits* fits_ = both_fits();
};

}  // namespace fmm::inline FMM_ABI::detail
