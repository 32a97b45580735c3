// The downward pass: local expansions, from the root to the leaves' points.
#pragma once

#include <span>

#include "fmm/passes/pass_context.hpp"
#include "fmm/passes/weak_couplings.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Adds the far field of `sources` to `outputs`. `trunk` is scratch.
template <class Family, class Stored, class Real, int Dim>
FMM_COMPACT void downward_pass(PassContext<Family, Stored>& context,
                               std::span<const FarSources<Real, Dim>> sources,
                               const Side<Real, Dim>& targets, ExpansionStore<Real, Dim>& trunk,
                               Real* outputs) {
  constexpr ShiftKind kind = ShiftKind::local_to_local;
  const int trunk_levels = trunk_depth(targets.tree.depth);
  const int height = targets.tree.depth - trunk_levels;
  const std::size_t branches = std::size_t{1} << trunk_levels;
  const std::size_t leaves = std::size_t{1} << height;

  context.prepare(trunk, targets, 1, trunk_levels);
  const std::size_t grain = std::min<std::size_t>(2 * branches, 16);
  context.for_each(2 * branches / grain, [&](std::size_t i, auto& worker) {
    add_to_locals(context, worker, true, sources, trunk, i * grain, (i + 1) * grain);
  });
  for (int level = 1; level <= trunk_levels; ++level) {
    context.shift_level(kind, trunk, level, &PhaseTimes::downward);
  }

  context.for_each(branches, [&](std::size_t i, auto& worker) {
    const std::size_t root = branches + i;
    const auto& branch = worker.branch;
    context.prepare(worker.branch, targets, root, height);
    copy_expansions(trunk[root], branch[1], context.channels.expansions());
    add_to_locals(context, worker, false, sources, branch, 2, 2 * leaves);

    const Stopwatch watch(worker.times.downward);
    for (std::size_t first = 2; first <= leaves; first *= 2) {
      context.shift_with_parents(kind, branch, first, 2 * first, worker);
    }
    for (std::size_t place = leaves; place < 2 * leaves; ++place) {
      const Index leaf = branch.box(place);
      add_to_targets<Stored>(
          worker, sources, branch[place],
          {leaf, targets.tree.points(), outputs, targets.tree.boxes[leaf].blocks});
    }
  });
}

}  // namespace fmm::inline FMM_ABI::detail
