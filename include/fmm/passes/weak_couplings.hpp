// What the weakly coupled sources add to local expansions, and to wide leaves.
#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <span>
#include <utility>

#include "fmm/passes/far_sources.hpp"
#include "fmm/passes/pass_context.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Runs the worker's pending shifts, sorted by order so that the lanes of a panel need the same.
template <class Worker, class Batch, class Store>
void run_pending_shifts(Worker& worker, Batch& batch, const Store& locals) {
  std::array<Index, 257> starts{};
  for (auto& shift : worker.pending) {
    shift.order = std::min(shift.order, shift.from->order);
    ++starts[shift.order + 1];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  worker.sorted.resize(worker.pending.size());
  for (const auto& shift : worker.pending) worker.sorted[starts[shift.order]++] = shift;
  worker.pending.clear();
  int last = 0;
  for (const auto& [from, place, order] : worker.sorted) {
    if (std::exchange(last, order) != order && worker.keeps_orders) batch.flush();
    batch.add(ShiftKind::multipole_to_local, *from, order, locals[place], order,
              offset_between(*from, locals[place]));
  }
  batch.flush();
}

/// M2L and P2L into the places of `locals` from `begin` to `end`. A few pairs of the trunk can make
/// up a whole result, so they shift in full precision.
template <class Family, class Stored, class Real, int Dim>
void add_to_locals(const PassContext<Family, Stored>& context,
                   typename PassContext<Family, Stored>::Worker& worker, bool in_trunk,
                   std::span<const FarSources<Real, Dim>> all_sources,
                   const ExpansionStore<Real, Dim>& locals, std::size_t begin, std::size_t end) {
  // Enough to fill the lanes at each order, and few enough for the targets to stay in cache.
  const auto shifts_at_once =
      static_cast<std::size_t>(std::max(256, 2048 / context.channels.expansions()));
  {
    const Stopwatch watch(worker.times.far);
    for (std::size_t place = begin; place < end; ++place) {
      for (const auto& sources : all_sources) {
        const auto& multipoles = sources.work->template multipoles_in<Stored>();
        sources.for_each_pair(weak, locals.box(place), [&](const Coupling& pair, int order) {
          const auto* from = &multipoles[pair.source];
          // Hundreds of images would all round one multipole alike.
          if (in_trunk && sources.trunk != nullptr &&
              sources.originals[pair.source] < sources.trunk->places()) {
            order = std::min({order, from->order, locals[place].order});
            return worker.shifts.add(ShiftKind::multipole_to_local,
                                     (*sources.trunk)[sources.originals[pair.source]], order,
                                     locals[place], order, offset_between(*from, locals[place]));
          }
          __builtin_prefetch(from);
          worker.pending.push_back(
              {from, static_cast<Index>(place), std::min(order, locals[place].order)});
        });
      }
      if (worker.pending.size() < shifts_at_once && place + 1 < end) continue;
      worker.shifts.flush();
      if constexpr (!std::is_same_v<Stored, Real>) {
        if (!in_trunk) run_pending_shifts(worker, *worker.narrow_shifts, locals);
      }
      run_pending_shifts(worker, worker.shifts, locals);
    }
  }
  const Stopwatch watch(worker.times.wide_leaves);
  for (std::size_t place = begin; place < end; ++place) {
    for (const auto& sources : all_sources) {
      sources.for_each_pair(
          particle_to_local, locals.box(place), [&](const Coupling& pair, int order) {
            worker.points.expand(Basis::source_to_local, sources.tree.points(), sources.strengths,
                                 sources.tree.boxes[pair.source].blocks, locals[place],
                                 std::min(order, locals[place].order));
          });
    }
  }
}

/// Some blocks of the targets in one leaf, and their outputs.
template <class Real>
struct LeafTargets {
  Index leaf;
  PointArrays<Real> points;
  Real* outputs;
  BlockRange blocks;
};

/// L2P from the leaf's local expansion, and M2P if the leaf is wide.
template <class Stored, class Worker, class Real, int Dim>
void add_to_targets(Worker& worker, std::span<const FarSources<Real, Dim>> all_sources,
                    const Slot<Real, Dim>& local, const LeafTargets<Real>& targets) {
  if (local.order > 0) {
    worker.points.evaluate(Basis::local_to_target, targets.points, targets.outputs, targets.blocks,
                           local, local.order);
  }
  for (const auto& sources : all_sources) {
    sources.for_each_pair(
        multipole_to_particle, targets.leaf, [&](const Coupling& pair, int order) {
          const auto& from = sources.work->template multipoles_in<Stored>()[pair.source];
          worker.points.evaluate(Basis::multipole_to_target, targets.points, targets.outputs,
                                 targets.blocks, from, std::min(order, from.order));
        });
  }
}

}  // namespace fmm::inline FMM_ABI::detail
