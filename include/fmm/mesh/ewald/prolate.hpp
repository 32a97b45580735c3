// The prolate spheroidal wave function ψ of order 0 and bandwidth c, with ψ(0) = 1.
//
// Of all functions on [−1, 1] it has the least spectrum beyond c, about e^−c, where a Gaussian
// has e^−c/2. It is its own transform: ∫ ψ(x) cos(cxy) dx = ψ(y) ∫ ψ(x) dx for |y| ≤ 1.
#pragma once

#include <array>
#include <cmath>
#include <memory>
#include <mutex>
#include <vector>

#include "fmm/mesh/ewald/chebyshev.hpp"

namespace fmm::inline FMM_ABI::detail::ewald {

class Prolate {
 public:
  /// For c of at least 3. Its Legendre series is the lowest eigenvector of a tridiagonal matrix,
  /// and inverse iteration from the asymptotic eigenvalue gains two digits or more a step.
  FMM_COMPACT explicit Prolate(long double c) : legendre_(static_cast<int>(c / 2) + 22) {
    const int count = static_cast<int>(legendre_.size());
    std::vector<long double> pivots(count);
    std::vector<long double> beside(count);
    for (int i = 0; i < count; ++i) {
      const long double n = 2 * i;
      beside[i] = c * c * (n + 1) * (n + 2) / ((2 * n + 3) * std::sqrt((2 * n + 1) * (2 * n + 5)));
      pivots[i] = n * (n + 1) + c * c * (2 * n * (n + 1) - 1) / ((2 * n + 3) * (2 * n - 1)) -
                  (c - 0.75L - 0.5L / c) -
                  (i > 0 ? beside[i - 1] * beside[i - 1] / pivots[i - 1] : 0);
    }
    std::vector<long double>& v = legendre_;
    v[0] = 1;
    for (int step = 0; step < 10; ++step) {
      for (int i = 1; i < count; ++i) v[i] -= beside[i - 1] / pivots[i - 1] * v[i - 1];
      for (int i = count - 1; i >= 0; --i) {
        v[i] = (v[i] - (i + 1 < count ? beside[i] * v[i + 1] : 0)) / pivots[i];
      }
    }
    for (int i = 0; i < count; ++i) v[i] *= std::sqrt(2 * i + 0.5L);
    const long double peak = at(0).value;
    for (long double& term : v) term /= peak;
  }

  struct Values {
    long double value;
    long double integral;  ///< from 0
  };

  FMM_COMPACT Values at(long double x) const {
    Values sums{};
    long double below = 0;  // P_(n − 1)
    long double here = 1;   // P_n
    int n = 0;
    for (const long double term : legendre_) {
      const long double above = ((2 * n + 1) * x * here - n * below) / (n + 1);
      sums.value += term * here;
      sums.integral += term * (above - below) / (2 * n + 1);
      here = ((2 * n + 3) * x * above - (n + 1) * here) / (n + 2);
      below = above;
      n += 2;
    }
    return sums;
  }

  /// The integral from 0 to 1.
  long double half_area() const { return legendre_[0]; }

  /// ψ(x) to every digit, as a series in 2x² − 1.
  FMM_COMPACT Chebyshev series() const {
    return {points(), [&](long double t) { return at(std::sqrt((1 + t) / 2)).value; }};
  }

  /// How many terms such a series needs.
  int points() const { return static_cast<int>(legendre_.size()) - 4; }

 private:
  std::vector<long double> legendre_;  // of P_0, P_2, …
};

/// Table(index), made when the process first asks for it.
template <class Table, int Count>
const Table& shared_table(int index) {
  static std::mutex mutex;
  static std::array<std::unique_ptr<const Table>, Count> tables;
  const std::lock_guard lock(mutex);
  if (!tables[index]) tables[index] = std::make_unique<const Table>(index);
  return *tables[index];
}

}  // namespace fmm::inline FMM_ABI::detail::ewald
