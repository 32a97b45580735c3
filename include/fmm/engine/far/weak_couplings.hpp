// What the weakly coupled sources add to local expansions, and to wide leaves.
#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <span>

#include "fmm/engine/far/pass_context.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Source boxes, with all that the targets need of them.
template <class Real, class Stored, int Dim>
struct FarSources {
  TreeView<Real, Dim> tree;
  const Real* strengths;
  const ExpansionStore<Stored, Dim>* multipoles;
  const Connectivity* rows;
};

/// Runs the worker's pending shifts, sorted by order so that the lanes of a panel need the same.
template <class Worker, class Batch, class Store>
void run_pending_shifts(Worker& worker, Batch& batch, const Store& locals) {
  std::array<Index, 257> starts{};
  for (const auto& shift : worker.pending) ++starts[shift.order + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  worker.sorted.resize(worker.pending.size());
  for (const auto& shift : worker.pending) worker.sorted[starts[shift.order]++] = shift;
  worker.pending.clear();
  for (const auto& [from, place, order] : worker.sorted) {
    batch.add(ShiftKind::multipole_to_local, *from, order, locals[place], order,
              offset_between(*from, locals[place]));
  }
  batch.flush();
}

/// M2L by `batch`, and P2L, into the places from `begin` to `end` of the subtree under `root`.
template <class Context, class Batch, class Sources>
void add_to_locals(const Context& context, typename Context::Worker& worker, Batch& batch,
                   std::span<const Sources> all_sources, const typename Context::Store& locals,
                   std::size_t root, std::size_t begin, std::size_t end) {
  // Enough to fill the lanes at each order, and few enough for the targets to stay in cache.
  const auto shifts_at_once =
      static_cast<std::size_t>(std::max(256, 2048 / context.channels.expansions()));
  {
    const Stopwatch watch(worker.times.far);
    for (std::size_t place = begin; place < end; ++place) {
      for (const Sources& sources : all_sources) {
        for (const Coupling& pair : (*sources.rows)[weak][box_in_subtree(root, place)]) {
          const auto* from = &(*sources.multipoles)[pair.source];
          __builtin_prefetch(from);
          worker.pending.push_back({from, static_cast<Index>(place), context.order_of(pair)});
        }
      }
      if (worker.pending.size() >= shifts_at_once || place + 1 == end) {
        run_pending_shifts(worker, batch, locals);
      }
    }
  }
  const Stopwatch watch(worker.times.wide_leaves);
  for (std::size_t place = begin; place < end; ++place) {
    for (const Sources& sources : all_sources) {
      for (const Coupling& pair : (*sources.rows)[particle_to_local][box_in_subtree(root, place)]) {
        worker.points.expand(Basis::source_to_local, sources.tree.coordinates, sources.strengths,
                             sources.tree.boxes[pair.source].blocks, locals[place],
                             context.order_of(pair));
      }
    }
  }
}

/// M2P into the outputs of the target leaves from `begin` to `end`.
template <class Context, class Sources, class Real, int Dim>
void add_to_wide_leaves(const Context& context, typename Context::Worker& worker,
                        std::span<const Sources> all_sources, TreeView<Real, Dim> targets,
                        std::size_t begin, std::size_t end, Real* outputs) {
  const Stopwatch watch(worker.times.wide_leaves);
  for (std::size_t leaf = begin; leaf < end; ++leaf) {
    for (const Sources& sources : all_sources) {
      for (const Coupling& pair : (*sources.rows)[multipole_to_particle][leaf]) {
        worker.points.evaluate(Basis::multipole_to_target, targets.coordinates, outputs,
                               targets.boxes[leaf].blocks, (*sources.multipoles)[pair.source],
                               context.order_of(pair));
      }
    }
  }
}

}  // namespace fmm::inline FMM_ABI::detail
