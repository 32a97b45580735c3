// What a loop over pairs works on.
#pragma once

#include <cstddef>
#include <optional>

#include "fmm/core/points.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The pairs that a sum in float leaves to double: those closer than either length.
struct ClosePairs {
  float share = 0;     ///< of the targets' radius, below which their offset is rounded too much
  float distance = 0;  ///< below which the rounding of their terms is too much
};

/// Arrays in the blocked layout of `PointSet`.
template <class Real>
struct NearData {
  const Real* targets;
  const Real* sources;
  const Real* strengths;
  Real* outputs;
  int columns;  ///< right-hand sides in the blocks of strengths and outputs
  ClosePairs closest{};
  const Real* target_widths = nullptr;  ///< squared, for a kernel that has them
  const Real* source_widths = nullptr;
};

/// Pairs that each have an offset, strengths and outputs of their own. Each array has one row of
/// `stride` numbers for each real, which is a whole number of vectors.
template <class Real>
struct SingleTerms {
  const Real* offsets;  ///< target − source, and then the pair's squared width
  const Real* strengths;
  Real* outputs;
  std::size_t count;
  std::size_t stride;
  int columns;
};

/// How the near field computes.
struct NearArithmetic {
  int steps;  ///< Newton steps after the hardware's estimates
  /// If this is set, a sum in double runs in float but for these pairs.
  std::optional<ClosePairs> closest = std::nullopt;
  double quadrature_error =
      0;  ///< what a term that is an integral may err by, relative to its size
};

}  // namespace fmm::inline FMM_ABI::detail
