#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <cmath>

#include "fmm/kernels/traits/gaussian.hpp"
#include "fmm/kernels/traits/potential.hpp"
#include "fmm/kernels/traits/split_kernel.hpp"

namespace fmm {

/// G = exp(−r² / 2h²), in 2D and 3D. A point meets itself.
struct Gaussian {
  double h = 1;  ///< positive

  static constexpr bool singular = false;

  template <class T>
  T radial(T r2) const {
    using std::exp;
    return exp(r2 * (-0.5 / (h * h)));
  }
};

}  // namespace fmm

namespace fmm::inline FMM_ABI {

template <int Dim, class Real>
struct KernelTraits<Gaussian, Dim, Real> : detail::GaussianTraits<Gaussian, Dim> {
  KernelTraits(const Gaussian& kernel, int length_exponent)
      : detail::GaussianTraits<Gaussian, Dim>(kernel, length_exponent) {
    detail::check_parameter("Gaussian::h", kernel.h, 1e-150);
  }

  static detail::Potential potential(const Gaussian& kernel) {
    return {.weight = 1, .narrowest_width = kernel.h, .is_single = true};
  }

  static detail::SplitKernel split_kernel(const Gaussian& kernel) {
    return {detail::SplitKernel::Shape::gaussian, kernel.h};
  }
};

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
