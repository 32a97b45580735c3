#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <cmath>

#include "fmm/kernels/traits/potential.hpp"
#include "fmm/kernels/traits/softened.hpp"
#include "fmm/kernels/traits/split_kernel.hpp"

namespace fmm {

/// G = (r² + ε²)^−1/2, in 2D and 3D. A point meets itself, unless ε is 0.
struct Softened {
  double epsilon = 0;  ///< at least 0

  [[nodiscard]] bool singular() const { return epsilon == 0; }

  template <class T>
  T radial(T r2) const {
    using std::pow;
    return pow(r2 + epsilon * epsilon, -0.5);
  }
};

}  // namespace fmm

namespace fmm::inline FMM_ABI {

template <int Dim, class Real>
struct KernelTraits<Softened, Dim, Real> : detail::SoftenedTraits<Softened, Dim> {
  KernelTraits(const Softened& kernel, int length_exponent)
      : detail::SoftenedTraits<Softened, Dim>(kernel, length_exponent) {
    if (kernel.epsilon != 0) detail::check_parameter("Softened::epsilon", kernel.epsilon, 1e-150);
  }

  static detail::Potential potential(const Softened& kernel) {
    auto softened = detail::Potential::harmonic(3);
    softened.softening_length = kernel.epsilon;
    softened.has_convention = Dim == 3;
    return softened;
  }

  static detail::SplitKernel split_kernel(const Softened& kernel) {
    return {detail::SplitKernel::Shape::softened, kernel.epsilon};
  }
};

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
