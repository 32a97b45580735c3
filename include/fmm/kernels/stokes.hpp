#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include "fmm/kernels/rotlets.hpp"
#include "fmm/kernels/stresslets.hpp"
#include "fmm/kernels/traits/kelvin.hpp"
#include "fmm/kernels/traits/potential.hpp"

namespace fmm {

/// Stokes flow at unit viscosity. A force f, Dim × N, gives the velocity and pressure
///   2D: (−f log r + d (d·f)/r²) / 4π  and  d·f / 2πr²,
///   3D: (f/r + d (d·f)/r³) / 8π       and  d·f / 4πr³.
/// See also `stresslets` and `rotlets`.
struct Stokes {};

}  // namespace fmm

namespace fmm::inline FMM_ABI {

template <int Dim, class Real>
struct KernelTraits<Stokes, Dim, Real> : detail::KelvinTraits<Dim, Real, false> {
  KernelTraits(const Stokes&, int length_exponent)
      : detail::KelvinTraits<Dim, Real, false>(0.5, length_exponent) {}

  static detail::Potential potential(const Stokes&) { return detail::Potential::kelvin(Dim, 0.5); }
};

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
