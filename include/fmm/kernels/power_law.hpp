#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <cmath>

#include "fmm/kernels/traits/formula.hpp"
#include "fmm/kernels/traits/potential.hpp"

namespace fmm {

/// G = r^−ν, in 2D and 3D. Pairs at distance zero are skipped, whatever ν is.
struct PowerLaw {
  double nu = 1;  ///< any finite number

  template <class T>
  T radial(T r2) const {
    using std::pow;
    return pow(r2, -nu / 2);
  }
};

}  // namespace fmm

namespace fmm::inline FMM_ABI {

template <int Dim, class Real>
struct KernelTraits<PowerLaw, Dim, Real> : detail::FormulaTraits<PowerLaw, Dim> {
  KernelTraits(const PowerLaw& kernel, int length_exponent)
      : detail::FormulaTraits<PowerLaw, Dim>(kernel, length_exponent) {
    detail::check_parameter("PowerLaw::nu", kernel.nu, -1e150);
  }

  static detail::Potential potential(const PowerLaw& kernel) {
    return detail::Potential::inverse_power(kernel.nu);
  }
};

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
