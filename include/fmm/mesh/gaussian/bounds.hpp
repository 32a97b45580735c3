// Two ways to separate g(x − y) = exp(−(x − y)²/2) on one axis, and bounds of their errors:
//
//   g(x − y) ≈ Σ_ij W_i(x) K_(i − j) W_j(y)
//
// W are either B-splines on a uniform grid, or the terms of a series with K the identity. Lengths
// are in units of h. A bound holds for up to two derivatives in x and one in y, `derivatives` in
// all.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "fmm/mesh/window.hpp"

namespace fmm::inline FMM_ABI::detail::gauss {

/// The most W that are not zero at one point.
inline constexpr int max_width = max_window_width;

/// The largest term(a, b) for a derivatives at the target and b at the source.
template <class Term>
double worst_split(int derivatives, Term term) {
  const double without_dipoles = term(std::min(derivatives, 2), 0);
  return derivatives == 0 ? without_dipoles : std::max(without_dipoles, term(derivatives - 1, 1));
}

/// How many terms W_n(x) = exp(−x²/2) xⁿ/√n! keep `error` for |x|, |y| ≤ radius, or 0 if
/// `max_width` do not. Cauchy–Schwarz bounds the tail, with W_n' = √n W_(n−1) − √(n+1) W_(n+1).
inline int series_width(double radius, double error, int derivatives) {
  constexpr int terms = 2 * max_width;
  if (!(radius * radius < max_width / 2.0)) return 0;
  if (radius > 0) radius = std::max(radius, 1e-30);  // or the tails would underflow
  // Bounds of W_n and its derivatives. W_n peaks at √n, where it is at most 1.
  std::array<std::array<double, terms + 2>, 3> sizes{};
  double at_radius = std::exp(-radius * radius / 2);
  for (int n = 0; n < terms + 2; ++n) {
    sizes[0][n] = n < radius * radius ? 1 : at_radius;
    at_radius *= radius / std::sqrt(n + 1);
  }
  for (int a = 1; a < 3; ++a) {
    for (int n = 0; n < terms + 2 - a; ++n) {
      const double below = n > 0 ? std::sqrt(n) * sizes[a - 1][n - 1] : 0;
      sizes[a][n] = std::max(sizes[a - 1][n], below + std::sqrt(n + 1) * sizes[a - 1][n + 1]);
    }
  }
  // Odd derivatives of g are only as large as the radius, and should keep their digits.
  if (derivatives > 0) error *= std::min(1.0, radius);
  std::array<double, 3> tails{};
  const auto tail = [&](int a, int b) { return std::sqrt(tails[a]) * std::sqrt(tails[b]); };
  int width = terms;
  for (; width > 1; --width) {
    for (int a = 0; a < 3; ++a) tails[a] += sizes[a][width - 1] * sizes[a][width - 1];
    if (worst_split(derivatives, tail) > error) break;
  }
  return width <= max_width ? width : 0;
}

/// K holds the frequencies up to this many radians a node. Its spectrum is far smaller here than
/// at π, so that its taps die out as fast as g.
inline constexpr double spline_cutoff = 1.5 * std::numbers::pi;

/// The spectrum of g is below 1e-26 beyond this wavenumber.
inline constexpr double last_wavenumber = 11;

inline double whole_power(double x, int exponent) {
  double power = 1;
  for (; exponent > 0; exponent /= 2, x *= x) {
    if (exponent % 2 != 0) power *= x;
  }
  return power;
}

/// The error of B-splines of `width` nodes. Divided by their spectrum, they turn the wave e^(ikx)
/// into Σ_m (k/k_m)^width e^(i k_m x), with k_m = k + 2πm/spacing. This integrates the sizes of all
/// aliases m ≠ 0 over the spectrum of g, and adds what the cutoff leaves out.
inline double spline_error(int width, double spacing, int derivatives) {
  constexpr double step = 0.5;
  const double period = 2 * std::numbers::pi / spacing;
  const double cutoff = spline_cutoff / spacing;
  double sum = 0;
  for (int node = 1; node * step < last_wavenumber; ++node) {
    const double k = node * step;
    const double base = std::max(1.0, k);  // so that more derivatives bound fewer
    const std::array wave{1.0, base, base * base, base * base * base};
    std::array<double, 3> aliases{};
    for (const double alias : {period - std::min(k, cutoff), period + k}) {
      // The integral test bounds the further aliases on this side.
      double size = whole_power(k / alias, width) * (1 + alias / (period * (width - 3)));
      for (int a = 0; a < 3; ++a, size *= alias) aliases[a] += size;
    }
    const auto error = [&](int a, int b) {
      return aliases[a] * wave[b] + (wave[a] + aliases[a]) * aliases[b];
    };
    sum +=
        std::exp(-k * k / 2) * (k < cutoff ? worst_split(derivatives, error) : wave[derivatives]);
  }
  return sum * step * std::sqrt(2 / std::numbers::pi);
}

/// How much the derivatives of the splines can magnify an error in one tap of K.
inline double tap_gain(double spacing, int derivatives) {
  return whole_power(2 / spacing, derivatives);
}

/// The widest spacing that keeps `error`, or 0 if it is too fine to be of use. The aliases get
/// three quarters of the error, and the taps beyond `spline_reach` the rest.
inline double spline_spacing(int width, double error, int derivatives) {
  // The step of the spectrum of K at the cutoff leaves ripples in those taps.
  const double deconvolution = std::pow(spline_cutoff / 2 / std::sin(spline_cutoff / 2), 2 * width);
  const auto keeps = [&](double spacing) {
    const double k = spline_cutoff / spacing;
    const double ripple = std::exp(-k * k / 2) * deconvolution * tap_gain(spacing, derivatives);
    return ripple <= error / 2 && spline_error(width, spacing, derivatives) <= 0.75 * error;
  };
  double good = 1.0 / 16;
  double bad = 1.25;
  if (!keeps(good)) return 0;
  while (bad > 1.025 * good) {
    const double middle = std::sqrt(good * bad);
    (keeps(middle) ? good : bad) = middle;
  }
  return good;
}

/// The last tap of K that matters. K is g with the splines' blur undone, and falls off faster.
inline int spline_reach(double spacing, double error, int derivatives) {
  return static_cast<int>(std::sqrt(2 * std::log(8 * tap_gain(spacing, derivatives) / error)) /
                          spacing);
}

/// K_(−reach) to K_reach: the inverse Fourier transform of ĝ(k) / sinc(k · spacing/2)^(2 width),
/// by the midpoint rule with a period in which the images of K do not overlap.
inline std::vector<double> spline_taps(int width, long double spacing, int reach) {
  constexpr long double pi = std::numbers::pi_v<long double>;
  const long double step = pi / (spacing * (reach + width));
  std::vector<long double> sums(reach + 1);
  for (int node = 0;; ++node) {
    const long double k = (node + 0.5L) * step;
    const long double angle = k * spacing;
    if (k > last_wavenumber || angle > spline_cutoff) break;
    const long double cosine = std::cos(angle);
    long double term = step * std::sqrt(2 / pi) *
                       std::exp(2 * width * std::log(angle / 2 / std::sin(angle / 2)) - k * k / 2);
    long double previous = term * cosine;
    for (long double& sum : sums) {
      sum += term;
      previous = std::exchange(term, 2 * cosine * term - previous);
    }
  }
  std::vector<double> taps(2 * reach + 1);
  for (int j = 0; j <= reach; ++j) taps[reach - j] = taps[reach + j] = static_cast<double>(sums[j]);
  return taps;
}

}  // namespace fmm::inline FMM_ABI::detail::gauss
