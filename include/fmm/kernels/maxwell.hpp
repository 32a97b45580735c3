#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <complex>
#include <limits>

#include "fmm/kernels/traits/maxwell.hpp"

namespace fmm {

/// The field (I + ∇∇ᵀ/k²) J e^ikr / 4πr of currents J, real or complex and 3 × N. It is complex,
/// and `with_curl` adds its curl. In 3D only, with the limits of `Helmholtz`.
struct Maxwell {
  /// The wavenumber, with Im k ≥ 0. It must not be 0, and has no default.
  std::complex<double> k = std::numeric_limits<double>::quiet_NaN();
};

}  // namespace fmm

namespace fmm::inline FMM_ABI {

template <class Real>
struct KernelTraits<Maxwell, 3, Real> : detail::MaxwellTraits<3> {
  KernelTraits(Maxwell kernel, int length_exponent) : MaxwellTraits(kernel.k, length_exponent) {}
};

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
