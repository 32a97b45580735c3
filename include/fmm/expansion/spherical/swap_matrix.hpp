// The constant matrices that exchange the x and z axes in an expansion in spherical harmonics.
#pragma once

#include <array>
#include <mutex>
#include <type_traits>
#include <vector>

#include "fmm/expansion/spherical/spherical_terms.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The swap of degree n takes cosines to cosines and sines to sines. It links m and l as cosines
/// where n + m + l is even and as sines where it is odd, so one (n + 1)² matrix holds both.
/// Row m has its even l first: each quarter is then a plain matrix.
constexpr int swap_column(int n, int l) { return l / 2 + (l % 2) * (n / 2 + 1); }

/// The swap of degree n from that of degree n − 1. With D_a the derivatives of the harmonics,
/// J_n = Σ_a D_(2 − a) J_n−1 D_aᵀ / (n (2n − 1)). The map is a contraction, so errors do not grow.
FMM_COMPACT inline std::vector<long double> next_swap_matrix(int n, const long double* last) {
  struct Entry {
    int m, last_m;
    bool sine, last_sine;
    long double value;
  };
  std::array<std::vector<Entry>, 3> derivatives;
  for (int axis = 0; axis < 3; ++axis) {
    harmonic_derivative<long double>(axis, n, [&](int i, int j, long double value) {
      i -= n * n;
      j -= (n - 1) * (n - 1);
      derivatives[axis].push_back(
          {(i + 1) / 2, (j + 1) / 2, i > 0 && i % 2 == 0, j > 0 && j % 2 == 0, value});
    });
  }
  std::vector<long double> matrix(static_cast<std::size_t>(n + 1) * (n + 1), 0);
  for (int axis = 0; axis < 3; ++axis) {
    for (const Entry& row : derivatives[2 - axis]) {
      for (const Entry& col : derivatives[axis]) {
        const bool linked = row.sine == col.sine && row.last_sine == col.last_sine &&
                            ((n - 1 + row.last_m + col.last_m) % 2 == 1) == row.last_sine;
        if (!linked) continue;
        matrix[row.m * (n + 1) + swap_column(n, col.m)] +=
            row.value * col.value * last[row.last_m * n + swap_column(n - 1, col.last_m)];
      }
    }
  }
  for (long double& entry : matrix) entry /= n * (2 * n - 1);
  return matrix;
}

/// The swap of degree n, built on first use.
template <class Real>
const Real* swap_matrix(int n) {
  static std::array<std::once_flag, max_spherical_degree + 1> built;
  static std::array<std::vector<Real>, max_spherical_degree + 1> matrices;
  std::call_once(built[n], [n] {
    if constexpr (std::is_same_v<Real, long double>) {
      matrices[n] = n == 0 ? std::vector<Real>{1} : next_swap_matrix(n, swap_matrix<Real>(n - 1));
    } else {
      const auto* exact = swap_matrix<long double>(n);
      matrices[n].assign(exact, exact + (n + 1) * (n + 1));
    }
  });
  return matrices[n].data();
}

}  // namespace fmm::inline FMM_ABI::detail
