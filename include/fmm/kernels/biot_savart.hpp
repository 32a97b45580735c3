#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include "fmm/kernels/traits/potential.hpp"
#include "fmm/kernels/traits/vortex.hpp"

namespace fmm {

/// The velocity of vortices: q (−d_y, d_x) / 2πr² in 2D, and q × d / 4πr³ in 3D. With s = r/σ, a
/// Gaussian core multiplies it by 1 − e^(−s²/2) in 2D, and by erf(s/√2) − √(2/π) s e^(−s²/2) in 3D.
struct BiotSavart {
  double sigma = 0;  ///< the width of the core; 0 is the singular kernel
};

}  // namespace fmm

namespace fmm::inline FMM_ABI {

template <int Dim, class Real>
struct KernelTraits<BiotSavart, Dim, Real> : detail::VortexTraits<Dim> {
  KernelTraits(BiotSavart kernel, int length_exponent)
      : detail::VortexTraits<Dim>(kernel.sigma, length_exponent) {}

  static detail::Potential potential(BiotSavart kernel) {
    auto stream = detail::Potential::harmonic(Dim, detail::Potential::Form::vortex);
    stream.narrowest_width = kernel.sigma;
    return stream;
  }
};

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
