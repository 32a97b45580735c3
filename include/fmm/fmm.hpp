// All of fmm but MPI and `Radial`. A program pays compile time only for the kernels that it uses.
#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include "fmm/simd/isa.hpp"  // first, so that it sees the intrinsics before Eigen does
//
#include "fmm/direct.hpp"
#include "fmm/elements.hpp"
#include "fmm/evaluator.hpp"
#include "fmm/kernels/biharmonic.hpp"
#include "fmm/kernels/biot_savart.hpp"
#include "fmm/kernels/cauchy.hpp"
#include "fmm/kernels/elasticity.hpp"
#include "fmm/kernels/gaussian.hpp"
#include "fmm/kernels/helmholtz.hpp"
#include "fmm/kernels/laplace.hpp"
#include "fmm/kernels/matern.hpp"
#include "fmm/kernels/maxwell.hpp"
#include "fmm/kernels/power_law.hpp"
#include "fmm/kernels/softened.hpp"
#include "fmm/kernels/spline.hpp"
#include "fmm/kernels/stokes.hpp"
#include "fmm/kernels/variable_width.hpp"
#include "fmm/kernels/yukawa.hpp"
#include "fmm/linear_operator.hpp"
#include "fmm/pairs_within.hpp"
//
#include "fmm/core/restore_macros.hpp"
