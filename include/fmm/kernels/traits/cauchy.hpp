// Binds the Cauchy kernel to complex series.
#pragma once

#include "fmm/expansion/harmonic/complex_series.hpp"
#include "fmm/kernels/traits.hpp"
#include "fmm/kernels/traits/potential.hpp"
#include "fmm/simd/fast_math.hpp"

namespace fmm {
struct Cauchy;
}

namespace fmm::inline FMM_ABI {

template <class Real>
struct KernelTraits<Cauchy, 2, Real>
    : detail::ScalarTraits<detail::ComplexSeries<Real, detail::Singularity::pole>> {
  KernelTraits(const Cauchy&, int) {}

  static detail::Potential potential(const Cauchy&) {
    return detail::Potential::harmonic(2, detail::Potential::Form::cauchy);
  }

  static constexpr bool complex = true;
  static constexpr int parity = -1;
  static constexpr bool rescales = true;
  static constexpr double length_power() { return -1; }
  static constexpr bool uses_estimates = true;
  static constexpr bool takes_float = true;
  static constexpr double pair_cost = 16;

  static constexpr detail::Tuning tuning(double tolerance) {
    return KernelTraits::Expansion::tuning(tolerance);
  }

  template <int K, int Steps, class V, class Term = detail::Complex<V>>
  static detail::Derivatives<Term, 2, K> pair_terms(const std::array<V, 2>& d) {
    const Term reciprocal = conj(Term{d[0], d[1]} * detail::inverse<Steps>(detail::dot(d, d)));
    detail::Derivatives<Term, 2, K> all;
    all[0] = reciprocal;
    detail::unroll<K>([&](auto below) {  // ∂_x is d/dz, and ∂_y is i d/dz
      constexpr int first = detail::multi_index_count(2, below);
      all[first] = all[first - below - 1] * reciprocal * V(-1 - below);
      detail::unroll<below + 1>([&](auto i) {
        all[first + i + 1] = {detail::negate(all[first + i].im), all[first + i].re};
      });
    });
    return all;
  }
};

}  // namespace fmm::inline FMM_ABI
