// Point torques, for the Stokes and elasticity kernels.
#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <Eigen/Core>

#include "fmm/core/strengths.hpp"

namespace fmm::inline FMM_ABI {

/// Rotlets of torques t: a vector of length N in 2D, and 3 × N in 3D. They give the velocity
///   2D: t (−d_y, d_x) / 4πr²,   3D: t × d / 8πr³,
/// and no pressure. Pass the result wherever forces go. It refers to `t`, which must outlive it.
template <class Torques>
auto rotlets(const Eigen::DenseBase<Torques>& t) {
  return detail::Strengths<detail::Absent, typename Torques::Nested, detail::DipoleKind::rotlet>{
      {}, t.derived()};
}

/// A force f and a torque t at each source, summed in one pass. The result refers to both.
template <class Forces, class Torques>
auto stokeslets_and_rotlets(const Eigen::DenseBase<Forces>& f, const Eigen::DenseBase<Torques>& t) {
  return detail::Strengths<typename Forces::Nested, typename Torques::Nested,
                           detail::DipoleKind::rotlet>{f.derived(), t.derived()};
}

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
