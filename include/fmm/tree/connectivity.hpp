// Finds the couplings of a whole pyramid, on threads.
#pragma once

#include <algorithm>
#include <vector>

#include "fmm/core/threads.hpp"
#include "fmm/tree/connector.hpp"
#include "fmm/tree/couplings.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Couples a pyramid of targets to the source trees under `source_roots`.
template <class Real, int Dim>
FMM_COMPACT void connect(const Pyramid<Real, Dim>& targets, TreeView<Real, Dim> sources,
                         const std::vector<Index>& source_roots, const CouplingRules& rules,
                         Judge<Dim> judge, int threads, Connectivity& rows,
                         const BatchJudge* batch_judge = nullptr) {
  const int task_level = std::max(targets.depth - 8, std::min(targets.depth / 2, 5));
  const Index tasks = Index{1} << task_level;
  if (targets.depth < 7) threads = 1;
  CouplingLogs logs;
  logs.fill({tasks + 1, threads});
  const std::size_t usual_pairs = targets.first_leaf() * std::size_t{Dim == 2 ? 16 : 64};
  for (const CouplingKind kind : {weak, strong}) logs[kind].expect(usual_pairs / threads);
  std::vector<Connector<Real, Dim>> connectors;
  connectors.reserve(threads);
  for (int thread = 0; thread < threads; ++thread) {
    connectors.emplace_back(view_of(targets), sources, rules, judge, batch_judge, logs, thread);
  }
  std::vector<BoxPair> roots;
  roots.reserve(source_roots.size());
  for (const Index root : source_roots) roots.push_back({1, root});
  std::vector<std::vector<BoxPair>> deferred(tasks);
  connectors[0].run(tasks, roots, deferred);
  Portion portion(0.7, tasks);
  parallel_for(tasks, threads, [&](std::size_t task, int thread) {
    connectors[thread].run(task, deferred[task], {});
    portion.advance();
  });

  const RowLog<Coupling> none;
  const auto mirror_of = [&](int kind) -> const RowLog<Coupling>& {
    if (!rules.mutual || kind == strong || kind == unresolved) return none;
    if (kind == particle_to_local) return logs[multipole_to_particle];
    return logs[kind == multipole_to_particle ? particle_to_local : kind];
  };
  for (int kind = 0; kind < coupling_kinds; ++kind) {
    rows[kind].assign(targets.boxes.size(), logs[kind], mirror_of(kind), threads);
    if (kind == weak || kind == strong) logs[kind] = {};
  }
  rows[strong].sort_each(threads);
}

}  // namespace fmm::inline FMM_ABI::detail
