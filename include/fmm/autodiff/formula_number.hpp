// What a kernel's formula may do with its number type, written once for all such types.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <limits>
#include <numbers>
#include <optional>

#include "fmm/simd/fast_math.hpp"

namespace fmm::inline FMM_ABI::detail {

inline Simd<double> square_root(Simd<double> x) {
  if constexpr (estimates_cover_double) {  // leaves the divider free for the formula's quotients
    return x * inverse_sqrt<exact_steps<double>>(x);
  } else {
    return xsimd::sqrt(x);
  }
}

inline Simd<double> inverse_root(Simd<double> x) {
  using V = Simd<double>;
  if constexpr (estimates_cover_double) {
    return xsimd::select(x == V(0), V(HUGE_VAL), inverse_sqrt<exact_steps<double>>(x));
  } else {
    return V(1) / xsimd::sqrt(x);
  }
}

/// x^n for n ≥ 1, by squaring.
template <class T>
T whole_power(T x, int n) {
  for (; n % 2 == 0; n /= 2) x = x * x;
  T result = x;
  for (n /= 2; n > 0; n /= 2) {
    x = x * x;
    if (n % 2 == 1) result = result * x;
  }
  return result;
}

inline bool is_small_integer(double x) { return std::abs(x) <= 256 && x == static_cast<int>(x); }

/// function(x), which is constant beyond ±limit. xsimd converts its argument to an integer, which
/// is undefined for NaN and for huge numbers, so it sees neither.
template <class Function>
Simd<double> within(double limit, Simd<double> x, Function function) {
  const auto bad = xsimd::isnan(x);
  const Simd<double> bound(limit);
  return xsimd::select(bad, x, function(xsimd::clip(xsimd::select(bad, bound, x), -bound, bound)));
}

inline Simd<double> exp_of(Simd<double> x) {
  return within(800, x, [](Simd<double> y) { return xsimd::exp(y); });
}

/// exp(exponent · log x). The rounding of that product would cost as many ulps as it is large, so
/// the part that comes from the binary exponent of x is kept exact.
inline Simd<double> power_by_logarithm(Simd<double> x, double exponent) {
  using V = Simd<double>;
  const auto is_normal = x >= V(std::numeric_limits<double>::min()) && x < V(HUGE_VAL);
  const auto [mantissa, power] = split_exponent(xsimd::select(is_normal, x, V(1)), 0);
  const long double rate = exponent * std::numbers::ln2_v<long double>;
  const auto leading =
      std::bit_cast<double>(std::bit_cast<std::uint64_t>(static_cast<double>(rate)) >> 12 << 12);
  const V large = power * leading;
  const V small = power * static_cast<double>(rate - leading) +
                  xsimd::log(xsimd::select(is_normal, mantissa, x)) * exponent;
  const V sum = large + small;
  return exp_of(sum) * xsimd::select(xsimd::abs(sum) < V(800), (large - sum) + small + 1.0, V(1));
}

// These are long, and would be compiled into every near sum.

/// x^exponent for an exponent that is not 0. Halves and quarters take roots, which are faster.
[[gnu::noinline]] inline Simd<double> real_power(Simd<double> x, double exponent) {
  if (!is_small_integer(4 * exponent)) return power_by_logarithm(x, exponent);
  int quarters = static_cast<int>(4 * exponent);
  for (; quarters % 4 != 0; quarters *= 2) x = square_root(x);
  const Simd<double> power = whole_power(x, std::abs(quarters / 4));
  return exponent < 0 ? Simd<double>(1) / power : power;
}
[[gnu::noinline]] inline Simd<double> sine_of(Simd<double> x) { return xsimd::sin(x); }
[[gnu::noinline]] inline Simd<double> cosine_of(Simd<double> x) { return xsimd::cos(x); }
[[gnu::noinline]] inline Simd<double> erf_of(Simd<double> x) {
  return within(10, x, [](Simd<double> y) { return xsimd::erf(y); });
}

/// The base of a number type `T`, which converts from double and has the members used below.
/// The functions are found by argument-dependent lookup.
template <class T>
class FormulaNumber {
  friend T operator+(const T& a) { return a; }
  friend T operator-(const T& a) { return a.scaled(-1); }

  friend T operator+(const T& a, const T& b) { return a.plus(b); }
  friend T operator+(const T& a, double b) { return a.shifted(b); }
  friend T operator+(double a, const T& b) { return b.shifted(a); }
  friend T operator-(const T& a, const T& b) { return a.plus(b.scaled(-1)); }
  friend T operator-(const T& a, double b) { return a.shifted(-b); }
  friend T operator-(double a, const T& b) { return b.scaled(-1).shifted(a); }
  friend T operator*(const T& a, const T& b) { return a.times(b); }
  friend T operator*(const T& a, double b) { return a.scaled(b); }
  friend T operator*(double a, const T& b) { return b.scaled(a); }
  friend T operator/(const T& a, const T& b) { return a.over(b); }
  friend T operator/(const T& a, double b) { return a.scaled(1 / b); }
  friend T operator/(double a, const T& b) { return T(a).over(b); }

  friend T& operator+=(T& a, const T& b) { return a = a + b; }
  friend T& operator+=(T& a, double b) { return a = a + b; }
  friend T& operator-=(T& a, const T& b) { return a = a - b; }
  friend T& operator-=(T& a, double b) { return a = a - b; }
  friend T& operator*=(T& a, const T& b) { return a = a * b; }
  friend T& operator*=(T& a, double b) { return a = a * b; }
  friend T& operator/=(T& a, const T& b) { return a = a / b; }
  friend T& operator/=(T& a, double b) { return a = a / b; }

  friend T sqrt(const T& a) { return a.root(); }
  friend T exp(const T& a) { return a.exponential(); }
  friend T log(const T& a) { return a.logarithm(); }
  friend T sin(const T& a) { return a.wave(false); }
  friend T cos(const T& a) { return a.wave(true); }
  friend T erf(const T& a) { return a.error_function(); }
  friend T abs(const T& a) { return a.absolute(); }
  friend T fabs(const T& a) { return a.absolute(); }

  // A whole power is a product, so that it has derivatives where its base is 0.
  friend T pow(const T& a, double b) {
    if (b == 0) return T(1.0);
    return b > 0 && is_small_integer(b) ? whole_power(a, static_cast<int>(b)) : a.power(b);
  }
  friend T pow(double a, const T& b) { return b.scaled(std::log(a)).exponential(); }
  friend T pow(const T& a, const T& b) {
    const std::optional<double> constant = b.as_constant();
    return constant ? pow(a, *constant) : b.times(a.logarithm()).exponential();
  }
};

}  // namespace fmm::inline FMM_ABI::detail
