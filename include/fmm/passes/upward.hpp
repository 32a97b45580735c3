// The upward pass: multipole expansions, from the leaves' points to the root.
#pragma once

#include "fmm/passes/pass_context.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Fills `multipoles`, whose places are the numbers of the source boxes. `trunk` gets those
/// of its boxes too.
template <class Family, class Stored, class Real, int Dim>
FMM_COMPACT void upward_pass(PassContext<Family, Stored>& context, const Side<Real, Dim>& sources,
                             const Real* strengths, ExpansionStore<Real, Dim>& trunk,
                             ExpansionStore<Stored, Dim>& multipoles) {
  constexpr ShiftKind kind = ShiftKind::multipole_to_multipole;
  const int count = context.channels.expansions();
  const int trunk_levels = trunk_depth(sources.tree.depth);
  const int height = sources.tree.depth - trunk_levels;
  const std::size_t branches = std::size_t{1} << trunk_levels;
  const std::size_t leaves = std::size_t{1} << height;
  multipoles.lay_out(context.family, sources, count, sources.tree.boxes.size(),
                     [](std::size_t box) { return box; });
  context.prepare(trunk, sources, 1, trunk_levels);

  context.for_each(branches, [&](std::size_t i, auto& worker) {
    const Stopwatch watch(worker.times.upward);
    const std::size_t root = branches + i;
    const auto& branch = worker.branch;
    context.prepare(worker.branch, sources, root, height);
    for (std::size_t place = leaves; place < 2 * leaves; ++place) {
      if (branch[place].order == 0) continue;
      worker.points.expand(Basis::source_to_multipole, sources.tree.points(), strengths,
                           sources.tree.boxes[box_in_subtree(root, place)].blocks, branch[place],
                           branch[place].order);
    }
    for (std::size_t first = leaves; first > 1; first /= 2) {
      context.shift_with_parents(kind, branch, first, 2 * first, worker);
    }
    for (std::size_t place = 2; place < 2 * leaves; ++place) {
      copy_expansions(branch[place], multipoles[box_in_subtree(root, place)], count);
    }
    copy_expansions(branch[1], trunk[root], count);
  });

  for (int level = trunk_levels; level > 0; --level) {
    context.shift_level(kind, trunk, level, &PhaseTimes::upward);
  }
  for (std::size_t box = 1; box < 2 * branches; ++box) {
    copy_expansions(trunk[box], multipoles[box], count);
  }
}

}  // namespace fmm::inline FMM_ABI::detail
