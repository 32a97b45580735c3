#pragma once

#include "fmm/kernels/traits/laplace.hpp"

namespace fmm {

/// G = −log r / 2π in 2D, and 1 / 4πr in 3D.
struct Laplace {};

}  // namespace fmm
