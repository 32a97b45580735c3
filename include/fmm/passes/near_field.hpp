// The near field: the direct sums of a plan.
#pragma once

#include <span>

#include "fmm/passes/coincident.hpp"
#include "fmm/passes/workspace.hpp"
#include "fmm/plan/plan.hpp"

namespace fmm::inline FMM_ABI::detail {

/// For the plan's targets, and these sources.
template <class Real, int Dim>
NearData<Real> near_data(const Plan<Real, Dim>& plan, const RequestTable<Real, Dim>& request,
                         const NearArithmetic& arithmetic, PointArrays<Real> sources,
                         const Real* strengths, Real* outputs) {
  const PointArrays<Real> targets = plan.targets().points.arrays();
  return {targets.coordinates,
          sources.coordinates,
          strengths,
          outputs,
          request.channels.block_columns,
          arithmetic.closest.value_or(ClosePairs{}),
          targets.squared_widths,
          sources.squared_widths};
}

/// Adds the pairs of a `schedule` to the outputs. Its threads call between_rows(), often.
template <class Real, int Dim>
void add_scheduled_pairs(const NearSchedule& schedule, const RequestTable<Real, Dim>& request,
                         const NearArithmetic& arithmetic, bool mutual, const NearData<Real>& data,
                         int threads, FunctionRef<void()> between_rows) {
  schedule.run(threads, [&](BlockRange targets, std::span<const BlockRange> runs) {
    request.add_near(arithmetic, mutual, data, targets, runs);
    between_rows();
  });
}

/// Adds the strong and the coincident couplings, with the plan's own sources and with foreign ones.
template <class Real, int Dim>
FMM_COMPACT void add_near_field(const Plan<Real, Dim>& plan, const RequestTable<Real, Dim>& request,
                                const NearArithmetic& arithmetic, Workspace<Real, Dim>& workspace) {
  const Stopwatch watch(workspace.times.near);
  Real* outputs = workspace.outputs.data();
  const auto add = [&](const NearSchedule& schedule, const Connectivity& rows,
                       TreeView<Real, Dim> sources, const Real* strengths, bool mutual,
                       FunctionRef<void()> between_rows) {
    add_scheduled_pairs(schedule, request, arithmetic, mutual,
                        near_data(plan, request, arithmetic, sources.points(), strengths, outputs),
                        plan.threads, between_rows);
    if (plan.kernel->facts.singular) return;
    add_coincident(request, rows, view_of(plan.targets()), sources, strengths, outputs);
  };
  const Real* own = workspace.own.strengths.data();
  const auto add_own = [&](FunctionRef<void()> poll) {
    add(plan.near, plan.rows, view_of(plan.sources), own, plan.mutual(), poll);
  };
  const auto nothing = [] {};
  if (!plan.foreign) return add_own(nothing);
  const auto& foreign = *plan.foreign;
  foreign.fetch_strengths(plan, own, request.channels.strength_reals(), workspace.foreign.strengths,
                          add_own);
  add(foreign.near, foreign.rows, foreign.view(), workspace.foreign.strengths.data(), false,
      nothing);
}

}  // namespace fmm::inline FMM_ABI::detail
