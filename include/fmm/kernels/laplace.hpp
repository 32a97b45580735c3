#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include "fmm/kernels/traits/laplace.hpp"

namespace fmm {

/// G = −log r / 2π in 2D, and 1 / 4πr in 3D.
struct Laplace {};

}  // namespace fmm

#include "fmm/core/restore_macros.hpp"
