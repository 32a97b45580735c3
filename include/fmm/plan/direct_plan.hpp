// The schedule of a direct sum.
#pragma once

#include <algorithm>

#include "fmm/plan/plan.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Has every target meet every source. Tiles of points stand in for leaves.
template <class Real, int Dim>
FMM_COMPACT void schedule_all_pairs(const Plan<Real, Dim>& plan, NearSchedule& schedule) {
  const Index target_blocks = plan.targets().points.blocks();
  const Index source_blocks = plan.sources.points.blocks();
  const auto tile = [](Index blocks, Index i) {
    const Index size = std::max<Index>(16, blocks / 1024);
    return BlockRange{std::min(blocks, i * size), std::min(blocks, (i + 1) * size)};
  };
  Index target_tiles = 0;
  while (tile(target_blocks, target_tiles).size() > 0) ++target_tiles;
  schedule.build(
      target_tiles, [&](Index t) { return tile(target_blocks, t); },
      [&](Index t, auto visit) {
        for (Index s = plan.mutual() ? t : 0; tile(source_blocks, s).size() > 0; ++s) {
          visit(s, tile(source_blocks, s));
        }
      },
      plan.mutual(), plan.threads);
}

}  // namespace fmm::inline FMM_ABI::detail
