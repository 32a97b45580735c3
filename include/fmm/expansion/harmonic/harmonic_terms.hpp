// How the terms of a harmonic expansion fall: the paper's local relaxation of θ.
#pragma once

#include <algorithm>

#include "fmm/expansion/family.hpp"
#include "fmm/simd/rough_log.hpp"

namespace fmm::inline FMM_ABI::detail {

/// A child's ball juts out of its parent's. Where a series converges more slowly than this, a long
/// series of the parent diverges there, and the shift between the two loses digits. A series for
/// few bits has digits to spare.
template <class T>
T slowest_ratio(T bits) {
  return either(bits < T(7), T(0.85F), T(0.72F));
}

/// The estimate for a kernel that falls as r^−power. The terms of each series fall as the pair's
/// ratio. Those that both series of a shift leave out fall as (4Rr/d²)^p / √(πp), which can be
/// slower for flat boxes side by side.
template <class T>
[[gnu::always_inline]] inline TermLine<T> harmonic_term(const PairShape<T>& pair, T bits,
                                                        float power) {
  using std::max, std::min;
  constexpr float steepest = 12;
  constexpr float corner_bits = 2.5F;  // √(πp), at the orders where those terms count
  const T radii = 4.0F * pair.target_share * pair.source_share;
  const T of_series = min(-close_log2(pair.ratio), T(steepest));
  const T of_corner = min(-close_log2(radii), of_series);
  const auto corner_decides = (bits - corner_bits) * of_series > bits * of_corner;
  const T slope = max(either(corner_decides, of_corner, of_series), T(0.125F));
  const T order = either(corner_decides, bits - corner_bits, bits) / slope - 1.0F;
  const T log_nearest =
      pair.log_distance + close_log2(1.0F - min(pair.target_share, pair.source_share));
  return {either(max(pair.ratio, radii) > slowest_ratio(bits), T(no_order), order),
          -power * log_nearest - bits, slope};
}

/// Over all directions, a spherical harmonic of degree n is 1/√(2n + 1) of its largest value.
template <class Term>
Term in_space(Term term) {
  using std::max;
  term.log_term -= close_log2(2.0F * max(term.order, decltype(term.order)(0)) + 3.0F) * 0.5F;
  return term;
}

}  // namespace fmm::inline FMM_ABI::detail
