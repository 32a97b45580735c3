// Sums of solid harmonics over points or over terms, with the harmonics in registers.
//
// R_n^m is the complex R_m^m times a real polynomial in z and r², which has a recurrence in n.
// Stored, the harmonics of one vector of points would fill the first cache.
#pragma once

#include <array>

#include "fmm/expansion/spherical/spherical_terms.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Real, int Vectors>
class HarmonicSums {
  using V = Simd<Real>;
  using Each = std::array<V, Vectors>;

 public:
  /// Makes the harmonics of vector `v` factor · R_n^m(x).
  void place(int v, const std::array<V, 3>& x, V factor) {
    planar_[v].re = x[0];
    planar_[v].im = x[1];
    z_[v] = x[2];
    squared_[v] = dot(x, x);
    diagonal_[v].re = factor;
    diagonal_[v].im = V(0);
  }

  /// terms[i] = Σ_v (harmonic i of vector v)
  void over_points(int order, V* terms) {
    for (int m = 0; m <= order; next_diagonal(++m)) {
      walk_degrees(m, order, [&](int cosine, int sine, const Each& polynomial) {
        V re = polynomial[0] * diagonal_[0].re;
        V im = polynomial[0] * diagonal_[0].im;
        FMM_UNROLLED
        for (int v = 1; v < Vectors; ++v) {
          re = add_product(re, polynomial[v], diagonal_[v].re);
          im = add_product(im, polynomial[v], diagonal_[v].im);
        }
        terms[sine] = im;
        terms[cosine] = re;
      });
    }
  }

  /// values[v · step + s] = Σ_i sets[s · stride + i] · (harmonic i of vector v), for s < `Sets`.
  template <int Sets>
  void over_terms(int order, const Real* sets, std::ptrdiff_t stride, V* values,
                  std::ptrdiff_t step) {
    constexpr int all = Vectors * Sets;
    const auto value = [=](int i) -> V& { return values[i / Sets * step + i % Sets]; };
    unroll<all>([&](auto i) { value(i) = V(0); });
    for (int m = 0; m <= order; next_diagonal(++m)) {
      std::array<V, all> cosines, sines;
      unroll<all>([&](auto i) { cosines[i] = sines[i] = V(0); });
      walk_degrees(m, order, [&](int cosine, int sine, const Each& polynomial) {
        unroll<all>([&](auto i) {
          const Real* set = sets + i % Sets * stride;
          cosines[i] = add_product(cosines[i], polynomial[i / Sets], V(set[cosine]));
          sines[i] = add_product(sines[i], polynomial[i / Sets], V(set[sine]));
        });
      });
      unroll<all>([&](auto i) {
        const Complex<V>& diagonal = diagonal_[i / Sets];
        value(i) =
            add_product(add_product(value(i), cosines[i], diagonal.re), sines[i], diagonal.im);
      });
    }
  }

 private:
  // The place of (n, m) in the recurrence.
  static int step_of(int n, int m) { return n * (n + 1) / 2 - 1 + m; }

  void next_diagonal(int m) {
    const V factor(steps_[step_of(m, m)][0]);
    unroll<Vectors>([&](auto v) {
      const Complex<V> next = diagonal_[v] * planar_[v] * factor;
      diagonal_[v].re = next.re;
      diagonal_[v].im = next.im;
    });
  }

  // Calls visit(cosine's term, sine's term, polynomials) for n from m up. Where m is 0 the two
  // terms are one, and the diagonal is real.
  template <class Visit>
  void walk_degrees(int m, int order, Visit visit) const {
    Each polynomial, last;
    unroll<Vectors>([&](auto v) {
      polynomial[v] = V(1);
      last[v] = V(0);
    });
    const std::array<Real, 2>* step = steps_ + step_of(m + 1, m);
    const int gap = m == 0 ? 0 : 1;
    for (int n = m, sine = sine_term(m, m);; sine += 2 * n - 1, step += n + 1) {
      visit(sine - gap, sine, polynomial);
      if (n++ == order) return;
      unroll<Vectors>([&](auto v) {
        const V next = add_product(negate(squared_[v] * (*step)[1] * last[v]), z_[v] * (*step)[0],
                                   polynomial[v]);
        last[v] = polynomial[v];
        polynomial[v] = next;
      });
    }
  }

  const std::array<Real, 2>* steps_ = harmonic_recurrence<Real>();
  std::array<Complex<V>, Vectors> planar_, diagonal_;
  Each z_, squared_;
};

}  // namespace fmm::inline FMM_ABI::detail
