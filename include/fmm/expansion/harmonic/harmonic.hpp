// The family of harmonic functions in either dimension.
#pragma once

#include <type_traits>

#include "fmm/expansion/harmonic/complex_series.hpp"
#include "fmm/expansion/harmonic/solid_harmonics.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Expands −log r in 2D, where each field is the real part of two reals, and 1/r in 3D.
template <class Real, int Dim>
using Harmonic =
    std::conditional_t<Dim == 2, ComplexSeries<Real, Singularity::logarithm>, SolidHarmonics<Real>>;

}  // namespace fmm::inline FMM_ABI::detail
