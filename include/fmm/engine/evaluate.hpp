// One evaluation from end to end: strengths in, the sums, outputs out.
#pragma once

#include <algorithm>
#include <limits>
#include <span>
#include <vector>

#include "fmm/accuracy/checked_sum.hpp"
#include "fmm/core/report.hpp"
#include "fmm/engine/operands.hpp"
#include "fmm/engine/reorder.hpp"
#include "fmm/periodic/ewald_sum.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Right-hand sides that share the terms of a near pair, and at a given order their shifts.
inline constexpr std::size_t columns_per_group = 8;

template <class Traits, int Dim>
FMM_COMPACT void add_ewald_sum(const Plan<Traits>& plan, const CompiledRequest<Traits>& request,
                               Workspace<double, Dim>& workspace) {
  const auto& channels = request.channels;
  const auto add_pairs = [&](const SourceBlocks& sources, double* outputs) {
    const std::array<double, Dim * block_size<double>> origin{};
    const BlockRange all{0, sources.blocks};
    request.near(exact_steps<double>, false)(
        *plan.traits,
        {origin.data(), sources.coordinates, sources.strengths, outputs, channels.block_columns},
        {0, 1}, {&all, 1});
  };
  EwaldSum<Dim>(*plan.periodic, request.asked, plan.sources.points, plan.targets().points,
                channels.strength_size, channels.output_size, channels.block_columns)
      .add(add_pairs, workspace.strengths.data(), workspace.outputs.data(), plan.threads);
}

/// The sums of a direct plan, or of one whose order is given: they need no budget.
template <bool WithFarField, class Site, class Traits, class Real, int Dim>
FMM_COMPACT OutputSizes add_unchecked(const Site& site, const CompiledRequest<Traits>& request,
                                      Workspace<Real, Dim>& workspace, Report& report) {
  const Plan<Traits>& plan = site.plan();
  clear_outputs(workspace.outputs, plan.threads);
  if (WithFarField || !plan.periodic) site.add_near_field(request, {exact_steps<Real>}, workspace);
  if constexpr (can_repeat<Traits> && WithFarField) {
    if (const auto remainder = remainder_of(site, request, workspace)) {
      remainder->add_to(workspace.outputs.data());
    }
  } else if constexpr (can_repeat<Traits>) {
    if (plan.periodic) add_ewald_sum(plan, request, workspace);
  }
  if constexpr (WithFarField) {
    if (plan.highest_orders[0] > 0) {
      FarField<Site> far(site, request.channels, 0, request.channels.block_columns, workspace);
      far.give_pairs_their_boxes_orders();
      far.go_up(0, false);
      report.order = far.go_down(0);
    }
  }
  return measure_outputs(site, workspace.outputs, request.channels.output_reals());
}

/// `exponents` are the `strength_exponents` of all ranks.
template <bool WithFarField, class Site, class Traits, class Input, class Real, int Dim>
FMM_COMPACT Report evaluate(const Site& site, CompiledRequest<Traits> request,
                            const Operands<Input>& operands, const std::vector<int>& exponents,
                            Workspace<Real, Dim>& workspace) {
  const Plan<Traits>& plan = site.plan();
  const OutputUnits units{plan.traits->factor(), plan.traits->length_power(), Traits::may_vanish};
  const auto& targets = plan.targets().points;
  auto& channels = request.channels;
  Report report;
  workspace.times = {};
  for (std::size_t first = 0; first < operands.columns; first += columns_per_group) {
    channels.block_columns =
        static_cast<int>(std::min(operands.columns - first, columns_per_group));
    const ColumnGroup group{first, channels.block_columns, &exponents[first],
                            plan.settings.length_exponent};
    {
      const Stopwatch watch(workspace.times.reorder);
      gather_strengths(std::span(operands.strengths), plan.sources.points, group, plan.threads,
                       workspace.strengths);
      workspace.outputs.reset(targets.original.size() * channels.output_reals());
    }
    const OutputSizes sizes = [&] {
      if constexpr (WithFarField) {
        if (plan.has_budget()) {
          return CheckedSum<Site>(site, request, workspace).run(report);
        }
      }
      return add_unchecked<WithFarField>(site, request, workspace, report);
    }();

    const Stopwatch watch(workspace.times.reorder);
    check_output_range(std::span(operands.outputs), std::span(sizes.largest), group, units);
    scatter_outputs(workspace.outputs, channels.output_size, targets, group, units, plan.threads,
                    std::span(operands.outputs));
  }
  if (plan.has_budget() ? !site.options().check_accuracy : plan.expansion.has_value()) {
    report.error = std::numeric_limits<double>::quiet_NaN();
  }
  return report;
}

}  // namespace fmm::inline FMM_ABI::detail
