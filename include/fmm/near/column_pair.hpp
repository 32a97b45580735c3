// Exactly two right-hand sides, which the near sums take as one of twice the size.
//
// They are the parts of complex strengths for a real kernel. The terms of a pair of points then
// stay in registers for both, and the sum may run in float.
#pragma once

#include <array>
#include <optional>
#include <span>

#include "fmm/near/near_sum.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Traits for the near field alone. The skipped outputs of both columns come before all others.
template <class Traits>
struct ColumnPair : Traits {
  explicit ColumnPair(const Traits& traits) : Traits(traits) {}

  static constexpr int joined_columns = 2;

  template <Request R, int Parity, bool Reversed, class Terms, class Lanes>
  static void interact(const Terms& terms, const Lanes* strengths, Lanes* outputs) {
    constexpr int skipped = skipped_outputs<Traits>(R);
    constexpr int out = output_size<Traits>(R) - skipped;
    unroll<2>([&](auto column) {
      Lanes* kept = outputs + 2 * skipped + column * out;
      std::array<Lanes, skipped + out> own;
      FMM_UNROLLED
      for (int c = 0; c < skipped + out; ++c) own[c] = c < skipped ? Lanes(0) : kept[c - skipped];
      Traits::template interact<R, Parity, Reversed>(
          terms, strengths + column * strength_size<Traits>(R), own.data());
      FMM_UNROLLED
      for (int c = 0; c < out; ++c) kept[c] = own[skipped + c];
    });
  }

  auto simpler() const requires requires(const Traits& traits) { traits.simpler(); }
  {
    const auto one = Traits::simpler();
    using Both = ColumnPair<typename decltype(one)::value_type>;
    return one ? std::optional<Both>(Both(*one)) : std::nullopt;
  }
};

template <class Traits, auto Choose, int Steps, bool Mutual>
void sum_column_pair(const Traits& traits, const NearData<typename Traits::Real>& data,
                     BlockRange targets, std::span<const BlockRange> runs) {
  Choose(Steps, Mutual)(ColumnPair<Traits>(traits), data, targets, runs);
}

/// What Choose(steps, mutual) gives for `ColumnPair<Traits>`, as a function of `Traits`.
template <class Traits, auto Choose, int Steps = 0>
NearFunction<Traits> for_column_pair(int steps, bool mutual) {
  if constexpr (Steps < exact_steps<typename Traits::Real>) {
    if (steps > Steps) return for_column_pair<Traits, Choose, Steps + 1>(steps, mutual);
  }
  return mutual ? &sum_column_pair<Traits, Choose, Steps, true>
                : &sum_column_pair<Traits, Choose, Steps, false>;
}

}  // namespace fmm::inline FMM_ABI::detail
