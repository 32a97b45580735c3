// The far field: the upward pass, and then the downward one.
#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "fmm/engine/far/downward.hpp"
#include "fmm/engine/far/upward.hpp"
#include "fmm/engine/plan/plan.hpp"
#include "fmm/engine/workspace.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Calls pass(context) with the context that suits the plan: one that keeps the multipoles in
/// float if the tolerance and the strengths allow it, and if no scale or order leaves the range of
/// float.
template <class Traits, class Pass>
void with_pass_context(const Plan<Traits>& plan,
                       const Channels<typename Traits::Real, Traits::dim>& channels,
                       PhaseTimes& times, Pass pass) {
  using Family = typename Traits::Expansion;
  const int order = std::max(1, channels.order_of(plan.highest_orders, Family::max_order));
  const auto run = [&]<class Stored>(Stored) {
    PassContext<Family, Stored> context(*plan.expansion, channels, order, plan.threads);
    pass(context, Stored{});
    context.add_times_to(times);
  };
  if constexpr (shifts_in_float<Traits>(1)) {
    // Higher derivatives magnify the rounding of a shift.
    const double tolerance = plan.settings.tolerance / (channels.order_index > 1 ? 4 : 1);
    if (shifts_in_float<Traits>(tolerance) && plan.fits_float && !channels.few_sources &&
        order <= max_float_order(*plan.expansion)) {
      return run(float{});
    }
  }
  run(typename Traits::Real{});
}

/// Between the passes, meet_others(context, multipoles, sources) may add further `FarSources`.
template <class Traits, class Real, int Dim, class MeetOthers>
void add_far_field(const Plan<Traits>& plan, const Channels<Real, Dim>& channels,
                   Workspace<Real, Dim>& workspace, MeetOthers meet_others) {
  const Side<Real, Dim> sources{view_of(plan.sources), plan.source_series};
  const Side<Real, Dim> targets{view_of(plan.targets()), plan.target_series};
  const Real* strengths = workspace.strengths.data();
  with_pass_context(plan, channels, workspace.times, [&]<class Stored>(auto& context, Stored) {
    auto& multipoles = std::get<ExpansionStore<Stored, Dim>>(workspace.multipoles);
    upward_pass(context, sources, strengths, workspace.trunk, multipoles);
    std::vector<FarSources<Real, Stored, Dim>> all{
        {sources.tree, strengths, &multipoles, &plan.rows}};
    meet_others(context, multipoles, all);
    downward_pass(context, std::span(std::as_const(all)), targets, workspace.trunk,
                  workspace.outputs.data());
  });
}

}  // namespace fmm::inline FMM_ABI::detail
