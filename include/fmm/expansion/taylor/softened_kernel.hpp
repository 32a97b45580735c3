// The softened kernel, as the Cartesian Taylor family sees it.
#pragma once

#include "fmm/expansion/taylor/taylor_kernel.hpp"
#include "fmm/simd/fast_math.hpp"

namespace fmm::inline FMM_ABI::detail {

/// (r² + ε²)^−1/2, by its binomial series.
template <int Dim>
TaylorKernel<Dim> softened_kernel(double epsilon_squared) {
  using V = Simd<double>;
  TaylorKernel<Dim> kernel;
  kernel.radial = [epsilon_squared](V squared, V step, int order, V* terms) {
    terms[0] = inverse_sqrt<exact_steps<double>>(squared + epsilon_squared);
    const V ratio = step * terms[0] * terms[0];
    for (int k = 1; k <= order; ++k) terms[k] = terms[k - 1] * (ratio * (0.5 / k - 1));
  };
  kernel.squared_softening = epsilon_squared;
  return kernel;
}

}  // namespace fmm::inline FMM_ABI::detail
