// The stream function of a vortex with a Gaussian core.
//
// With x = r²/2σ² and B_a(x) = ∫₀¹ t^(a−1) e^(−xt) dt, whose derivative is −B_(a+1), the stream
// function's k-th derivative in x is (−1)^k B_k / 2 in 2D, and (−1)^k B_(k+1/2) / (σ √(2π)) in 3D.
// Far from the core it is −log r and 1/r.
#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

#include "fmm/autodiff/formula_number.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The x beyond which the core changes the velocity and its gradient by less than `error`.
inline double core_extent(double error) {
  const double nats = -std::log(error);
  return nats + 1.5 * std::log(nats + 8) + 0.5;
}

/// The squared distance, in squared widths, beyond which the core plays no part at this tolerance.
inline double squared_core_clearance(double tolerance) {
  return 2 * core_extent(std::max(0.1 * tolerance, 1e-17));
}

/// Writes c_1 to c_order in ψ(r² + step · τ) = Σ c_k τ^k, and 0 for c_0, which moves nothing.
template <int Dim>
[[gnu::noinline]] void stream_terms(Simd<double> sigma, Simd<double> squared, Simd<double> step,
                                    int order, Simd<double>* c) {
  using V = Simd<double>;
  constexpr double first = Dim == 2 ? 0 : 0.5;
  const V per_sigma = V(1) / sigma;
  const V to_x = per_sigma * per_sigma * 0.5;
  const V factor = Dim == 2 ? V(0.5) : per_sigma * (std::numbers::inv_sqrtpi / std::numbers::sqrt2);
  const V step_in_x = step * to_x;
  const V x = squared * to_x;
  const V decay = exp_of(negate(x));
  // x B_(a+1) = a B_a − e^−x is stable upward where x ≥ a, and downward elsewhere.
  const auto inside = x < V(order);
  std::fill_n(c, order + 1, V(0));
  if (!xsimd::all(inside)) {
    const V ratio = negate(step) / squared;
    V lost = decay * factor;  // factor · e^−x (−step/2σ²)^k / k!
    V weighted(factor);       // a · c_k
    if constexpr (Dim == 3) {
      const V root = square_root(x);
      weighted = erf_of(root) / root * (factor * (0.5 / std::numbers::inv_sqrtpi));
    }
    for (int k = 1; k <= order; ++k) {
      c[k] = (weighted - lost) * ratio * (1.0 / k);
      weighted = c[k] * (first + k);
      lost *= step_in_x * (-1.0 / k);
    }
  }
  if (!xsimd::any(inside)) return;

  // e^x B_a = (1 + x e^x B_(a+1)) / a, from so far up that the start is forgotten.
  V scaled(0);
  for (int k = order + 12 + static_cast<int>(9 * std::sqrt(order)); k > 0; --k) {
    const double inverse = 1 / (first + k);
    scaled = add_product(V(inverse), scaled, x * inverse);
    if (k <= order) c[k] = xsimd::select(inside, scaled, c[k]);
  }
  V weight = decay * factor;
  for (int k = 1; k <= order; ++k) {
    weight *= step_in_x * (-1.0 / k);
    c[k] = xsimd::select(inside, c[k] * weight, c[k]);
  }
}

}  // namespace fmm::inline FMM_ABI::detail
