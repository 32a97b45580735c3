// The near field: the direct sums of a plan.
#pragma once

#include <span>

#include "fmm/engine/compiled_request.hpp"
#include "fmm/engine/near/coincident.hpp"
#include "fmm/engine/plan/plan.hpp"
#include "fmm/engine/workspace.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Sources, with their strong and coincident couplings.
template <class Real, int Dim>
struct NearSources {
  const NearSchedule& schedule;
  const Connectivity& rows;
  TreeView<Real, Dim> tree;
  const Real* strengths;
  bool mutual;
};

/// Any of the threads may call between_rows(), often.
template <class Traits, class Real, int Dim, class BetweenRows>
void add_near_field(const Plan<Traits>& plan, const CompiledRequest<Traits>& request, int steps,
                    const NearSources<Real, Dim>& sources, Workspace<Real, Dim>& workspace,
                    BetweenRows between_rows) {
  const Stopwatch watch(workspace.times.near);
  const NearData<Real> data{plan.targets().points.coordinates.data(), sources.tree.coordinates,
                            sources.strengths, workspace.outputs.data(), request.channels.columns};
  const NearFunction<Traits> sum = request.near(steps, sources.mutual);
  sources.schedule.run(plan.threads, [&](BlockRange targets, std::span<const BlockRange> runs) {
    sum(*plan.traits, data, targets, runs);
    between_rows();
  });
  add_coincident(*plan.traits, request.near(steps, false), sources.rows, view_of(plan.targets()),
                 sources.tree, sources.strengths, request.channels, data.outputs);
}

}  // namespace fmm::inline FMM_ABI::detail
