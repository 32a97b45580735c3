#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <array>
#include <cmath>

#include "fmm/expansion/gaussian/grid.hpp"
#include "fmm/kernels/traits/formula.hpp"

namespace fmm {

/// G = exp(−r² / 2h²), in 2D and 3D. A point meets itself.
struct Gaussian {
  double h = 1;  ///< positive

  static constexpr bool singular = false;

  template <class T>
  T radial(T r2) const {
    using std::exp;
    return exp(r2 * (-0.5 / (h * h)));
  }
};

}  // namespace fmm

namespace fmm::inline FMM_ABI {

template <int Dim, class Real>
struct KernelTraits<Gaussian, Dim, Real> : detail::FormulaTraits<Gaussian, Dim> {
  KernelTraits(const Gaussian& kernel, int length_exponent)
      : detail::FormulaTraits<Gaussian, Dim>(kernel, length_exponent),
        width_(std::ldexp(kernel.h, -length_exponent)) {
    detail::check_parameter("Gaussian::h", kernel.h, 1e-150);
  }

  static constexpr bool may_vanish = true;

  double width() const { return width_; }
  detail::GaussGrid<Dim> grid(const std::array<double, Dim>& low,
                              const std::array<double, Dim>& high, double precision,
                              int derivatives) const {
    return {low, high, width_, precision, derivatives};
  }

 private:
  double width_;
};

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
