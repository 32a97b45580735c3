#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include "fmm/kernels/traits/potential.hpp"
#include "fmm/kernels/traits/spline.hpp"
#include "fmm/kernels/traits/split_kernel.hpp"

namespace fmm {

/// The cubic-spline softening of N-body codes, in 3D. With u = r/h, h G is
///   14/5 − 16u²/3 + 48u⁴/5 − 32u⁵/5                        below u = ½,
///   16/5 − 1/15u − 32u²/3 + 16u³ − 48u⁴/5 + 32u⁵/15        below 1,
/// and beyond that G is exactly 1/r. A point meets itself, unless h is 0.
struct Spline {
  double h = 0;  ///< at least 0; 2.8 times the ε of a `Softened` that is as deep
};

}  // namespace fmm

namespace fmm::inline FMM_ABI {

template <class Real>
struct KernelTraits<Spline, 3, Real> : detail::SplineTraits {
  KernelTraits(const Spline& kernel, int length_exponent)
      : SplineTraits(kernel.h, length_exponent) {}

  static detail::Potential potential(const Spline& kernel) {
    return detail::Potential::spline(kernel.h);
  }

  static detail::SplitKernel split_kernel(const Spline& kernel) {
    return {detail::SplitKernel::Shape::spline, kernel.h};
  }
};

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
