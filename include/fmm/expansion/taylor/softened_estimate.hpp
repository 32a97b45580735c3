// How the Taylor terms of the softened kernel fall, in closed form.
//
// With ρ² = d² + ε², its terms of degree n are those of 1/r at the distance ρ in one more
// dimension. So with W the sum of the radii they add at most (W/ρ)^n / ρ, and as in
// taylor_estimate.hpp (n + 1)^((Dim − 1)/2) times less, since two points seldom lie on one line
// with the centres.
#pragma once

#include <algorithm>

#include "fmm/expansion/pair_lanes.hpp"

namespace fmm::inline FMM_ABI::detail {

/// `log_epsilon` is log₂ ε. A pair that would need more than the `highest` order is opened.
template <int Dim, class T>
[[gnu::always_inline]] inline TermLine<T> softened_term(const PairShape<T>& pair, T bits,
                                                        float log_epsilon, float highest) {
  using std::max, std::min;
  constexpr float alignment = (Dim - 1) / 2.0F;
  constexpr float slowest = 0.1F;
  constexpr float steepest = 12;
  // log₂(ρ/d) = ½ log₂(1 + 4^x), from below and to 0.07.
  const T x = log_epsilon - pair.log_distance;
  const T knee = max(T(1.75F) - max(x, -x), T(0));
  const T softer = max(x, T(0)) + knee * knee * 0.16F;
  const T slope = min(softer - close_log2(pair.target_share + pair.source_share), T(steepest));
  // Newton's method for n · slope + alignment · log₂(n + 1) = bits, which rises to the root.
  const T safe = max(slope, T(slowest));
  T n = bits / (safe + 1.44F * alignment);
  for (int step = 0; step < 2; ++step) {
    const T next = n + 1.0F;
    n +=
        (bits - n * safe - alignment * close_log2(next)) * next / (safe * next + 1.44F * alignment);
  }
  // The slope is that of the secant over the next few degrees, which an evaluation may need.
  return {either(max(n - (highest + 1), slowest - slope) > T(0), T(no_order), n - 1.0F),
          -(pair.log_distance + softer + bits), safe + 1.44F * alignment / (n + 3.0F)};
}

}  // namespace fmm::inline FMM_ABI::detail
