// Boxes whose points are all at one place. Only a kernel that is not singular sums them.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "fmm/kernels/operators/kernel_table.hpp"
#include "fmm/simd/fast_math.hpp"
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
template <class Real, int Dim>
FMM_COMPACT void add_coincident(const RequestTable<Real, Dim>& request, const Connectivity& rows,
                                TreeView<Real, Dim> targets, TreeView<Real, Dim> sources,
                                const Real* strengths, Real* outputs) {
  constexpr std::size_t block = block_size<Real>;
  if (rows[coincident].entries() == 0) return;
  const auto& channels = request.channels;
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
    request.add_near({exact_steps<Real>}, false,
                     {origin.data(),
                      origin.data(),
                      total.data(),
                      result.data(),
                      channels.block_columns,
                      {},
                      origin.data(),
                      origin.data()},
                     one_block, {&one_block, 1});
    const BlockRange blocks = targets.boxes[target].blocks;
    for (std::size_t b = blocks.begin; b < blocks.end; ++b) {
      for (std::size_t k = 0; k < result.size(); ++k) outputs[b * result.size() + k] += result[k];
    }
  }
}

}  // namespace fmm::inline FMM_ABI::detail
