// The multipole method, at the precision that the budgets pay for.
//
// The estimates decide how the pairs share a budget. A rehearsal, which is the same sum at the
// pilots alone, measures what that gives, and the slack of all shares is set to meet the aim.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "fmm/accuracy/arithmetic.hpp"
#include "fmm/accuracy/orders.hpp"
#include "fmm/accuracy/slack_search.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Real, int Dim>
class TreeFarField final : public FarField {
 public:
  /// It adds the near field, and serves one attempt with a coupled plan.
  FMM_COMPACT explicit TreeFarField(Evaluation<Real, Dim>& evaluation)
      : evaluation_(evaluation),
        plan_(*evaluation.plan),
        passes_(plan_, evaluation.request, evaluation.workspace),
        arithmetic_(evaluation),
        pilots_(own_pilots()),
        above_pilots_(pilots_) {
    for (int column = std::ssize(evaluation.budgets) - 1; column >= 0; --column) {
      arithmetic_.consider(evaluation.budgets[column], measure_strengths(column));
    }
    near_arithmetic_ = arithmetic_.for_near_field();
    passes_.near(near_arithmetic_);
    evaluation.add_known_terms();
    near_ = evaluation.outputs_at_samples();
  }

  /// The near field at the samples.
  const SampleTable& near() const { return near_; }

  FMM_COMPACT bool rehearse(int column, SampleTable& sums) override {
    if (!plan_.has_far_pairs()) return true;
    if (!orders_) start(column, -evaluation_.tighter);
    const Budget& budget = evaluation_.budgets[column];
    const Needs needs = orders_->for_pilots();
    add_at_pilots(budget, sums);
    const Excess seen = budget.excess(sums, plan_.samples.pilot_weights());
    if (orders_->trusts_symmetry && budget.vanishes(seen.output) && seen.over_aim > 1) {
      orders_->trusts_symmetry = false;
      return false;
    }
    Precision& precision = orders_->precision;
    const auto verdict = search_.step(seen, std::sqrt(needs.squared_error), precision.float_shifts);
    if (search_.useful_slack() == orders_->slack) useful_orders_ = precision.added_to_multipoles;
    const bool leaves_float = verdict == SlackSearch::stalled && precision.float_shifts;
    if (leaves_float) {
      precision = {near_arithmetic_, false, useful_orders_};
      search_ = {search_.useful_slack(), search_.useful_slack()};
    }
    orders_->slack = search_.slack();
    met_aim_ = verdict == SlackSearch::met;
    return verdict != SlackSearch::again && !leaves_float;
  }

  FMM_COMPACT Outcome add(int /*column*/, Report& report) override {
    if (!plan_.has_far_pairs()) return {false};
    const Needs needs = orders_->for_all_targets();
    const Precision precision = orders_->precision;
    orders_.reset();
    passes_.sum(precision);
    report.order = std::max(report.order, passes_.highest_order(precision.added_to_multipoles));
    report.float_shifts = report.float_shifts || precision.float_shifts;
    return {met_aim_, std::sqrt(needs.truncated)};
  }

  void add_roughly(int column) override {
    if (!plan_.has_far_pairs()) return;
    start(column, rough_log2(accuracy_constants.survey_tolerance / evaluation_.options.tolerance),
          true);
    FarField::add_roughly(column);
  }

 private:
  std::vector<TargetPlace> own_pilots() const {
    std::vector<TargetPlace> pilots;
    for (const auto& own : plan_.samples.own) {
      if (own.sample < plan_.samples.pilots) pilots.push_back({own.place, own.leaf});
    }
    return pilots;
  }

  FMM_COMPACT const Concentration& measure_strengths(int column) {
    if (std::exchange(measured_column_, column) == column) return *concentration_;
    const Stopwatch watch(evaluation_.workspace.times.accuracy);
    const auto& channels = evaluation_.request.channels;
    const Real* strengths = evaluation_.workspace.own.strengths.data() +
                            column * channels.strength_size * block_size<Real>;
    strength_sums_ =
        sum_strengths(channels, strengths, std::span(plan_.sources.boxes), plan_.threads);
    return concentration_.emplace(strength_sums_, evaluation_.ranks);
  }

  // Guesses the precision of one right-hand side, with so many bits more slack than is usual.
  FMM_COMPACT void start(int column, float looser, bool is_rough = false) {
    const Budget& budget = evaluation_.budgets[column];
    passes_.select(column, 1);
    OrderChoice<Real, Dim>& orders = orders_.emplace(evaluation_, passes_, budget, above_pilots_);
    // The estimates are too high for the mean of many pairs, but not for one. And the error of a
    // few sources lies on too few targets for the pilots to show it.
    float most = accuracy_constants.usual_slack;
    if (plan_.has_terms())
      most = rough_log2(measure_strengths(column).leaves) - accuracy_constants.lone_source_bits;
    orders.slack = std::min(accuracy_constants.usual_slack, most) + looser;
    search_ = {orders.slack, evaluation_.is_repeat ? orders.slack : most};

    orders.trusts_symmetry = !evaluation_.is_repeat;
    orders.guess(strength_sums_);
    const float suspect = accuracy_constants.suspect_orders +
                          2.0F * static_cast<float>(passes_.channels().derivatives);
    if (static_cast<float>(orders.precision.added_to_multipoles) > suspect &&
        evaluation_.expect_cancellation()) {
      orders.guess(strength_sums_);
    }
    orders.precision.near = near_arithmetic_;
    orders.precision.float_shifts = is_rough || arithmetic_.allows_float_shifts(budget, near_);
    orders.precision.float_branches =
        is_rough ||
        arithmetic_.allows_float_shifts(budget, near_, accuracy_constants.branch_roundings);
  }

  FMM_COMPACT void add_at_pilots(const Budget& budget, SampleTable& sums) {
    const Stopwatch watch(evaluation_.workspace.times.accuracy);
    const std::vector<double> far = far_field_at(std::span(pilots_), above_pilots_, passes_,
                                                 orders_->precision.added_to_locals);
    const int size = passes_.channels().output_size;
    SampleTable table(plan_.samples.size(), sums.width);
    const double* next = far.data();
    for (const auto& own : plan_.samples.own) {
      if (own.sample >= plan_.samples.pilots) continue;
      std::copy_n(next, size, table[own.sample] + budget.rows(0).first);
      next += size;
    }
    evaluation_.ranks.add_up(table.values);
    sums.add(table);
  }

  Evaluation<Real, Dim>& evaluation_;
  const SumPlan<Real, Dim>& plan_;
  Passes<Real, Dim> passes_;
  ArithmeticChoice<Real, Dim> arithmetic_;
  std::vector<TargetPlace> pilots_;  // this process's
  BoxesAbove above_pilots_;
  NearArithmetic near_arithmetic_{};
  SampleTable near_;

  // Of the right-hand side at hand.
  int measured_column_ = -1;
  std::vector<StrengthSums> strength_sums_;
  std::optional<Concentration> concentration_;
  std::optional<OrderChoice<Real, Dim>> orders_;
  SlackSearch search_{0, 0};
  int useful_orders_ = 0;  // those at which the error last fell
  bool met_aim_ = false;
};

}  // namespace fmm::inline FMM_ABI::detail
