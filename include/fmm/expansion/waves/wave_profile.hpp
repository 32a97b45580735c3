// The outgoing wave of a point source, and its slope: e^−κr / r in space, and K₀(κr) in the plane.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>

#include "fmm/expansion/waves/wavenumber.hpp"
#include "fmm/simd/fast_math.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The bits that go with `Steps`.
constexpr int wave_bits(int steps) { return steps < exact_steps<double> ? bits_after(steps) : 53; }

/// All are 0 at r = 0.
template <class Term>
struct ProfileValues {
  Term value;
  Term descent;  ///< −d/dr of the value, if asked for
  Simd<double> inverse_distance;
};

/// r, from its square and an estimate of 1/r. It has twice the estimate's digits, since the error
/// of e^−κr is κr times that of r.
inline Simd<double> refined_distance(Simd<double> squared, Simd<double> inverse) {
  const Simd<double> r = squared * inverse;
  return add_product(r, add_product<-1>(squared, r, r), inverse * 0.5);
}

/// The steps for such an estimate.
constexpr int distance_steps(int steps) { return std::max(steps, steps_for<double>(1e-6)); }

template <int Dim, class Scalar>
class WaveProfile;

template <class Scalar>
class WaveProfile<3, Scalar> {
  using V = Simd<double>;
  using Term = WaveTerm<Scalar>;

 public:
  explicit WaveProfile(const Wavenumber<Scalar>& kappa) : kappa(kappa) {}

  template <int Steps, bool WithDescent>
  ProfileValues<Term> at(V squared) const {
    const V inverse = inverse_sqrt<distance_steps(Steps)>(squared);
    const Term value =
        kappa.template exponential<wave_bits(Steps)>(refined_distance(squared, inverse), inverse);
    return {value, value * (broadcast<double>(kappa.value) + as_term<Term>(inverse)), inverse};
  }

  Wavenumber<Scalar> kappa;
};

/// With z = κr and x = |z|²/4, each of K₀(z) and z K₁(z) is
///   A(x) log r² + B(x)       for x ≤ 1, by the ascending series;
///   e^−z x^∓¼ F(x^−½)        beyond, with F a Chebyshev interpolant made for the phase of κ.
template <class Scalar>
class WaveProfile<2, Scalar> {
  using V = Simd<double>;
  using Term = WaveTerm<Scalar>;

 public:
  explicit WaveProfile(const Wavenumber<Scalar>& kappa) : kappa(kappa) {
    build_series();
    build_interpolants();
  }

  template <int Steps, bool WithDescent>
  ProfileValues<Term> at(V squared) const {
    constexpr int count = WithDescent ? 2 : 1;
    const V x = squared * (kappa.modulus * kappa.modulus / 4);
    const auto terms =
        xsimd::any(x > V(usual_x))
            ? anywhere<Steps, count>(squared, x)
            : series<Steps, count, series_terms(usual_x, wave_bits(Steps))>(squared, x);
    const V inverse = inverse_sqrt<Steps>(squared);
    return {terms.front(), terms.back() * inverse, inverse};
  }

  Wavenumber<Scalar> kappa;

 private:
  // Near pairs are seldom farther apart than this, so a short series for them is inlined.
  static constexpr double usual_x = 0.125;
  static constexpr int nodes = 40;

  // The series cancel, by a factor of up to 64 x, and leave half the error to the estimates.
  static constexpr int series_terms(double x, int bits) {
    int terms = 1;
    for (double term = (bits < 53 ? 128 : 64) * x * x;
         term * static_cast<double>(1ULL << bits) > 1;) {
      ++terms;
      term *= x / (terms * terms);
    }
    return terms;
  }

  struct Series {
    std::array<Scalar, 13> with_logarithm, plain;
  };

  struct Interpolant {
    std::array<Scalar, nodes> powers;  // of 2 x^−½ − 1
    int terms;
  };

  static Term polynomial_at(V t, const Scalar* coefficients, int terms) {
    Term sum = broadcast<double>(coefficients[terms - 1]);
#pragma GCC unroll 13
    for (int j = terms - 2; j >= 0; --j) {
      sum = multiply_add(broadcast<double>(coefficients[j]), sum, t);
    }
    return sum;
  }

  template <int Steps, int Count, int Terms>
  std::array<Term, Count> series(V squared, V x) const {
    const V logarithm = scaled_log<Steps>(squared, 2 * kappa.exponent);
    std::array<Term, Count> sums;
    unroll<Count>([&](auto i) {
      sums[i] = multiply_add(polynomial_at(x, series_[i].plain.data(), Terms),
                             polynomial_at(x, series_[i].with_logarithm.data(), Terms), logarithm);
    });
    sums[0] = choose(squared > V(0), sums[0], broadcast<double>(Scalar{}));
    return sums;
  }

  template <int Steps, int Count>
  [[gnu::noinline, gnu::flatten]] std::array<Term, Count> anywhere(V squared, V x) const {
    const auto far = x > V(1);
    std::array<Term, Count> sums{};
    if (!xsimd::all(far)) {
      sums = series<Steps, Count, series_terms(1, wave_bits(Steps))>(squared, xsimd::min(x, V(1)));
      if (!xsimd::any(far)) return sums;
    }
    const V r = refined_distance(squared, inverse_sqrt<distance_steps(Steps)>(squared));
    const V half = xsimd::max(r * (kappa.modulus / 2), V(1));
    const V root = inverse_sqrt<distance_steps(Steps)>(half);
    const V t = add_product(V(-1), root + root, root);
    const Term wave = kappa.template exponential<wave_bits(Steps)>(r, root);
    unroll<Count>([&](auto i) {
      const Interpolant& fit = interpolants_[Steps][i];
      const Term term = wave * polynomial_at(t, fit.powers.data(), fit.terms);
      sums[i] = choose(far, i == 0 ? term : term * half, sums[i]);
    });
    return sums;
  }

  template <class Mask>
  static Term choose(Mask mask, const Term& yes, const Term& no) {
    if constexpr (Wavenumber<Scalar>::complex) {
      return {xsimd::select(mask, yes.re, no.re), xsimd::select(mask, yes.im, no.im)};
    } else {
      return xsimd::select(mask, yes, no);
    }
  }

  // K₀ = Σ_j (1 + ½ + ... + 1/j − γ − log(z/2)) (z/2)^2j / j!², and z K₁ = −r dK₀/dr.
  void build_series() {
    static_assert(series_terms(1, 53) <= std::tuple_size_v<decltype(Series::plain)>);
    Scalar power = 1;
    Scalar offset = -std::numbers::egamma - std::log(kappa.phase * (kappa.mantissa / 2));
    for (std::size_t i = 0; i < series_[0].plain.size(); ++i) {
      const auto j = static_cast<double>(i);
      series_[0].with_logarithm[i] = -0.5 * power;
      series_[0].plain[i] = offset * power;
      series_[1].with_logarithm[i] = j * power;
      series_[1].plain[i] = (1.0 - 2 * j * offset) * power;
      power *= kappa.phase * kappa.phase / ((j + 1) * (j + 1));
      offset += 1 / (j + 1);
    }
  }

  // The two F at u = x^−½. With c the phase and w = sqrt(1 + s² u / 4c), they are
  // ∫ e^−s² / (2 w √c) ds and ∫ 2 √c s² e^−s² w ds, by the trapezoidal rule on the whole line.
  std::array<Scalar, 2> envelopes(double u) const {
    constexpr double step = 0.2;
    const Scalar rate = u / (4.0 * kappa.phase);
    std::array<Scalar, 2> sums{};
    for (int i = 32; i >= 0; --i) {
      const double s2 = (i * step) * (i * step);
      const double weight = (i == 0 ? step : 2 * step) * std::exp(-s2);
      const Scalar w = std::sqrt(1.0 + s2 * rate);
      sums[0] += weight / w;
      sums[1] += weight * s2 * w;
    }
    const Scalar root = std::sqrt(kappa.phase);
    return {sums[0] / (2.0 * root), 2.0 * root * sums[1]};
  }

  void build_interpolants() {
    std::array<double, 4 * nodes> cosines;
    for (int i = 0; i < 4 * nodes; ++i) {
      cosines[i] = static_cast<double>(std::cos(std::numbers::pi_v<long double> * i / (2 * nodes)));
    }
    std::array<std::array<Scalar, 2>, nodes> values;
    for (int i = 0; i < nodes; ++i) values[i] = envelopes((1 + cosines[2 * i + 1]) / 2);
    for (int which = 0; which < 2; ++which) {
      const Scalar typical = values[nodes / 2][which];  // taken out, to spare the sums its rounding
      Interpolant fit{{typical}, 0};
      std::array<double, nodes + 1> chebyshev{1}, previous{0, 1};
      for (int n = 0; n < nodes; ++n) {
        Scalar coefficient = 0;
        for (int i = 0; i < nodes; ++i) {
          coefficient += (values[i][which] - typical) * cosines[n * (2 * i + 1) % (4 * nodes)];
        }
        coefficient *= (n == 0 ? 1.0 : 2.0) / nodes;
        for (int j = 0; j <= n; ++j) fit.powers[j] += coefficient * chebyshev[j];
        fit.terms = n + 1;
        for (int steps = 0; steps <= exact_steps<double>; ++steps) {
          const double allowed = std::ldexp(1.0, -std::min(wave_bits(steps), 51));
          if (n == 0 || std::abs(coefficient) > allowed) interpolants_[steps][which] = fit;
        }
        for (int j = 0; j <= n + 1; ++j) {
          previous[j] = (j > 0 ? 2 * chebyshev[j - 1] : 0) - previous[j];
        }
        std::swap(chebyshev, previous);
      }
    }
  }

  std::array<Series, 2> series_;
  std::array<std::array<Interpolant, 2>, exact_steps<double> + 1> interpolants_;
};

}  // namespace fmm::inline FMM_ABI::detail
