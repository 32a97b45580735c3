// One evaluation from end to end: strengths in, the sums, outputs out.
#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <memory>
#include <span>
#include <vector>

#include "fmm/accuracy/checked_sum.hpp"
#include "fmm/engine/operands.hpp"
#include "fmm/engine/reorder.hpp"
#include "fmm/plan/cost_model.hpp"
#include "fmm/plan/direct_plan.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Right-hand sides that share the terms of a near pair, and at a given order their shifts.
inline constexpr std::size_t columns_per_group = 8;

/// What the plan's own far field adds to a sum without a budget.
template <class Real, int Dim>
FMM_COMPACT std::vector<double> finish_without_budget(Evaluation<Real, Dim>& evaluation) {
  if (const auto& far_field = evaluation.plan->far_field) far_field->add_in_full(evaluation);
  return evaluation.outputs().sizes(0, evaluation.request.channels.output_reals()).largest;
}

/// With every digit, by the plan's near field or else by another `schedule`.
template <class Real, int Dim>
FMM_COMPACT std::vector<double> sum_directly(Evaluation<Real, Dim>& evaluation,
                                             const NearSchedule& schedule) {
  const SumPlan<Real, Dim>& plan = *evaluation.plan;
  auto& workspace = evaluation.workspace;
  const NearArithmetic exact{exact_steps<Real>};
  const Stopwatch watch(workspace.times.near);
  workspace.clear_outputs(plan.threads);
  add_scheduled_pairs(schedule, evaluation.request, exact, plan.mutual(),
                      near_data(plan, evaluation.request, exact, plan.sources.points.arrays(),
                                workspace.own.strengths.data(), workspace.outputs.data()),
                      plan.threads, [] {});
  return finish_without_budget(evaluation);
}

/// The plan's method, unless the direct sum costs less for these outputs.
template <class Real, int Dim>
FMM_COMPACT Method method_for(const Request& request, const SumPlan<Real, Dim>& plan,
                              const Options& options) {
  const bool may_choose = plan.method == Method::multipole && !plan.foreign;
  return may_choose && !CostModel<Real, Dim>(plan, options, request).multipole_pays()
             ? Method::direct
             : plan.method;
}

/// Whether either `GroupSum` takes every term with every digit.
template <class Real, int Dim>
bool sums_directly(const Evaluation<Real, Dim>& evaluation) {
  const SumPlan<Real, Dim>& plan = *evaluation.plan;
  return (!plan.expansions && !plan.has_budget) ||
         method_for(evaluation.request.asked, plan, evaluation.options) == Method::direct;
}

/// The `GroupSum` of `fmm::Direct`.
template <class Real, int Dim>
std::vector<double> direct_group_sum(Evaluation<Real, Dim>& evaluation, Report& report) {
  report.method = evaluation.plan->method;
  return sum_directly(evaluation, evaluation.plan->near);
}

/// The `GroupSum` of `fmm::Evaluator`.
template <class Real, int Dim>
FMM_COMPACT std::vector<double> fast_group_sum(Evaluation<Real, Dim>& evaluation, Report& report) {
  const SumPlan<Real, Dim>& plan = *evaluation.plan;
  const Options& options = evaluation.options;
  if (!plan.expansions && !plan.has_budget) return direct_group_sum(evaluation, report);
  if (method_for(evaluation.request.asked, plan, options) == Method::direct) {
    NearSchedule all_pairs;
    schedule_all_pairs(plan, all_pairs);
    return sum_directly(evaluation, all_pairs);
  }

  if (!plan.has_budget || !options.check_accuracy)
    report.error = report.worst_error = std::numeric_limits<double>::quiet_NaN();
  if (plan.has_budget) return CheckedSum<Real, Dim>(evaluation, report).run();

  // The caller has given the order.
  evaluation.workspace.clear_outputs(plan.threads);
  Passes<Real, Dim> passes(plan, evaluation.request, evaluation.workspace);
  passes.give_pairs_their_boxes_orders();
  passes.sum({.near = {exact_steps<Real>}});
  report.method = plan.method;
  report.order = passes.highest_order(0);
  return finish_without_budget(evaluation);
}

/// `exponents` are the `strength_exponents` of all processes.
template <class Real, int Dim, class Input>
FMM_COMPACT Report evaluate(GroupSum<Real, Dim> sum, const SumPlan<Real, Dim>& planned,
                            Options options, const Collective& ranks,
                            RequestTable<Real, Dim>& for_points, const Operands<Input>& operands,
                            const std::vector<int>& exponents, Workspace<Real, Dim>& workspace) {
  const KernelFacts& kernel = planned.kernel->facts;
  const OutputUnits units{kernel.factor, kernel.length_power, kernel.may_vanish};
  const auto adapted = planned.kernel->adapt(for_points, planned.targets().points);
  RequestTable<Real, Dim>& request = adapted ? *adapted : for_points;
  options.tolerance *= operands.tolerance_share;
  Report report;
  workspace.times = {};
  Watch watch(options, Stage::sum);
  std::unique_ptr<SumPlan<Real, Dim>> last_resort;
  for (std::size_t first = 0; first < operands.columns;) {
    const SumPlan<Real, Dim>& plan = last_resort ? *last_resort : planned;
    const auto& targets = plan.targets().points;
    const auto count = static_cast<int>(std::min(operands.columns - first, columns_per_group));
    const Portion portion(count / static_cast<double>(operands.columns - first));
    const ColumnGroup group{first, count, &exponents[first], plan.settings.length_exponent};
    for_points.channels.block_columns = request.channels.block_columns = count;
    {
      const Stopwatch timed(workspace.times.reorder);
      gather_strengths(std::span(operands.strengths), plan.sources.points, group, plan.threads,
                       workspace.own.strengths);
      request.weigh(workspace.own.strengths.data());
      workspace.outputs.reset(targets.original.size() * request.channels.output_reals());
    }
    Evaluation<Real, Dim> evaluation{&plan, options, request, workspace, ranks};
    evaluation.wants_virials = operands.virials != nullptr;
    const std::vector<double> largest = planned.amendment
                                            ? planned.amendment->sum(sum, evaluation, report)
                                            : sum(evaluation, report);
    if (largest.empty()) {
      last_resort = plan.far_field->last_resort(plan, options);
      continue;
    }

    const Stopwatch timed(workspace.times.reorder);
    check_output_range(std::span(operands.outputs), std::span(largest), group, units);
    scatter_outputs(workspace.outputs, request.channels.output_size, targets, group, units,
                    plan.threads, std::span(operands.outputs));
    if (evaluation.wants_virials)
      append_virials(evaluation.virials, group, units, *operands.virials);
    first += columns_per_group;
  }
  watch.finish();
  return report;
}

}  // namespace fmm::inline FMM_ABI::detail
