#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <cmath>
#include <limits>

#include "fmm/kernels/traits/potential.hpp"
#include "fmm/kernels/traits/waves.hpp"

namespace fmm {

/// G = K₀(λr) / 2π in 2D, and e^−λr / 4πr in 3D.
struct Yukawa {
  /// One over the screening length. Positive, or in 3D also 0. It has no default.
  double lambda = std::numeric_limits<double>::quiet_NaN();
};

}  // namespace fmm

namespace fmm::inline FMM_ABI {

template <int Dim, class Real>
struct KernelTraits<Yukawa, Dim, Real> : detail::WaveTraits<Dim, double> {
  KernelTraits(Yukawa kernel, int length_exponent)
      : detail::WaveTraits<Dim, double>(kappa_of(kernel.lambda), length_exponent) {}

  static detail::Potential potential(Yukawa kernel) {
    auto screened = detail::Potential::harmonic(Dim);
    screened.screening_rate = kernel.lambda;
    return screened;
  }

 private:
  static double kappa_of(double lambda) {
    if (!(std::isfinite(lambda) && lambda >= 0)) {
      detail::fail("lambda is ", lambda, ", but must be finite and not negative");
    }
    return lambda;
  }
};

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
