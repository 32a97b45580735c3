// The kernels in space that Ewald's sum and the mesh can split into a short and a long range.
// Traits say so with `static SplitKernel split_kernel(const Kernel&)`, in the caller's units.
#pragma once

#include <cstdint>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

/// 1/r, (r² + width²)^−1/2, the cubic spline of that width, or exp(−r² / 2 width²).
struct SplitKernel {
  enum class Shape : std::uint8_t { coulomb, softened, spline, gaussian };

  Shape shape = Shape::coulomb;
  double width = 0;

  bool is_gaussian() const { return shape == Shape::gaussian; }
  double softening() const { return shape == Shape::softened ? width : 0; }
};

}  // namespace fmm::inline FMM_ABI::detail
