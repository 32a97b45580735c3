// The error control: a sum that keeps the tolerance, for a group of right-hand sides.
//
// Direct sums at the samples set the budgets, and check the result. If that fails the sum is
// repeated: in full precision, then with opened pairs, and at last directly.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "fmm/accuracy/tree_far_field.hpp"
#include "fmm/plan/couplings.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Real, int Dim>
class CheckedSum {
 public:
  FMM_COMPACT CheckedSum(Evaluation<Real, Dim>& evaluation, Report& report)
      : evaluation_(evaluation), report_(report) {
    do {
      make_budgets();
    } while (evaluation.known_terms != nullptr && evaluation.known_terms->adapts_to_budgets());
  }

  /// Leaves the sums in the workspace, and returns the largest size of each real of a point. It
  /// returns none if the sum needs the `last_resort` of the plan's far field.
  FMM_COMPACT std::vector<double> run() {
    report_.method = plan().method;
    start();
    for (int column = 0; column < std::ssize(evaluation_.budgets);) {
      if (!rehearse(column)) continue;
      const FarField::Outcome outcome = add(column);
      const double excess = check(column, outcome);
      if (excess <= 1) {
        ++column;
      } else {
        if (!start_over(outcome, excess)) return {};
        // The allowances of the later ones are unchecked, and a repeat must not rest on those.
        while (!evaluation_.options.per_target && ++column < std::ssize(evaluation_.budgets))
          evaluation_.budgets[column].forget_box_sizes();
        column = 0;
      }
    }
    report_.error = std::max(report_.error, errors_.first);
    report_.worst_error = std::max(report_.worst_error, errors_.second);
    return largest_;
  }

 private:
  // A plan is opened so often before its sum is made direct, if it has at most so many pairs.
  static constexpr int most_openings = 2;
  static constexpr double most_direct_pairs = 2e10;

  const SumPlan<Real, Dim>& plan() const { return *evaluation_.plan; }
  int reals() const { return evaluation_.request.channels.output_size; }

  FMM_COMPACT void make_budgets() {
    Evaluation<Real, Dim>& evaluation = evaluation_;
    other_.reset();
    evaluation.budgets.clear();
    const auto& planned = plan().far_field;
    auto& reference = evaluation.reference;
    reference = planned ? planned->reference(evaluation) : nullptr;
    if (!reference) reference = std::make_unique<DirectReference<Real, Dim>>(evaluation);
    reference->known_terms = evaluation.known_terms;
    // Most sums do not cancel so far that their reference needs every digit.
    // What known terms leave of one is often ten times smaller, and would need it made again.
    reference->require(evaluation.options.tolerance / (evaluation.known_terms ? 1024 : 64));
    if (planned) other_ = planned->far_field(evaluation);
    if (evaluation.options.per_target) reference->take_absolute_sums();

    constexpr double rounding = sizeof(Real) == 4 ? 1e-6 : 1e-15;
    const double least_norm = !plan().falls_fast ? 0 : plan().kernel->facts.singular ? 1e-4 : 1;
    const Promise promise{evaluation.options.tolerance, evaluation.options.per_target, least_norm,
                          rounding, std::numeric_limits<Real>::min()};
    for (int column = 0; column < evaluation.request.channels.block_columns; ++column) {
      evaluation.budgets.emplace_back(promise, evaluation.request.outputs, column * reals(),
                                      *reference, plan().samples.pilot_weights());
    }
  }

  // Begins an attempt with the near field, which shows how the results vary over the boxes.
  FMM_COMPACT void start() {
    errors_ = {};
    largest_.clear();
    fields_.clear();
    evaluation_.workspace.clear_outputs(plan().threads);
    if (other_) fields_.push_back(other_.get());
    if (!plan().expansions) {
      evaluation_.add_known_terms();
      near_ = evaluation_.outputs_at_samples();
      return;
    }
    fields_.push_back(&tree_.emplace(evaluation_));
    near_ = tree_->near();
    if (!plan().has_far_pairs() || evaluation_.is_repeat) return;
    learn_from_outputs();
    if (evaluation_.options.per_target) survey();
  }

  // Each target's own result takes the far field too, but only to a digit or two.
  FMM_COMPACT void survey() {
    const Portion portion(0.3);
    Buffer<Real> near_field = evaluation_.workspace.outputs;
    for (Budget& budget : evaluation_.budgets) budget.judge_each_target(false);
    for (int column = 0; column < std::ssize(evaluation_.budgets); ++column) {
      for (FarField* field : fields_) field->add_roughly(column);
    }
    for (Budget& budget : evaluation_.budgets) budget.judge_each_target(true);
    learn_from_outputs();
    std::copy_n(near_field.data(), near_field.size(), evaluation_.workspace.outputs.data());
  }

  FMM_COMPACT void learn_from_outputs() {
    const Stopwatch watch(evaluation_.workspace.times.accuracy);
    const BlockedOutputs<Real> outputs = evaluation_.outputs();
    const OutputSizes sizes = outputs.sizes(0, outputs.reals);
    if (!sizes.are_finite()) return;
    const SampleTable sampled = evaluation_.outputs_at_samples();
    for (Budget& budget : evaluation_.budgets) {
      for (std::size_t o = 0; o < budget.size(); ++o) {
        const OutputRows rows = budget.rows(o);
        budget.learn_from_part(o,
                               outputs.norms(rows, sizes.norm(rows), budget.promise().least_norm),
                               sampled, [&](double least) {
                                 return outputs.sizes_by_box(rows, plan().targets(), least,
                                                             evaluation_.options.per_target);
                               });
      }
    }
  }

  bool rehearse(int column) {
    SampleTable sums = near_;
    for (FarField* field : fields_) {
      if (!field->rehearse(column, sums)) return false;
    }
    return true;
  }

  FMM_COMPACT FarField::Outcome add(int column) {
    const Portion portion(1.0 / static_cast<double>(std::ssize(evaluation_.budgets) - column));
    FarField::Outcome all;
    for (FarField* field : fields_) {
      const FarField::Outcome one = field->add(column, report_);
      all = {all.may_improve && one.may_improve, std::max(all.known_excess, one.known_excess)};
    }
    return all;
  }

  // The error over the alarm, against the norms that the whole result now shows.
  FMM_COMPACT double check(int column, const FarField::Outcome& outcome) {
    const double known = outcome.known_excess * accuracy_constants.aim / accuracy_constants.alarm;
    if (std::isinf(known)) return known;
    const BlockedOutputs<Real> outputs = evaluation_.outputs();
    const OutputSizes sizes = outputs.sizes(column * reals(), reals());
    largest_.insert(largest_.end(), sizes.largest.begin(), sizes.largest.end());
    is_finite_ = sizes.are_finite();
    if (!is_finite_)
      return evaluation_.is_repeat ? 0
                                   : 2;  // float may be the cause, or else the caller refuses it
    // Only rounding parts a direct sum from its reference.
    if (!evaluation_.options.check_accuracy || (report_.method == Method::direct && is_exact()))
      return known;

    Budget& budget = evaluation_.budgets[column];
    const std::span<const double> weights = plan().samples.weights;
    const SampleTable computed = evaluation_.outputs_at_samples();
    const auto measure = [&] {
      for (std::size_t o = 0; o < budget.size(); ++o) {
        budget.set_norms(o,
                         outputs.norms(budget.rows(o), sizes.norm(evaluation_.request.outputs[o]),
                                       budget.promise().least_norm));
      }
      return budget.excess(computed, weights).over_alarm;
    };
    double excess = measure();
    if (excess > 1 && evaluation_.expect_cancellation()) excess = measure();
    const auto [of_norm, of_own] = budget.relative_errors(computed, weights);
    errors_ = {std::max(errors_.first, of_norm), std::max(errors_.second, of_own)};
    report_.samples = static_cast<int>(weights.size());
    return std::max({excess, known, excess_of_allowances(budget)});
  }

  // A near field that the far field cancels gave its boxes too much, and they may hold no sample.
  // The survey of `per_target` has seen both.
  FMM_COMPACT double excess_of_allowances(Budget& budget) {
    if (evaluation_.options.per_target || evaluation_.is_repeat) return 0;
    double worst = 0;
    for (std::size_t o = 0; o < budget.size(); ++o) {
      worst = std::max(worst, budget.correct_box_sizes(o, evaluation_.ranks, [&](double least) {
        return evaluation_.outputs().sizes_by_box(budget.rows(o), plan().targets(), least, false);
      }));
    }
    return worst * accuracy_constants.aim / accuracy_constants.alarm;
  }

  bool is_exact() const { return evaluation_.is_repeat && !other_; }

  FMM_COMPACT bool start_over(const FarField::Outcome& outcome, double excess) {
    const bool has_summed = std::isfinite(outcome.known_excess);
    const bool opens =
        is_finite_ && (evaluation_.is_repeat || !outcome.may_improve ||
                       outcome.known_excess * accuracy_constants.aim > accuracy_constants.alarm);
    if (has_summed) {
      ++report_.repeats;
      report_.float_shifts = false;
      evaluation_.is_repeat = true;
      evaluation_.tighter =
          std::min(rough_log2(excess * accuracy_constants.alarm / accuracy_constants.aim), 4.0F);
    }
    tree_.reset();
    if (other_) other_->start_over();
    if (opens && plan().sources.boxes.empty()) return false;
    if (opens) open_pairs(has_summed ? excess : 0);
    start();
    return true;
  }

  // Goes on with a copy of the plan that is coupled anew: for a tighter tolerance and a smaller θ,
  // and at last with no far pair. A method that stood in for the couplings gives way to them.
  FMM_COMPACT void open_pairs(double excess) {
    auto opened = std::make_unique<SumPlan<Real, Dim>>(plan());
    ExpansionSettings& settings = opened->settings;
    report_.method = Method::multipole;
    if (!plan().expansions) {
      other_.reset();
      opened->far_field.reset();
    } else if (++openings_ <= most_openings) {
      settings.tolerance = std::max(settings.tolerance / (64 * excess), 1e-16);
      settings.theta = std::min(0.75 * settings.theta, 0.45);
    } else {
      std::array<double, 2> points{1.0 * plan().sources.points.size,
                                   1.0 * plan().targets().points.size};
      evaluation_.ranks.add_up(points);
      if (openings_ > most_openings + 1 ||
          points[0] * points[1] * static_cast<double>(1 + plan().images) > most_direct_pairs) {
        const double tolerance = evaluation_.options.tolerance;
        fail<std::runtime_error>("the sum cannot keep the tolerance ", tolerance,
                                 ": direct sums at sampled targets show an error of ",
                                 tolerance * excess * accuracy_constants.alarm);
      }
      settings.tolerance = 1e-16;
      settings.theta = 1e-30;
      report_.method = Method::direct;
    }
    settings.theta_is_given = false;
    couple(evaluation_.options, plan().foreign ? plan().foreign->fresh() : nullptr, *opened);
    evaluation_.plan = opened.get();
    opened_ = std::move(opened);
  }

  Evaluation<Real, Dim>& evaluation_;
  Report& report_;
  std::unique_ptr<SumPlan<Real, Dim>> opened_;
  std::unique_ptr<FarField> other_;
  std::optional<TreeFarField<Real, Dim>> tree_;
  int openings_ = 0;

  // Of the attempt at hand.
  std::vector<FarField*> fields_;
  SampleTable near_;
  std::vector<double> largest_;
  std::pair<double, double> errors_;
  bool is_finite_ = true;
};

}  // namespace fmm::inline FMM_ABI::detail
