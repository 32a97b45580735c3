#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include "fmm/kernels/traits/cauchy.hpp"

namespace fmm {

/// G = 1 / (d_x + i d_y), in 2D. Strengths are real or complex, and values are complex.
struct Cauchy {};

}  // namespace fmm

#include "fmm/core/restore_macros.hpp"
