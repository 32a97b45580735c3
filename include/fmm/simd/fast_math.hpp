// Reciprocals and logarithms with only the digits that a tolerance needs.
// `Steps` says how far the hardware's estimate is refined: 0 leaves it, 1 doubles its digits, 2
// triples them, and `exact_steps` gives all. With `Positive` the result for 0 is of no use.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <limits>
#include <numbers>

#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

constexpr int bits_after(int steps) {
  return steps > 2 ? 53 : (steps + 1) * estimate_bits - (steps == 1 ? 1 : 0);
}

/// The value of `Steps` that gives every digit, over the whole range of `Real`.
template <class Real>
inline constexpr int exact_steps = sizeof(Real) == 4 && estimates_cover_double ? 1 : 3;

/// The fewest steps that keep the relative error below `error`.
template <class Real>
constexpr int steps_for(double error) {
  int steps = 0;
  while (steps < exact_steps<Real> && error * static_cast<double>(1ULL << bits_after(steps)) < 1) {
    ++steps;
  }
  return steps;
}

template <int Steps, class Real>
inline constexpr bool divides = Steps >= exact_steps<Real> && !estimates_cover_double;

/// With h = x y² for an estimate y of x^−½, h^(−Power/2) is about weight · (centre − h) after one
/// step, and weight · ((centre − h)² + rest) after two. The second is Chebyshev's parabola on the
/// range of h.
template <int Steps, int Power>
struct Refinement {
  static constexpr double slope = Power / 2.0;
  static constexpr double curve = slope * (slope + 1) / 2;
  static constexpr double tilt = slope + curve * (slope + 2) * estimate_error * estimate_error;
  static constexpr double centre = Steps == 1 ? 1 + 1 / slope : 1 + tilt / curve / 2;
  static constexpr double weight = Steps == 1 ? slope : curve;

  template <class Real>
  static Simd<Real> of(Simd<Real> x, Simd<Real> square) {
    // In float, the second constant makes up for the rounding of the first where h is 1.
    constexpr auto first = static_cast<Real>(centre);
    constexpr auto second = static_cast<Real>(1 / curve - (first - 1.0) * (first - 1.0));
    const Simd<Real> line = add_product<-1>(Simd<Real>(first), x, square);
    return Steps == 1 ? line : add_product(Simd<Real>(second), line, line);
  }
};

/// What `scaled_rsqrt` leaves for its caller to multiply by, outside the inner loop.
template <int Steps, class Real>
inline constexpr double rsqrt_weight = Steps == 0 || divides<Steps, Real> ? 1.0
                                       : Steps == 2                       ? Refinement<2, 1>::weight
                                                                          : 0.5;

/// 1 / (rsqrt_weight · sqrt(x)), and 0 where x is 0.
template <int Steps, bool Positive = false, class Real>
inline Simd<Real> scaled_rsqrt(Simd<Real> x) {
  using V = Simd<Real>;
  if constexpr (divides<Steps, Real>) {
    return where(x > V(0), V(1) / xsimd::sqrt(x));
  } else if constexpr (Steps == 0) {
    return Positive ? rsqrt_estimate_of_positive(x) : rsqrt_estimate(x);
  } else if constexpr (Steps == 2) {
    const V y = scaled_rsqrt<0, Positive>(x);
    return y * Refinement<2, 1>::of(x, y * y);
  } else {  // Newton's step, in the order that keeps the range
    V y = scaled_rsqrt < Steps == 1 ? 0 : 1, Positive > (x);
    if constexpr (Steps > 1) y *= Real{0.5};
    return y * add_product<-1>(V(3), x * y, y);
  }
}

/// 1/sqrt(x), and 0 where x is 0.
template <int Steps, bool Positive = false, class Real>
inline Simd<Real> inverse_sqrt(Simd<Real> x) {
  if constexpr (rsqrt_weight<Steps, Real> == 1.0) {
    return scaled_rsqrt<Steps, Positive>(x);
  } else {
    return scaled_rsqrt<Steps, Positive>(x) * static_cast<Real>(rsqrt_weight<Steps, Real>);
  }
}

/// What `scaled_rsqrt_and_cube` leaves for its caller to multiply both by.
template <int Steps, class Real>
inline constexpr double cube_weight =
    Steps == 1 || Steps == 2 ? Refinement<Steps, 3>::weight : rsqrt_weight<Steps, Real>;

/// x^−1/2 and x^−3/2, over `cube_weight`. The cube is refined itself, which a gradient alone needs.
template <int Steps, bool Positive = false, class Real>
inline std::array<Simd<Real>, 2> scaled_rsqrt_and_cube(Simd<Real> x) {
  using V = Simd<Real>;
  if constexpr (Steps == 0 || divides<Steps, Real>) {
    const V y = scaled_rsqrt<Steps, Positive>(x);
    return {y, y * y * y};
  } else if constexpr (Steps <= 2) {
    const V y = scaled_rsqrt<0, Positive>(x);
    const V square = y * y;
    const V cube = square * y * Refinement<Steps, 3>::of(x, square);
    return {cube * x, cube};
  } else {
    const V y = inverse_sqrt<1, Positive>(x);
    const V square = y * y;
    const V step = add_product<-1>(V(3), x, square);
    return {y * step, y * step * add_product(negate(square), square, step)};
  }
}

/// 1/x for x >= 0, and 0 where x is 0.
template <int Steps, class Real>
inline Simd<Real> inverse(Simd<Real> x) {
  using V = Simd<Real>;
  constexpr bool has_estimate = estimates_cover_double || sizeof(Real) == 4;
  if constexpr (divides<Steps, Real> || !has_estimate) {
    return where(x > V(0), V(1) / x);
  } else if constexpr (Steps == 0) {
    return reciprocal_estimate(x);
  } else {
    const V y = inverse < Steps == 1 ? 0 : 1 > (x);
    return y * add_product<-1>(V(2), x, y);
  }
}

template <class Real, std::size_t Count>
inline Simd<Real> polynomial(Simd<Real> t, const std::array<double, Count>& coefficients) {
  Simd<Real> sum(static_cast<Real>(coefficients.back()));
  unroll<Count - 1>([&](auto i) {
    sum = add_product(Simd<Real>(static_cast<Real>(coefficients[Count - 2 - i])), sum, t);
  });
  return sum;
}

/// The mantissa in [√½, √2) and the binary exponent of x · 2^exponent, for normal x > 0.
template <class Real>
inline std::array<Simd<Real>, 2> split_exponent(Simd<Real> x, int exponent) {
  using V = Simd<Real>;
  using Word = std::conditional_t<sizeof(Real) == 4, std::uint32_t, std::uint64_t>;
  using Words = typename NativeVector<Word, lanes<Real>>::type;
  constexpr int fraction_bits = std::numeric_limits<Real>::digits - 1;
  constexpr int bias = std::numeric_limits<Real>::max_exponent - 1;
  constexpr Word lowest = std::bit_cast<Word>(std::numbers::sqrt2_v<Real> / 2);
  constexpr Real integers = static_cast<Real>(Word{1} << fraction_bits);  // its last bit is 1
  const Words moved = std::bit_cast<Words>(x) + (std::bit_cast<Word>(Real{1}) - lowest);
  const auto mantissa = std::bit_cast<V>((moved & ((Word{1} << fraction_bits) - 1)) + lowest);
  const V power = std::bit_cast<V>((moved >> fraction_bits) | std::bit_cast<Word>(integers)) -
                  (integers + static_cast<Real>(bias - exponent));
  return {mantissa, power};
}

/// log(x · 2^exponent) for normal x > 0. The product itself need not be representable.
template <int Steps, class Real>
inline Simd<Real> scaled_log(Simd<Real> x, int exponent) {
  using V = Simd<Real>;
  const auto [mantissa, power] = split_exponent(x, exponent);
  const V whole = power * std::numbers::ln2_v<Real>;

  // Chebyshev interpolants of log(1 + t)/t on the mantissa's range, good to 16 and 27 bits.
  constexpr std::array short_fit{1.00000374239,   -0.499894802404, 0.33265905813,
                                 -0.254333563614, 0.219657084953,  -0.140216232812};
  constexpr std::array long_fit{0.999999999383, -0.499999884961, 0.333333453498, -0.25001579099,
                                0.200009394402, -0.166083694177, 0.141996501064, -0.132660313361,
                                0.128066103567, -0.0745118618854};
  const V t = mantissa - Real{1};
  if constexpr (Steps < exact_steps<Real> && bits_after(Steps) <= 16) {
    return add_product(whole, t, polynomial(t, short_fit));
  } else if constexpr (sizeof(Real) == 4 || bits_after(Steps) <= 27) {
    return add_product(whole, t, polynomial(t, long_fit));
  } else {
    return whole + xsimd::log(mantissa);
  }
}

}  // namespace fmm::inline FMM_ABI::detail
