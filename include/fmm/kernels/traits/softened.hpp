// The near field of the softened kernel, with the reciprocal roots that the Laplace kernel has.
#pragma once

#include <array>
#include <cmath>
#include <optional>

#include "fmm/expansion/taylor/softened_kernel.hpp"
#include "fmm/kernels/traits/formula.hpp"
#include "fmm/kernels/traits/radial.hpp"
#include "fmm/simd/fast_math.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The near field of `squared`^−1/2, which is r² plus a constant, all in the plan's units.
template <class Family>
struct SoftenedNearField : ScalarTraits<Family> {
  static constexpr bool takes_float = true;
  static constexpr double pair_cost = 16;
  template <int K, int Steps>
  static constexpr double pair_weight = K == 0   ? rsqrt_weight<Steps, double>
                                        : K == 1 ? cube_weight<Steps, double>
                                                 : 1;

 protected:
  template <int K, int Steps, class V>
  static Derivatives<V, Family::dim, K> softened_terms(const std::array<V, Family::dim>& d,
                                                       V squared) {
    if constexpr (K == 0) {
      return {scaled_rsqrt<Steps, are_apart<V, double>>(squared)};
    } else if constexpr (K == 1) {
      const auto [w, w3] = scaled_rsqrt_and_cube<Steps, are_apart<V, double>>(squared);
      return radial_derivatives<K, V>({w, negate(w3), w, w, w, w}, d);
    } else {
      const V w = inverse_sqrt<Steps, are_apart<V, double>>(squared);
      const V w2 = w * w;
      const V w3 = w2 * w;
      const V w4 = w2 * w2;
      return radial_derivatives<K, V>(
          {w, negate(w2), negate(w3), w3 * V(3), w4 * V(3), w4 * V(-15)}, scaled(d, w));
    }
  }
};

/// That for one width ε.
template <int Dim>
struct SoftenedTerms : SoftenedNearField<CartesianTaylor<Dim>> {
  double epsilon_squared;

  template <class V>
  V squared_separation(const std::array<V, Dim>& d) const {
    return square_plus(d, V(static_cast<typename V::value_type>(epsilon_squared)));
  }

  static constexpr bool has_slope = true;
  template <int Steps, class V>
  std::array<V, 2> value_and_slope(const std::array<V, Dim>& d) const {
    return scaled_rsqrt_and_cube<Steps, are_apart<V, double>>(squared_separation(d));
  }

  template <int K, int Steps, class V>
  Derivatives<V, Dim, K> pair_terms(const std::array<V, Dim>& d) const {
    return this->template softened_terms<K, Steps>(d, squared_separation(d));
  }
};

/// The kernel has no length but ε, so it can work in the plan's units, unless its powers would
/// leave the range of double there. `Kernel` is `Softened`.
template <class Kernel, int Dim>
class SoftenedTraits : public FormulaTraits<Kernel, Dim> {
 public:
  SoftenedTraits(const Kernel& kernel, int length_exponent)
      : SoftenedTraits(kernel, length_exponent, std::ldexp(kernel.epsilon, -length_exponent)) {}

  static constexpr bool uses_estimates = true;
  static constexpr double pair_cost = SoftenedTerms<Dim>::pair_cost;
  /// Its shifts of low order are cheap. Where vectors are short, they beat the pairs of large
  /// leaves.
  static constexpr Tuning tuning(double tolerance) {
    const Tuning usual = CartesianTaylor<Dim>::tuning(tolerance);
    if (Dim == 2 || tolerance < 2e-3) return usual;
    return {tolerance > 2e-2      ? 0.9
            : tolerance > 0.99e-2 ? 0.8
                                  : 0.7,
            lanes<double> < 8 ? 48 : usual.leaf_size};
  }
  double length_power() const { return terms_ ? -1 : 0; }
  std::optional<SoftenedTerms<Dim>> simpler() const { return terms_; }

  CartesianTaylor<Dim> expansion(const ExpansionSettings& settings) const {
    TaylorKernel<Dim> kernel =
        terms_ ? softened_kernel<Dim>(terms_->epsilon_squared) : this->taylor_kernel();
    kernel.relative_pair_cost = 1;
    return {std::move(kernel), settings};
  }

 private:
  // Estimates of 1/√x may pass through float, so ε² has to fit that.
  static bool is_moderate(double epsilon) { return epsilon >= 0x1p-60 && epsilon <= 0x1p60; }

  SoftenedTraits(const Kernel& kernel, int length_exponent, double epsilon)
      : FormulaTraits<Kernel, Dim>(fits(kernel, epsilon) ? Kernel{epsilon} : kernel,
                                   fits(kernel, epsilon) ? 0 : length_exponent) {
    if (fits(kernel, epsilon)) terms_ = {{}, epsilon * epsilon};
  }

  static bool fits(const Kernel& kernel, double epsilon) {
    return kernel.epsilon == 0 || is_moderate(epsilon);
  }

  std::optional<SoftenedTerms<Dim>> terms_;
};

}  // namespace fmm::inline FMM_ABI::detail
