// Boxes whose points are all at one place. Only a kernel that is not singular sums them.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "fmm/expansion/operators/channels.hpp"
#include "fmm/near/near_sum.hpp"
#include "fmm/tree/connectivity.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The sum of real `c` of the strengths in `blocks`, which have `reals` a point.
template <class Real>
long double total_strength(const Real* strengths, std::size_t reals, std::size_t c,
                           BlockRange blocks) {
  constexpr std::size_t block = block_size<Real>;
  long double total = 0;
  for (std::size_t i = blocks.begin * block; i < blocks.end * block; ++i) {
    total += strengths[blocked_offset<Real>(i, reals) + c * block];
  }
  return total;
}

/// Adds G(0) times the total strength of each coincident source box to its targets, in linear time.
/// `sum` is one-sided.
template <class Traits, class Real, int Dim>
void add_coincident(const Traits& traits, NearFunction<Traits> sum, const Connectivity& rows,
                    TreeView<Real, Dim> targets, TreeView<Real, Dim> sources, const Real* strengths,
                    const Channels<Real, Dim>& channels, Real* outputs) {
  constexpr std::size_t block = block_size<Real>;
  if (traits.singular() || rows[coincident].entries() == 0) return;
  const std::size_t ins = channels.strength_reals();
  const std::array<Real, Dim * block> origin{};
  const BlockRange one_block{0, 1};
  std::vector<Real> total(ins * block, 0);
  std::vector<Real> result(channels.output_reals() * block);
  for (std::size_t target = 1; target < targets.boxes.size(); ++target) {
    if (rows[coincident][target].empty()) continue;
    for (std::size_t c = 0; c < ins; ++c) {
      long double strength = 0;
      for (const Coupling& pair : rows[coincident][target]) {
        strength += total_strength(strengths, ins, c, sources.boxes[pair.source].blocks);
      }
      total[c * block] = static_cast<Real>(strength);
    }
    std::fill(result.begin(), result.end(), Real{0});
    sum(traits, {origin.data(), origin.data(), total.data(), result.data(), channels.block_columns},
        one_block, {&one_block, 1});
    const BlockRange blocks = targets.boxes[target].blocks;
    for (std::size_t b = blocks.begin; b < blocks.end; ++b) {
      for (std::size_t k = 0; k < result.size(); ++k) outputs[b * result.size() + k] += result[k];
    }
  }
}

}  // namespace fmm::inline FMM_ABI::detail
