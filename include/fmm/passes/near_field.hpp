// The near field: the direct sums of a plan.
#pragma once

#include <span>

#include "fmm/kernels/operators/compiled_request.hpp"
#include "fmm/passes/coincident.hpp"
#include "fmm/passes/workspace.hpp"
#include "fmm/plan/plan.hpp"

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

template <class Traits, class Real, int Dim>
NearSources<Real, Dim> own_near_sources(const Plan<Traits>& plan,
                                        const Workspace<Real, Dim>& workspace) {
  return {plan.near, plan.rows, view_of(plan.sources), workspace.strengths.data(), plan.mutual()};
}

template <class Traits, class Real, int Dim>
NearData<Real> near_data(const Plan<Traits>& plan, const CompiledRequest<Traits>& request,
                         const NearArithmetic& arithmetic, const NearSources<Real, Dim>& sources,
                         Workspace<Real, Dim>& workspace) {
  return {plan.targets().points.coordinates.data(),
          sources.tree.coordinates,
          sources.strengths,
          workspace.outputs.data(),
          request.channels.block_columns,
          arithmetic.closest.value_or(ClosePairs{}),
          plan.targets().points.squared_widths.data(),
          sources.tree.squared_widths};
}

/// Any of the threads may call between_rows(), often.
template <class Traits, class Real, int Dim, class BetweenRows>
void add_near_field(const Plan<Traits>& plan, const CompiledRequest<Traits>& request,
                    const NearArithmetic& arithmetic, const NearSources<Real, Dim>& sources,
                    Workspace<Real, Dim>& workspace, BetweenRows between_rows) {
  const Stopwatch watch(workspace.times.near);
  const NearData<Real> data = near_data(plan, request, arithmetic, sources, workspace);
  const NearFunction<Traits> sum = request.near(arithmetic, sources.mutual);
  sources.schedule.run(plan.threads, [&](BlockRange targets, std::span<const BlockRange> runs) {
    sum(*plan.traits, data, targets, runs);
    between_rows();
  });
  add_coincident(*plan.traits, request.near(exact_steps<Real>, false), sources.rows,
                 view_of(plan.targets()), sources.tree, sources.strengths, request.channels,
                 data.outputs);
}

}  // namespace fmm::inline FMM_ABI::detail
