#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include "fmm/kernels/stresslets.hpp"
#include "fmm/kernels/traits/stokes.hpp"

namespace fmm {

/// Stokes flow at unit viscosity. A force f, Dim × N, gives the velocity and pressure
///   2D: (−f log r + d (d·f)/r²) / 4π  and  d·f / 2πr²,
///   3D: (f/r + d (d·f)/r³) / 8π       and  d·f / 4πr³.
/// See also `stresslets`.
struct Stokes {};

}  // namespace fmm

#include "fmm/core/restore_macros.hpp"
