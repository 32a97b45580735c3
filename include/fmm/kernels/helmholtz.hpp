#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <cmath>
#include <complex>
#include <limits>

#include "fmm/kernels/traits/waves.hpp"

namespace fmm {

/// G = (i/4) H₀⁽¹⁾(kr) in 2D, and e^ikr / 4πr in 3D. Strengths are real or complex, and values are
/// complex. The diagonal of the points' bounding box may be 600 wavelengths in 2D and 40 in 3D.
struct Helmholtz {
  /// The wavenumber, with Im k ≥ 0. It may be 0 in 3D only, and has no default.
  std::complex<double> k = std::numeric_limits<double>::quiet_NaN();
};

}  // namespace fmm

namespace fmm::inline FMM_ABI {

template <int Dim, class Real>
struct KernelTraits<Helmholtz, Dim, Real> : detail::WaveTraits<Dim, std::complex<double>> {
  KernelTraits(Helmholtz kernel, int length_exponent)
      : detail::WaveTraits<Dim, std::complex<double>>(kappa_of(kernel.k), length_exponent) {}

 private:
  static std::complex<double> kappa_of(std::complex<double> k) {
    if (!(std::isfinite(k.real()) && std::isfinite(k.imag()) && k.imag() >= 0)) {
      detail::fail("k is (", k.real(), ", ", k.imag(),
                   "), but must be finite, with an imaginary part that is not negative");
    }
    return {k.imag(), -k.real()};
  }
};

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
