// The κ of (Δ − κ²) G = −δ, and e^−κr. It is λ for Yukawa's kernel and −ik for Helmholtz's.
#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <complex>
#include <cstdint>
#include <limits>
#include <numbers>
#include <utility>

#include "fmm/core/fast_math.hpp"
#include "fmm/expansion/waves/wave_terms.hpp"

namespace fmm::inline FMM_ABI::detail {

/// e^−x counts as 0 from here on, where it is about to leave the normal doubles.
inline constexpr double vanishing_exponent = 707;

/// The terms that a polynomial needs to give e^x on |x| ≤ `range`.
constexpr int exponential_terms(double range, int bits) {
  int terms = 0;
  for (double error = 2; error * static_cast<double>(1ULL << bits) > 1;) {
    error *= range / 2 / ++terms;
  }
  return terms;
}

/// Polynomials in f², for the even part of e^(rate·f) and for the odd part over f, on |f| ≤ ½.
/// If `turns`, they are the real and imaginary part of e^(i·rate·f) instead. They come from
/// Taylor's series by Chebyshev economisation.
template <int Terms>
constexpr auto exponential_fit(long double rate, bool turns) {
  constexpr int size = 26;
  std::array<std::array<long double, size>, size> chebyshev{{{1}, {0, 2}}};  // of 2f
  std::array<long double, size> series{1, rate};
  for (int n = 2; n < size; ++n) {
    series[n] = series[n - 2] * (turns ? -rate : rate) * rate / (n * (n - 1));
    for (int j = 0; j <= n; ++j) {
      chebyshev[n][j] = (j > 0 ? 4 * chebyshev[n - 1][j - 1] : 0) - chebyshev[n - 2][j];
    }
  }
  for (int n = size - 1; n >= Terms; --n) {
    for (int j = 0; j < n; ++j) series[j] -= series[n] * chebyshev[n][j] / chebyshev[n][n];
  }
  std::pair<std::array<double, (Terms + 1) / 2>, std::array<double, Terms / 2>> parts{};
  for (int n = 0; n < Terms; ++n) {
    (n % 2 == 0 ? parts.first[n / 2] : parts.second[n / 2]) = static_cast<double>(series[n]);
  }
  return parts;
}

/// A κ with Re κ ≥ 0, in the plan's units of length.
template <class Scalar>
class Wavenumber {
  using V = Simd<double>;

 public:
  static constexpr bool complex = !std::is_same_v<Scalar, double>;

  Wavenumber(Scalar kappa, int length_exponent) {
    const double size = std::abs(kappa);
    mantissa = std::frexp(size, &exponent);
    exponent += length_exponent;
    phase = size > 0 ? kappa / size : 1;
    modulus = std::ldexp(size, length_exponent);
    if (modulus < negligible) {
      modulus = 0;
      return;
    }
    const double re = std::ldexp(std::real(kappa), length_exponent);
    const double im = std::ldexp(std::imag(kappa), length_exponent);
    if constexpr (complex) {
      value = {re, im};
    } else {
      value = re;
    }
    square = value * value;
    halvings_ = Rate(-re * std::numbers::log2e_v<long double>);
    half_turns_ = Rate(-im * std::numbers::inv_pi_v<long double>);
    if (re > 0) range = vanishing_exponent / re;
  }

  Scalar value = 0;
  Scalar square = 0;
  double modulus;
  /// κ = phase · mantissa · 2^exponent, also where it is too small for `value`.
  Scalar phase;
  double mantissa;
  int exponent = 0;
  /// e^−κr vanishes beyond this distance.
  double range = std::numeric_limits<double>::infinity();

  /// Calls task(κ²), with a real number where it is one: that halves the work of recurrences.
  template <class SquareTask>
  void with_square(SquareTask task) const {
    if constexpr (complex) {
      if (square.imag() != 0) return task(square);
    }
    task(std::real(square));
  }

  /// amplitude · e^−κr, to `Bits` bits.
  template <int Bits>
  WaveTerm<Scalar> exponential(V r, V amplitude) const {
    if (!complex || std::real(value) > 0) {
      constexpr long double ln2 = std::numbers::ln2_v<long double>;
      static constexpr auto fit = exponential_fit<exponential_terms(ln2 / 2, Bits)>(ln2, false);
      const auto within = r < V(range);
      const auto [whole, f] = halvings_.template times<Bits>(r);
      const V f2 = f * f;
      const V power = add_product(polynomial(f2, fit.first), f, polynomial(f2, fit.second));
      const auto scaled = std::bit_cast<V>(std::bit_cast<Words>(power) + (whole << 52));
      amplitude = xsimd::select(within, amplitude * scaled, V(0));
      if constexpr (complex) r = xsimd::select(within, r, V(0));
    }
    if constexpr (complex) {
      constexpr long double pi = std::numbers::pi_v<long double>;
      static constexpr auto fit = exponential_fit<exponential_terms(pi / 2, Bits)>(pi, true);
      const auto [whole, f] = half_turns_.template times<Bits>(r);
      const V f2 = f * f;
      amplitude = std::bit_cast<V>(std::bit_cast<Words>(amplitude) ^ (whole << 63));
      return {amplitude * polynomial(f2, fit.first), amplitude * f * polynomial(f2, fit.second)};
    } else {
      return amplitude;
    }
  }

 private:
  using Words = NativeVector<std::uint64_t, lanes<double>>::type;

  // No distance brings a smaller κ to matter, and its powers would be slow subnormals.
  static constexpr double negligible = 1e-60;

  struct Split {
    Words whole;  // in the low bits
    V fraction;   // at most ½ in size
  };

  // A number in two parts, since its rounding would grow with the distance.
  struct Rate {
    double high = 0;
    double low = 0;

    Rate() = default;
    explicit Rate(long double rate)
        : high(static_cast<double>(rate)), low(static_cast<double>(rate - high)) {}

    template <int Bits>
    Split times(V r) const {
      const V integers(0x1.8p52);  // its last bit is 1
      const V rounded = add_product(integers, r, V(high));
      V fraction = add_product(integers - rounded, r, V(high));
      if constexpr (Bits > 40) fraction = add_product(fraction, r, V(low));
      return {std::bit_cast<Words>(rounded), fraction};
    }
  };

  Rate halvings_;
  Rate half_turns_;
};

}  // namespace fmm::inline FMM_ABI::detail
