// The options and arrays of C as those of C++.
#pragma once

#include <fmm/simd/isa.hpp>  // first, so that it sees the intrinsics before Eigen does
//
#include <Eigen/Core>
#include <fmm/core/options.hpp>
#include <type_traits>

#include "plan.hpp"
#include "progress.hpp"

namespace fmm_c {

/// They refer to `given`.
inline fmm::Options options_of(const fmm_options& given, const fmm::Lattice& lattice) {
  fmm::Options options;
  options.tolerance = given.tolerance;
  if (given.theta != 0) options.theta = given.theta;
  if (given.order != 0) options.order = given.order;
  if (given.leaf_size != 0) options.leaf_size = given.leaf_size;
  if (given.threads != 0) options.threads = given.threads;
  options.parent_coupling = given.no_parent_coupling == 0;
  options.exchanged_criterion = given.no_exchanged_criterion == 0;
  options.order_per_pair = given.no_order_per_pair == 0;
  options.force_blas = given.force_blas != 0;
  options.check_accuracy = given.no_accuracy_check == 0;
  options.lattice = lattice;
  options.per_target = given.per_target != 0;
  if (given.progress != nullptr) options.progress = &relay_progress;
  options.progress_data = const_cast<fmm_options*>(&given);
  return options;
}

/// A quantity of `Size` components, in a type that shows whether it may have `Several` sides.
template <class Scalar, int Size, bool Several = false, class Double>
auto view(Strided<Double> array, std::size_t points, std::ptrdiff_t sides = 1) {
  using Stride = Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>;
  using Matrix = Eigen::Matrix<Scalar, (Size == 1 || Several ? Eigen::Dynamic : Size),
                               (Size == 1 && !Several ? 1 : Eigen::Dynamic)>;
  using Map =
      Eigen::Map<std::conditional_t<std::is_const_v<Double>, const Matrix, Matrix>, 0, Stride>;
  const auto data = reinterpret_cast<typename Map::PointerType>(array.data);
  if constexpr (Size == 1) {
    return Map(data, points, sides, Stride(array.component_stride, array.point_stride));
  } else {
    return Map(data, Size * sides, points, Stride(array.point_stride, array.component_stride));
  }
}

/// One number for each point. It is empty if `data` is null.
inline auto scalars(const double* data, std::size_t count) {
  const auto size = static_cast<Eigen::Index>(data != nullptr ? count : 0);
  return Eigen::Map<const Eigen::VectorXd>(data, size);
}

template <int Dim>
auto vectors(const double* data, std::size_t count) {
  return Eigen::Map<const Eigen::Matrix<double, Dim, Eigen::Dynamic>>(data, Dim, count);
}

template <int Dim>
fmm::Lattice lattice_of(const fmm_points& points) {
  if (points.period_count == 0) return {};
  return fmm::Lattice(vectors<Dim>(points.lattice, points.period_count));
}

}  // namespace fmm_c
