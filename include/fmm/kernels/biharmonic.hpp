#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include "fmm/kernels/traits/biharmonic.hpp"

namespace fmm {

/// G = r² log r / 8π in 2D, and −r / 8π in 3D, so that Δ²G = δ. They are the thin-plate and the
/// linear spline.
struct Biharmonic {};

}  // namespace fmm

#include "fmm/core/restore_macros.hpp"
