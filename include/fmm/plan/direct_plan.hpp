// The plan of a direct sum.
#pragma once

#include <algorithm>

#include "fmm/plan/begin_plan.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Completes a plan that sums every pair directly, with the points in the caller's order.
template <class Traits, class Input>
FMM_COMPACT void plan_direct(const PointInput<Input>& input, Plan<Traits>& plan) {
  using Real = typename Traits::Real;
  constexpr int dim = Traits::dim;
  const auto copy = [&](MatrixView<const Input> from, const WidthInput& widths,
                        Pyramid<Real, dim>& to) {
    to.depth = 0;
    to.boxes.clear();
    read_points(from, plan.settings.length_exponent, plan.threads, to.points);
    read_widths(widths, plan.settings.length_exponent, to.points);
    find_places(to.points, plan.threads);
  };
  copy(input.sources, input.source_widths, plan.sources);
  if (input.targets) copy(*input.targets, input.target_widths, plan.separate_targets);

  // Tiles stand in for leaves.
  const Index target_blocks = plan.targets().points.blocks();
  const Index source_blocks = plan.sources.points.blocks();
  const auto tile = [](Index blocks, Index i) {
    const Index size = std::max<Index>(16, blocks / 1024);
    return BlockRange{std::min(blocks, i * size), std::min(blocks, (i + 1) * size)};
  };
  Index target_tiles = 0;
  while (tile(target_blocks, target_tiles).size() > 0) ++target_tiles;
  plan.near.build(
      target_tiles, [&](Index t) { return tile(target_blocks, t); },
      [&](Index t, auto visit) {
        for (Index s = plan.mutual() ? t : 0; tile(source_blocks, s).size() > 0; ++s) {
          visit(s, tile(source_blocks, s));
        }
      },
      plan.mutual(), plan.threads);
}

}  // namespace fmm::inline FMM_ABI::detail
