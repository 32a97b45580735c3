// The double-layer strengths of the Stokes and elasticity kernels.
#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <Eigen/Core>
#include <complex>
#include <type_traits>

#include "fmm/core/eigen_input.hpp"
#include "fmm/core/floating_point_mode.hpp"
#include "fmm/core/strengths.hpp"

namespace fmm::inline FMM_ABI {
namespace detail {

template <class Real, class Like>
using ComplexIf = std::conditional_t<Eigen::NumTraits<Like>::IsComplex, std::complex<Real>, Real>;

/// The upper triangle of g nᵀ + n gᵀ, row by row, for each point and right-hand side. They are in
/// double, since the evaluator is not known yet. `Given` is the real type of g and n.
template <class Given, class Entry, int Rows>
struct StressTensors : Eigen::Matrix<Entry, Rows, Eigen::Dynamic> {
  /// The rows do not tell it: one tensor in 3D has as many as two in 2D.
  Eigen::Index dim = 0;

  template <class Real>
  decltype(auto) for_evaluator(int evaluator_dim) const {
    require_digits<Real, Given>();
    if (dim != evaluator_dim) {
      fail("stresslets have normals of ", dim, " rows, but the evaluator is in ", evaluator_dim,
           "D");
    }
    return this->template cast<ComplexIf<Real, Entry>>();
  }
};

template <class Densities, class Normals>
auto stress_tensors(const Eigen::DenseBase<Densities>& g, const Eigen::DenseBase<Normals>& n) {
  static_assert(!Eigen::NumTraits<typename Normals::Scalar>::IsComplex,
                "fmm: normals must be real");
  using Given = std::common_type_t<typename Densities::RealScalar, typename Normals::Scalar>;
  using Entry = ComplexIf<double, typename Densities::Scalar>;
  constexpr int rows = Densities::RowsAtCompileTime;
  const Eigen::Index dim = n.rows();
  if ((dim != 2 && dim != 3) || g.rows() % dim != 0 || g.cols() != n.cols()) {
    fail("stresslets have densities of ", g.rows(), " x ", g.cols(), " and normals of ", n.rows(),
         " x ", n.cols(), ", but both must be Dim x N");
  }
  const EigenInput<Entry> densities(g);
  const EigenInput<double> normals(n);
  StressTensors<Given, Entry, rows == 2 || rows == 3 ? rows*(rows + 1) / 2 : Eigen::Dynamic>
      tensors;
  tensors.resize(g.rows() * (dim + 1) / 2, g.cols());
  tensors.dim = dim;
  Entry* entry = tensors.data();
  const auto density = densities.view();
  const auto normal = normals.view();
  for (Eigen::Index point = 0; point < g.cols(); ++point) {
    for (Eigen::Index first = 0; first < g.rows(); first += dim) {
      for (Eigen::Index i = 0; i < dim; ++i) {
        for (Eigen::Index j = i; j < dim; ++j) {
          *entry++ = density(first + i, point) * normal(j, point) +
                     normal(i, point) * density(first + j, point);
        }
      }
    }
  }
  return tensors;
}

template <class Forces, class Densities, class Normals>
auto with_stresslets(const std::remove_reference_t<Forces>& f, const Densities& g,
                     const Normals& n) {
  Strengths<Forces, decltype(stress_tensors(g, n)), DipoleKind::stresslet> strengths{f, {}};
  try {
    strengths.dipoles = in_standard_mode([&] { return stress_tensors(g, n); });
  } catch (...) {
    strengths.fault = std::current_exception();
  }
  return strengths;
}

}  // namespace detail

/// Stresslets of densities g and normals n, both Dim × N, for `Stokes`. They give the velocity
///   2D: −d (d·g)(d·n) / πr⁴,   3D: −3 d (d·g)(d·n) / 4πr⁵,
/// and the pressure
///   2D: (g·n / r² − 2 (d·g)(d·n) / r⁴) / π,   3D: (g·n / r³ − 3 (d·g)(d·n) / r⁵) / 2π.
/// For `Elasticity` they are the double layer, which at ν = ½ gives that velocity.
/// For k right-hand sides, g is (Dim·k) × N. Pass the result wherever forces go.
template <class Densities, class Normals>
auto stresslets(const Eigen::DenseBase<Densities>& g, const Eigen::DenseBase<Normals>& n) {
  return detail::with_stresslets<detail::Absent>({}, g, n);
}

/// A force f and a stresslet at each source, summed in one pass. The result refers to `f`.
template <class Forces, class Densities, class Normals>
auto stokeslets_and_stresslets(const Eigen::DenseBase<Forces>& f,
                               const Eigen::DenseBase<Densities>& g,
                               const Eigen::DenseBase<Normals>& n) {
  return detail::with_stresslets<typename Forces::Nested>(f.derived(), g, n);
}

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
