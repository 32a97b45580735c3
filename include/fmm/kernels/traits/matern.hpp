// The Matérn kernels of half-integer ν, and their derivatives in forms that do not cancel.
//
// With s = κr and g_μ = s^μ K_μ(s), the kernel is g_ν / g_ν(0), and d/(s ds) g_μ = −g_μ−1. Over
// e^−s √(π/2), g_μ is 3 + 3s + s², 1 + s, 1 and 1/s for μ = 5/2, 3/2, 1/2 and −1/2.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "fmm/core/errors.hpp"
#include "fmm/expansion/taylor/cartesian_taylor.hpp"
#include "fmm/kernels/traits/radial.hpp"
#include "fmm/simd/exponential.hpp"

namespace fmm::inline FMM_ABI::detail {

template <int Dim>
class MaternTraits : public ScalarTraits<CartesianTaylor<Dim>> {
 public:
  MaternTraits(double nu, double length, int length_exponent)
      : nu_(nu),
        kappa_(std::sqrt(2 * nu) / std::ldexp(length, -length_exponent)),
        rough_(nu == 0.5 ? 1 : 0),
        middle_(nu == 1.5 ? 1 : 0),
        smooth_(nu == 2.5 ? 1.0 / 3 : 0) {
    if (nu != 0.5 && nu != 1.5 && nu != 2.5) {
      fail("Matern::nu is ", nu, ", but must be 0.5, 1.5 or 2.5");
    }
    if (!(length > 0 && std::isfinite(length))) {
      fail("Matern::length is ", length, ", but must be positive and finite");
    }
    if (!(kappa_ < 1e65)) {
      fail("Matern::length is ", length, ", but must be at least 1e-69 of the size of the points");
    }
  }

  static constexpr bool is_formula = true;
  static constexpr bool rescales = true;
  static constexpr bool uses_estimates = true;
  static constexpr bool takes_float = true;
  static constexpr double pair_cost = 28;
  static constexpr bool has_short_range = Dim == 3;  // in the plane the series are as fast
  static constexpr bool singular() { return false; }

  double nu() const { return nu_; }
  double kappa() const { return kappa_; }

  static constexpr Tuning tuning(double tolerance) {
    return CartesianTaylor<Dim>::tuning(tolerance);
  }

  CartesianTaylor<Dim> expansion(const ExpansionSettings& settings) const {
    TaylorKernel<Dim> kernel;
    kernel.radial = [*this](Simd<double> squared, Simd<double> step, int order,
                            Simd<double>* terms) { series(squared, step, order, terms); };
    return {std::move(kernel), settings};
  }

  /// At d = 0 the kernel has 2ν − 1 derivatives, and any further one is NaN.
  template <int K, int Steps, class V>
  Derivatives<V, Dim, K> pair_terms(const std::array<V, Dim>& d) const {
    const auto all = [](double x) { return V(static_cast<typename V::value_type>(x)); };
    const V squared = dot(d, d);
    const auto [r, w, decay] = profile<Steps, (K > 0)>(squared);
    const V kappa = all(kappa_);
    const V value = decay * add_product(V(1), r,
                                        add_product(all((1 - rough_) * kappa_), r,
                                                    all(smooth_ * kappa_ * kappa_)));
    if constexpr (K == 0) return {value};
    V slope = decay * kappa;
    if constexpr (!are_apart<V, double>) {
      const double at_zero = K < 2 * nu_ ? kappa_ : std::numeric_limits<double>::quiet_NaN();
      slope = xsimd::select(squared > V(0), slope, V(at_zero));
    }
    const V rough = all(rough_);
    const V smooth_s = r * all(smooth_ * kappa_);
    const V regular = (all(middle_ + smooth_) + smooth_s) * kappa;
    const V bend = (all(middle_) + smooth_s) * all(kappa_ * kappa_);
    const V cusp = rough * w * (kappa + w);
    const V third = add_product(all((middle_ + rough_) * kappa_ * kappa_), bend, r * kappa);
    return radial_derivatives<K, V>(
        {value, negate(slope * add_product(rough, regular, r)),
         negate(slope * add_product(regular, rough, w)), slope * (bend + cusp) * r,
         slope * (bend + cusp), negate(slope * add_product(third, cusp, V(3)))},
        scaled(d, w));
  }

 private:
  // r, 1/r or 0, and e^−κr. The error of the last is κr times that of r, which takes a step more.
  template <int Steps, bool WithInverse, class V>
  std::array<V, 3> profile(V squared) const {
    using Real = typename V::value_type;
    constexpr bool narrow = are_apart<V, double>;
    constexpr int bits = std::min(Steps < exact_steps<double> ? bits_after(Steps) : 53,
                                  std::numeric_limits<Real>::digits);
    constexpr int steps = Steps * static_cast<int>(WithInverse || !narrow);
    const V w = inverse_sqrt<steps, narrow>(squared);
    const V estimate = squared * w;
    const V r = add_product(estimate, add_product<-1>(squared, estimate, estimate), w * Real{0.5});
    return {r, w, power_of_two<bits>(r * static_cast<Real>(-kappa_ * std::numbers::log2e))};
  }

  // As `TaylorKernel::radial`: c_k = h^k g_ν−k / k!, with h = −κ² step / 2. Below μ = −1/2 the
  // recurrence s² g_μ−1 = g_μ+1 − 2μ g_μ adds terms of one sign.
  void series(Simd<double> squared, Simd<double> step, int order, Simd<double>* c) const {
    using V = Simd<double>;
    const V r = xsimd::sqrt(squared);
    const V s = r * kappa_;
    const V h = step * (-0.5 * kappa_) * kappa_;
    const V h_over_s2 = step * -0.5 / squared;
    const std::array<V, 3> g{V(1), s + 1.0, (s + 3.0) * s + 3.0};
    const int last = static_cast<int>(nu_);  // the k of μ = 1/2
    V power = power_of_two<53>(s * -std::numbers::log2e) * (last == 2 ? 1.0 / 3 : 1);
    for (int k = 0; k <= std::min(last, order); ++k) {
      c[k] = power * g[last - k];
      power *= h * (1.0 / (k + 1));
    }
    if (order > last) c[last + 1] = c[last] * h_over_s2 * s * (1.0 / (last + 1));
    for (int k = last + 1; k < order; ++k) {
      c[k + 1] = add_product(c[k - 1] * h * (1.0 / k), c[k], V(2 * (k - nu_))) *
                 (h_over_s2 * (1.0 / (k + 1)));
    }
  }

  double nu_;
  double kappa_;
  // One of these is not 0, for ν = 1/2, 3/2 and 5/2. The same instructions then serve all three.
  double rough_;
  double middle_;
  double smooth_;
};

}  // namespace fmm::inline FMM_ABI::detail
