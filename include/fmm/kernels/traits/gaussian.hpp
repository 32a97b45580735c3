// The near field of the Gaussian.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <optional>

#include "fmm/kernels/traits/formula.hpp"
#include "fmm/kernels/traits/radial.hpp"
#include "fmm/simd/exponential.hpp"

namespace fmm::inline FMM_ABI::detail {

/// exp(slope · r²/2), in the plan's units.
template <int Dim>
struct GaussianTerms : ScalarTraits<CartesianTaylor<Dim>> {
  static constexpr bool takes_float = true;
  static constexpr double pair_cost = 22;

  double slope;

  template <int K, int Steps, class V>
  Derivatives<V, Dim, K> pair_terms(const std::array<V, Dim>& d) const {
    using Real = typename V::value_type;
    constexpr int bits = std::min(Steps < exact_steps<double> ? bits_after(Steps) : 53,
                                  std::numeric_limits<Real>::digits);
    const V rate(static_cast<Real>(slope));
    const V value =
        power_of_two<bits>(dot(d, d) * static_cast<Real>(slope * std::numbers::log2e / 2));
    const V first = value * rate;
    const V second = first * rate;
    return radial_derivatives<K, V>({value, first, first, second, second, second * rate}, d);
  }
};

/// `Kernel` is `Gaussian`.
template <class Kernel, int Dim>
class GaussianTraits : public FormulaTraits<Kernel, Dim> {
 public:
  GaussianTraits(const Kernel& kernel, int length_exponent)
      : FormulaTraits<Kernel, Dim>(kernel, length_exponent),
        width_(std::ldexp(kernel.h, -length_exponent)) {}

  static constexpr bool may_vanish = true;
  static constexpr bool uses_estimates = true;
  static constexpr double pair_cost = GaussianTerms<Dim>::pair_cost;

  /// Where float has the range for the sixth power of the width.
  std::optional<GaussianTerms<Dim>> simpler() const {
    if (!(width_ > 0x1p-20 && width_ < 0x1p20)) return std::nullopt;
    return GaussianTerms<Dim>{{}, -1 / (width_ * width_)};
  }

  CartesianTaylor<Dim> expansion(const ExpansionSettings& settings) const {
    TaylorKernel<Dim> kernel = this->taylor_kernel();
    kernel.relative_pair_cost = 1;
    return {std::move(kernel), settings};
  }

  /// In the plan's units. A kernel that has this may be summed on a grid.
  double gaussian_width() const { return width_; }

 private:
  double width_;
};

}  // namespace fmm::inline FMM_ABI::detail
