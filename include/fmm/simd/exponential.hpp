// Polynomials for the exponential, with only the digits that a tolerance needs.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <limits>
#include <numbers>
#include <type_traits>
#include <utility>

#include "fmm/simd/fast_math.hpp"

namespace fmm::inline FMM_ABI::detail {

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

/// 2^x to `Bits` bits for x ≤ 0, and 0 where that is about to leave the normal numbers.
template <int Bits, class Real>
inline Simd<Real> power_of_two(Simd<Real> x) {
  using V = Simd<Real>;
  using Word = std::conditional_t<sizeof(Real) == 4, std::uint32_t, std::uint64_t>;
  using Words = typename NativeVector<Word, lanes<Real>>::type;
  constexpr int fraction_bits = std::numeric_limits<Real>::digits - 1;
  constexpr auto integers = static_cast<Real>(Word{3} << (fraction_bits - 1));  // its last bit is 1
  constexpr long double ln2 = std::numbers::ln2_v<long double>;
  static constexpr auto fit = exponential_fit<exponential_terms(ln2 / 2, Bits)>(ln2, false);
  const V rounded = x + integers;
  const V f = x - (rounded - integers);
  const V f2 = f * f;
  const V power = add_product(polynomial(f2, fit.first), f, polynomial(f2, fit.second));
  const Words scaled =
      std::bit_cast<Words>(power) + (std::bit_cast<Words>(rounded) << fraction_bits);
  return xsimd::select(x > V(std::numeric_limits<Real>::min_exponent), std::bit_cast<V>(scaled),
                       V(0));
}

}  // namespace fmm::inline FMM_ABI::detail
