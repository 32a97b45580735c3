// The caller's strengths and outputs, as the engine sees them.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

/// One real of every point and right-hand side, in the caller's memory.
template <class T>
struct Component {
  T* data;
  std::ptrdiff_t point_stride;
  std::ptrdiff_t column_stride;
  int position;     ///< among a point's strengths or outputs
  int derivatives;  ///< 1 for a dipole or a gradient, 2 for a Hessian
  const char* name;
  int splits = 0;  ///< 1 if each complex column counts as two: its real and its imaginary part

  T& operator()(std::size_t point, std::size_t column) const {
    return data[static_cast<std::ptrdiff_t>(point) * point_stride +
                static_cast<std::ptrdiff_t>(column >> splits) * column_stride +
                static_cast<std::ptrdiff_t>(column & splits)];
  }
};

/// Of a symmetric 3 × 3 tensor, row by row.
using UpperTriangle = std::array<long double, 6>;

/// The caller's strengths and outputs.
template <class Input>
struct Operands {
  std::vector<Component<const Input>> strengths;
  std::vector<Component<Input>> outputs;
  std::size_t columns = 0;
  double tolerance_share = 1;  ///< of the tolerance, that this evaluation may use
  /// Unless it is null, it gets the virial of each right-hand side for which the method has one.
  std::vector<UpperTriangle>* virials = nullptr;
};

}  // namespace fmm::inline FMM_ABI::detail
