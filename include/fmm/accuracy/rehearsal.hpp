// The far field at the pilots alone, which takes only the boxes above their leaves.
//
// Beside the direct sums it shows the true error of the orders before the whole sum spends them.
#pragma once

#include <algorithm>
#include <bit>
#include <span>
#include <vector>

#include "fmm/accuracy/budget.hpp"
#include "fmm/accuracy/samples.hpp"
#include "fmm/core/short_sort.hpp"
#include "fmm/passes/weak_couplings.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The leaves of this rank's pilots and all boxes above them, in ascending order.
template <class Real, int Dim>
FMM_COMPACT std::vector<Index> boxes_above_pilots(const SampledTargets<Real, Dim>& samples) {
  std::vector<Index> boxes;
  for (const auto& own : samples.own) {
    for (Index box = own.leaf; box > 0 && own.sample < samples.pilots; box /= 2)
      boxes.push_back(box);
  }
  short_sort(boxes);
  boxes.erase(std::unique(boxes.begin(), boxes.end()), boxes.end());
  return boxes;
}

inline std::size_t place_among(std::span<const Index> boxes, Index box) {
  return static_cast<std::size_t>(std::lower_bound(boxes.begin(), boxes.end(), box) -
                                  boxes.begin());
}

/// Adds the far field of one right-hand side to the pilots' rows of `table`, from real `first` on.
/// The pairs of `boxes` must have their orders. `locals` is scratch.
template <class Family, class Stored, class Real, int Dim>
FMM_COMPACT void rehearse(PassContext<Family, Stored>& context,
                          std::span<const FarSources<Real, Dim>> sources,
                          const Side<Real, Dim>& targets, const SampledTargets<Real, Dim>& samples,
                          std::span<const Index> boxes, ExpansionStore<Real, Dim>& locals,
                          SampleTable& table, int first) {
  constexpr std::size_t block = block_size<Real>;
  locals.lay_out(context.family, targets, context.channels.expansions(), boxes.size(),
                 [&](std::size_t place) { return boxes[place]; });
  locals.clear();
  const std::size_t trunk_end = place_among(boxes, Index{2} << trunk_depth(targets.tree.depth));
  const std::array cuts{std::size_t{0}, trunk_end, (trunk_end + boxes.size()) / 2, boxes.size()};
  context.for_each(cuts.size() - 1, [&](std::size_t i, auto& worker) {
    worker.keeps_orders = true;  // the whole sum fills its panels otherwise
    add_to_locals(context, worker, i == 0, sources, locals, cuts[i], cuts[i + 1]);
  });
  context.for_each(1, [&](std::size_t, auto& worker) {
    for (std::size_t place = 1; place < boxes.size(); ++place) {
      if (std::bit_width(boxes[place]) > std::bit_width(boxes[place - 1])) worker.shifts.flush();
      context.shift_with_parent(ShiftKind::local_to_local, locals[place],
                                locals[place_among(boxes, boxes[place] / 2)], worker);
    }
    worker.shifts.flush();
    std::vector<Real> outputs;
    for (const auto& own : samples.own) {
      if (own.sample >= samples.pilots) continue;
      outputs.assign(context.channels.output_reals() * block, 0);
      PointArrays<Real> points{targets.tree.coordinates + own.place / block * block * Dim};
      if constexpr (Softens<Family>)
        points.squared_widths = targets.tree.squared_widths + own.place / block * block;
      add_to_targets<Stored>(worker, sources, locals[place_among(boxes, own.leaf)],
                             {own.leaf, points, outputs.data(), {0, 1}});
      for (int c = 0; c < context.channels.output_size; ++c) {
        table[own.sample][first + c] += outputs[c * block + own.place % block];
      }
    }
  });
}

}  // namespace fmm::inline FMM_ABI::detail
