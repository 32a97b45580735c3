#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <limits>

#include "fmm/core/errors.hpp"
#include "fmm/kernels/rotlets.hpp"
#include "fmm/kernels/stresslets.hpp"
#include "fmm/kernels/traits/kelvin.hpp"
#include "fmm/kernels/traits/potential.hpp"

namespace fmm {

/// An elastic solid of unit shear modulus. A force f, Dim × N, gives the displacement
///   2D, in plane strain: (−(3 − 4ν) f log r + d (d·f)/r²) / 8π(1 − ν),
///   3D:                  ((3 − 4ν) f/r + d (d·f)/r³) / 16π(1 − ν).
/// `stresslets` are its double layer.
struct Elasticity {
  /// Poisson's ratio, with −1 < ν ≤ ½. It has no default.
  double nu = std::numeric_limits<double>::quiet_NaN();
};

}  // namespace fmm

namespace fmm::inline FMM_ABI {

template <int Dim, class Real>
struct KernelTraits<Elasticity, Dim, Real> : detail::KelvinTraits<Dim, Real, true> {
  KernelTraits(Elasticity kernel, int length_exponent)
      : detail::KelvinTraits<Dim, Real, true>(kernel.nu, length_exponent) {
    if (!(kernel.nu > -1 && kernel.nu <= 0.5)) {
      detail::fail("Elasticity::nu is ", kernel.nu, ", but must be above -1 and at most 0.5");
    }
  }

  static detail::Potential potential(Elasticity kernel) {
    return detail::Potential::kelvin(Dim, kernel.nu);
  }
};

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
