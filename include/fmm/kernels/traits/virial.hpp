// The kernel whose Hessian gives the virial of Laplace charges, target by target.
//
// A strain changes 1/r by −d ⊗ d / r³ = ∇∇r − I/r. So with H the Hessian of the sum of −r/8π,
//   ∂E/∂ε = Σ q_i (½ tr H_i · I − H_i).
// That holds on a lattice too, mode by mode, where both kernels leave out the zero mode.
#pragma once

#include "fmm/kernels/biharmonic.hpp"
#include "fmm/kernels/traits/potential.hpp"

namespace fmm::inline FMM_ABI {
namespace detail {

/// `Biharmonic` in space. It has a periodic sum, of which only the Hessian has a meaning.
struct VirialKernel {};

}  // namespace detail

template <class Real>
struct KernelTraits<detail::VirialKernel, 3, Real> : KernelTraits<Biharmonic, 3, Real> {
  KernelTraits(const detail::VirialKernel&, int length_exponent)
      : KernelTraits<Biharmonic, 3, Real>({}, length_exponent) {}

  static detail::Potential potential(const detail::VirialKernel&) {
    detail::Potential distance = detail::Potential::kelvin(3, 0);
    distance.form = detail::Potential::Form::scalar;
    return distance;
  }
};

}  // namespace fmm::inline FMM_ABI
