// Real solid harmonics: their numbering, values and derivatives.
//
// R_n^m = sqrt((2 − δ_m0) (n − m)! / (n + m)!) · r^n P_n^m(cos ϑ) · {cos mφ, sin mφ}, without the
// Condon–Shortley sign. Then Σ_m R_n^m(x) R_n^m(y) = |x|^n |y|^n P_n(cos γ), and a rotation acts
// on each degree by an orthogonal matrix.
#pragma once

#include <array>
#include <cmath>
#include <numbers>
#include <vector>

#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

inline constexpr int max_spherical_degree = 127;

/// A degree is laid out as: m = 0, then the cosine and sine of each m.
constexpr int cosine_term(int n, int m) { return n * n + (m == 0 ? 0 : 2 * m - 1); }
constexpr int sine_term(int n, int m) { return n * n + 2 * m; }

/// sqrt(i) for i up to twice the highest degree.
template <class Real>
const Real* square_roots() {
  static const auto roots = [] {
    std::array<Real, 2 * max_spherical_degree + 2> table{};
    for (std::size_t i = 0; i < table.size(); ++i) table[i] = std::sqrt(static_cast<Real>(i));
    return table;
  }();
  return roots.data();
}

/// For each (n, m) in turn from n = 1: the a and b of R_n^m = a z R_n−1^m − b r² R_n−2^m, and for
/// m = n the a of R_n^n = a (x + iy) R_n−1^n−1.
template <class Real>
std::vector<std::array<Real, 2>> build_harmonic_recurrence() {
  const auto* root = square_roots<long double>();
  std::vector<std::array<Real, 2>> table;
  for (int n = 1; n <= max_spherical_degree; ++n) {
    for (int m = 0; m < n; ++m) {
      const long double norm = root[n + m] * root[n - m];
      table.push_back({static_cast<Real>((2 * n - 1) / norm),
                       static_cast<Real>(root[n - 1 + m] * root[n - 1 - m] / norm)});
    }
    table.push_back({static_cast<Real>(n == 1 ? 1 : root[2 * n - 1] / root[2 * n]), 0});
  }
  return table;
}

template <class Real>
const std::array<Real, 2>* harmonic_recurrence() {
  static const auto steps = build_harmonic_recurrence<Real>();
  return steps.data();
}

/// Writes factor · R_n^m(x) for all degrees up to `order`.
template <class Real>
void solid_harmonics(const std::array<Simd<Real>, 3>& x, Simd<Real> factor, int order,
                     Simd<Real>* values) {
  using V = Simd<Real>;
  const V z = x[2];
  const V squared = dot(x, x);
  const Complex<V> planar{x[0], x[1]};
  const std::array<Real, 2>* step = harmonic_recurrence<Real>();
  Complex<V> diagonal{factor, Real{0}};
  values[0] = factor;
  for (int n = 1; n <= order; ++n) {
    V* row = values + n * n;
    const V* last = values + (n - 1) * (n - 1);
    const V* second_last = n > 1 ? values + (n - 2) * (n - 2) : values;  // b is 0 where n = 1
    row[0] = add_product<-1>(z * (*step)[0] * last[0], squared * (*step)[1], second_last[0]);
    ++step;
    for (int i = 1; i < 2 * n - 3; i += 2, ++step) {
      const V a = z * (*step)[0];
      const V b = squared * (*step)[1];
      row[i] = add_product<-1>(a * last[i], b, second_last[i]);
      row[i + 1] = add_product<-1>(a * last[i + 1], b, second_last[i + 1]);
    }
    if (n > 1) {
      const V a = z * (*step++)[0];
      row[2 * n - 3] = a * diagonal.re;
      row[2 * n - 2] = a * diagonal.im;
    }
    diagonal = diagonal * (planar * V((*step++)[0]));
    row[2 * n - 1] = diagonal.re;
    row[2 * n] = diagonal.im;
  }
}

/// Calls emit(i, j, v) for each v ≠ 0 in ∂R_i/∂x_axis = Σ_j v R_j, for the R_i of degree n ≥ 1.
template <class Real, class Emit>
inline void harmonic_derivative(int axis, int n, Emit emit) {
  const Real* root = square_roots<Real>();
  if (axis == 2) {
    for (int m = 0; m < n; ++m) {
      const Real v = root[n + m] * root[n - m];
      emit(cosine_term(n, m), cosine_term(n - 1, m), v);
      if (m > 0) emit(sine_term(n, m), sine_term(n - 1, m), v);
    }
    return;
  }
  // Along x, m couples to m ± 1 of the same kind; along y, cosines and sines change places.
  const auto couple = [&](int m, int to, Real v) {
    v *= m == 0 || to == 0 ? std::numbers::sqrt2_v<Real> / 2 : Real{0.5};
    if (axis == 0) {
      emit(cosine_term(n, m), cosine_term(n - 1, to), to > m ? -v : v);
      if (m > 0 && to > 0) emit(sine_term(n, m), sine_term(n - 1, to), to > m ? -v : v);
    } else {
      if (to > 0) emit(cosine_term(n, m), sine_term(n - 1, to), -v);
      if (m > 0) emit(sine_term(n, m), cosine_term(n - 1, to), v);
    }
  };
  for (int m = 0; m + 1 < n; ++m) couple(m, m + 1, root[n - m] * root[n - m - 1]);
  for (int m = 1; m <= n; ++m) couple(m, m - 1, root[n + m] * root[n + m - 1]);
}

}  // namespace fmm::inline FMM_ABI::detail
