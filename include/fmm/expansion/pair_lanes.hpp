// A well-separated pair as an estimate in closed form sees it: one, or one in each lane.
#pragma once

#include <algorithm>
#include <type_traits>

#include "fmm/core/pair.hpp"
#include "fmm/simd/rough_log.hpp"

namespace fmm::inline FMM_ABI::detail {

/// `PairGeometry` in numbers that float can hold. `T` is float, or a vector of floats.
template <class T>
struct PairShape {
  T ratio;
  T target_share, source_share;  ///< the radii over the distance
  T log_distance;
};

/// As `TermEstimate`. The order of a pair that must be opened is `no_order`.
template <class T>
struct TermLine {
  T order, log_term, bits_per_order;
};
inline constexpr float no_order = 1e6F;

using PairLanes = PairShape<Simd<float>>;
using TermLanes = TermLine<Simd<float>>;

template <int Dim>
PairShape<float> shape_of(const PairGeometry<Dim>& pair) {
  const double inverse = 1 / pair.distance;
  return {static_cast<float>(pair.ratio), static_cast<float>(pair.target_radius * inverse),
          static_cast<float>(pair.source_radius * inverse), rough_log2(pair.distance)};
}

inline TermEstimate estimate_of(const TermLine<float>& line) {
  if (!(line.order < no_order)) return {};
  return {Verdict::expand, line.order, line.log_term, line.bits_per_order};
}

/// xsimd::select, also for single numbers.
template <class Condition, class T>
T either(Condition holds, T then, T otherwise) {
  if constexpr (std::is_same_v<Condition, bool>) {
    return holds ? then : otherwise;
  } else {
    return xsimd::select(holds, then, otherwise);
  }
}

}  // namespace fmm::inline FMM_ABI::detail
