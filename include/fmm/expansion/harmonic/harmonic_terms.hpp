// How the terms of a harmonic expansion fall: the paper's local relaxation of θ.
#pragma once

#include <algorithm>

#include "fmm/expansion/family.hpp"
#include "fmm/simd/rough_log.hpp"

namespace fmm::inline FMM_ABI::detail {

/// A child's ball juts out of its parent's. Where a series converges more slowly than this, the
/// long series of the parent diverges there, and the shift between the two loses digits.
inline constexpr double slowest_ratio = 0.72;

/// The estimate for a kernel that falls as r^−power. The terms of each series fall as the pair's
/// ratio. Those that both series of a shift leave out fall as (4Rr/d²)^p / √(πp), which can be
/// slower for flat boxes side by side.
template <int Dim>
[[gnu::always_inline]] inline TermEstimate harmonic_term(const PairGeometry<Dim>& pair, float bits,
                                                         int power) {
  constexpr float steepest = 12;
  constexpr float corner_bits = 2.5F;  // √(πp), at the orders where those terms count
  const double radii = 4 * pair.target_radius * pair.source_radius;
  const double squared = pair.distance * pair.distance;
  if (pair.ratio > slowest_ratio || radii > slowest_ratio * squared) return {};
  float slope = std::min(-rough_log2(pair.ratio), steepest);
  float to_fall = bits;
  if (radii > pair.ratio * squared) {
    const float slower = std::min(-rough_log2(radii / squared), steepest);
    const bool decides = (bits - corner_bits) * slope > bits * slower;
    slope = decides ? slower : slope;
    to_fall -= decides ? corner_bits : 0;
  }
  const double nearest = pair.distance - std::min(pair.target_radius, pair.source_radius);
  return {Verdict::expand, to_fall / slope - 1,
          -static_cast<float>(power) * rough_log2(nearest) - bits, slope};
}

/// Over all directions, a spherical harmonic of degree n is 1/√(2n + 1) of its largest value.
inline TermEstimate in_space(TermEstimate term) {
  term.log_term -= rough_log2(2 * std::max(term.order, 0.0F) + 3) / 2;
  return term;
}

}  // namespace fmm::inline FMM_ABI::detail
