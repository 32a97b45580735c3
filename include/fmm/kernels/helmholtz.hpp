#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <complex>
#include <limits>

#include "fmm/kernels/traits/waves.hpp"

namespace fmm {

/// G = (i/4) H₀⁽¹⁾(kr) in 2D, and e^ikr / 4πr in 3D. Strengths are real or complex, and values are
/// complex. The diagonal of the bounding box of the sources, or else that of the targets, must be
/// at most 600 wavelengths in 2D and 350 in 3D.
struct Helmholtz {
  /// The wavenumber, with Im k ≥ 0. It may be 0 in 3D only, and has no default.
  std::complex<double> k = std::numeric_limits<double>::quiet_NaN();
};

}  // namespace fmm

namespace fmm::inline FMM_ABI {

template <int Dim, class Real>
struct KernelTraits<Helmholtz, Dim, Real> : detail::WaveTraits<Dim, std::complex<double>> {
  KernelTraits(Helmholtz kernel, int length_exponent)
      : detail::WaveTraits<Dim, std::complex<double>>(detail::kappa_of(kernel.k), length_exponent) {
  }
};

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
