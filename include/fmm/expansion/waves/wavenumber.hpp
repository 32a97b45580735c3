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

#include "fmm/expansion/waves/wave_terms.hpp"
#include "fmm/simd/exponential.hpp"

namespace fmm::inline FMM_ABI::detail {

/// e^−x counts as 0 from here on, where it is about to leave the normal doubles.
inline constexpr double vanishing_exponent = 707;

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
