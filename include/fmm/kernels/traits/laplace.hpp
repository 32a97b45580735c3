// Binds the Laplace kernel to the harmonic expansions.
#pragma once

#include <numbers>

#include "fmm/expansion/harmonic/complex_series.hpp"
#include "fmm/expansion/harmonic/solid_harmonics.hpp"
#include "fmm/kernels/traits.hpp"
#include "fmm/kernels/traits/potential.hpp"
#include "fmm/kernels/traits/radial.hpp"
#include "fmm/kernels/traits/split_kernel.hpp"
#include "fmm/simd/fast_math.hpp"

namespace fmm {
struct Laplace;
}

namespace fmm::inline FMM_ABI {

template <class Real>
struct KernelTraits<Laplace, 3, Real> : detail::ScalarTraits<detail::SolidHarmonics<Real>> {
  KernelTraits(const Laplace&, int) {}

  static detail::Potential potential(const Laplace&) { return detail::Potential::harmonic(3); }
  static detail::SplitKernel split_kernel(const Laplace&) { return {}; }

  static constexpr bool rescales = true;
  static constexpr double factor() { return std::numbers::inv_pi / 4; }
  static constexpr double length_power() { return -1; }
  static constexpr bool uses_estimates = true;
  static constexpr bool takes_float = true;
  static constexpr double pair_cost = 15;
  /// Double has the range for 1/r³, so a gradient needs no unit vector.
  template <int K>
  static constexpr bool saves_unit_vector = K == 1 && sizeof(Real) == 8;
  template <int K, int Steps>
  static constexpr double pair_weight = K == 0                 ? detail::rsqrt_weight<Steps, Real>
                                        : saves_unit_vector<K> ? detail::cube_weight<Steps, Real>
                                                               : 1;

  /// With one cheap channel, θ pays to follow the tolerance. Where vectors are short and orders
  /// low, so do small leaves.
  static constexpr detail::Tuning tuning(double tolerance) {
    const int leaf_size = detail::SolidHarmonics<Real>::tuning(tolerance).leaf_size;
    if (tolerance > 0.99e-2) return {0.8, detail::lanes<double> < 8 ? 48 : leaf_size};
    return {tolerance > 2e-4 ? 0.72 : tolerance > 2e-6 ? 0.65 : 0.6, leaf_size};
  }

  static constexpr bool has_slope = saves_unit_vector<1>;
  template <int Steps, class V>
  static std::array<V, 2> value_and_slope(const std::array<V, 3>& d) {
    return detail::scaled_rsqrt_and_cube<Steps, detail::are_apart<V, Real>>(detail::dot(d, d));
  }

  template <int K, int Steps, class V>
  static detail::Derivatives<V, 3, K> pair_terms(const std::array<V, 3>& d) {
    using detail::negate;
    constexpr bool apart = detail::are_apart<V, Real>;
    const V squared = detail::dot(d, d);
    if constexpr (K == 0) {
      return {detail::scaled_rsqrt<Steps, apart>(squared)};
    } else if constexpr (saves_unit_vector<K>) {
      const auto [w, w3] = value_and_slope<Steps>(d);
      return {w, negate(w3 * d[0]), negate(w3 * d[1]), negate(w3 * d[2])};
    } else {
      const V w = detail::inverse_sqrt<Steps, apart>(squared);
      const V w2 = w * w;
      const V w3 = w2 * w;
      const V w4 = w2 * w2;
      return detail::radial_derivatives<K, V>(
          {w, negate(w2), negate(w3), w3 * V(3), w4 * V(3), w4 * V(-15)}, detail::scaled(d, w));
    }
  }
};

template <class Real>
struct KernelTraits<Laplace, 2, Real>
    : detail::ScalarTraits<detail::ComplexSeries<Real, detail::Singularity::logarithm>> {
  KernelTraits(const Laplace&, int length_exponent) : length_exponent_(length_exponent) {}

  static detail::Potential potential(const Laplace&) { return detail::Potential::harmonic(2); }

  static constexpr bool rescales = true;
  static constexpr double factor() { return std::numbers::inv_pi / 2; }
  static constexpr bool uses_estimates = true;
  static constexpr bool takes_float = true;
  static constexpr double pair_cost = 27;
  template <int K, int Steps>
  static constexpr double pair_weight = K == 0 ? -0.5 : 1;

  static constexpr detail::Tuning tuning(double tolerance) {
    return KernelTraits::Expansion::tuning(tolerance);
  }

  template <int K, int Steps, class V>
  detail::Derivatives<V, 2, K> pair_terms(const std::array<V, 2>& d) const {
    using detail::negate;
    constexpr bool apart = detail::are_apart<V, Real>;
    const V squared = detail::dot(d, d);
    V log_squared = detail::scaled_log<Steps>(squared, 2 * length_exponent_);
    if constexpr (!apart) log_squared = xsimd::select(squared > V(0), log_squared, V(0));
    if constexpr (K == 0) {
      return {log_squared};
    } else {  // the real parts of the derivatives of −log z
      const auto w = detail::Complex<V>{d[0], negate(d[1])} * detail::inverse<Steps>(squared);
      const auto w2 = w * w;
      const auto w3 = w2 * w * V(2);
      const std::array<V, 10> all{
          log_squared * V(-0.5), negate(w.re),  w.im,  w2.re, negate(w2.im),
          negate(w2.re),         negate(w3.re), w3.im, w3.re, negate(w3.im)};
      detail::Derivatives<V, 2, K> wanted;
      detail::unroll<detail::multi_index_count(2, K)>([&](auto i) { wanted[i] = all[i]; });
      return wanted;
    }
  }

 private:
  int length_exponent_;
};

}  // namespace fmm::inline FMM_ABI
