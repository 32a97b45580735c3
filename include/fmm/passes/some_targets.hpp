// The far field at a few targets, which takes only the boxes above their leaves.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "fmm/core/short_sort.hpp"
#include "fmm/passes/passes.hpp"

namespace fmm::inline FMM_ABI::detail {

/// One of a plan's targets.
struct TargetPlace {
  Index place;  ///< among the targets
  Index leaf;   ///< the box that holds it
};

/// The leaves of some targets and all boxes above them, in ascending order.
class BoxesAbove {
 public:
  FMM_COMPACT explicit BoxesAbove(std::span<const TargetPlace> targets) {
    for (const TargetPlace& target : targets) {
      for (Index box = target.leaf; box > 0; box /= 2) boxes_.push_back(box);
    }
    short_sort(boxes_);
    boxes_.erase(std::unique(boxes_.begin(), boxes_.end()), boxes_.end());
  }

  std::span<const Index> boxes() const { return boxes_; }

  /// How many of them come before `box`.
  std::size_t place_of(std::size_t box) const {
    return static_cast<std::size_t>(std::lower_bound(boxes_.begin(), boxes_.end(), box) -
                                    boxes_.begin());
  }

 private:
  std::vector<Index> boxes_;
};

/// The outputs that `Passes::sum` would add to each target in turn, for one right-hand side. The
/// multipoles must be formed, and the pairs of the boxes `above` must have their orders.
template <class Real, int Dim>
FMM_COMPACT std::vector<double> far_field_at(std::span<const TargetPlace> targets,
                                             const BoxesAbove& above, Passes<Real, Dim>& passes,
                                             int added_to_locals) {
  constexpr std::size_t block = block_size<Real>;
  const auto& channels = passes.channels();
  const Side<Real, Dim> side = passes.target_side(added_to_locals);
  ExpansionStore<Dim> locals;
  locals.hold(above.boxes());
  locals.lay_out_zeros(side, channels.expansions());

  const std::size_t trunk_end = above.place_of(std::size_t{2} << trunk_depth(side.tree.depth));
  const std::array cuts{std::size_t{0}, trunk_end, (trunk_end + locals.places()) / 2,
                        locals.places()};
  const auto across = [&](std::size_t i, Worker<Real, Dim>& worker) {
    worker.add_weak_couplings(passes.sources(), locals, cuts[i], cuts[i + 1],
                              {.is_precise = i == 0, .keeps_orders = true});
  };
  std::vector<double> sums;
  const auto down = [&](std::size_t, Worker<Real, Dim>& worker) {
    for (std::size_t first = 2; first < side.tree.boxes.size(); first *= 2) {
      worker.shift_with_parents(
          ShiftKind::local_to_local, locals, above.place_of(first), above.place_of(2 * first),
          [&](std::size_t place) { return above.place_of(locals.box(place) / 2); });
    }
    Buffer<Real> outputs;
    for (const auto [place, leaf] : targets) {
      outputs.reset_to_zero(channels.output_reals() * block);
      const std::size_t first = place / block * block;
      PointArrays<Real> points{side.tree.coordinates + first * Dim};
      if (side.tree.squared_widths != nullptr)
        points.squared_widths = side.tree.squared_widths + first;
      worker.add_to_targets(passes.sources(), leaf, locals[above.place_of(leaf)], points, {0, 1},
                            outputs.data());
      for (int c = 0; c < channels.output_size; ++c)
        sums.push_back(outputs[c * block + place % block]);
    }
  };
  passes.for_each(cuts.size() - 1, across, false);
  passes.for_each(1, down, false);
  return sums;
}

}  // namespace fmm::inline FMM_ABI::detail
