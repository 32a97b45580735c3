#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <cmath>

#include "fmm/kernels/traits/matern.hpp"
#include "fmm/kernels/traits/potential.hpp"

namespace fmm {

/// The Matérn covariance, in 2D and 3D. With s = √(2ν) r / length, G is e^−s times 1, 1 + s or
/// 1 + s + s²/3. A point meets itself.
struct Matern {
  double nu = 1.5;    ///< 0.5, 1.5 or 2.5
  double length = 1;  ///< positive
};

}  // namespace fmm

namespace fmm::inline FMM_ABI {

template <int Dim, class Real>
struct KernelTraits<Matern, Dim, Real> : detail::MaternTraits<Dim> {
  KernelTraits(const Matern& kernel, int length_exponent)
      : detail::MaternTraits<Dim>(kernel.nu, kernel.length, length_exponent) {}

  static detail::Potential potential(const Matern& kernel) {
    const double rate = std::sqrt(2 * kernel.nu) / kernel.length;
    return {.weight = std::pow(rate / 2, 2 * kernel.nu) / std::tgamma(kernel.nu),
            .power = -kernel.nu,
            .screening_rate = rate};
  }
};

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
