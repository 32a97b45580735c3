// A sum that keeps the tolerance, for a group of right-hand sides.
//
// Direct sums at the samples set the budget, and check the result. If that fails the sum is
// repeated: in full precision, then with opened pairs, and at last directly.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "fmm/accuracy/grid_far_field.hpp"
#include "fmm/accuracy/output_sizes.hpp"
#include "fmm/accuracy/sample_sums.hpp"
#include "fmm/accuracy/spend_budget.hpp"
#include "fmm/core/report.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Site>
class CheckedSum {
  using Traits = typename Site::Traits;
  using Real = typename Traits::Real;
  static constexpr int dim = Traits::dim;

 public:
  /// The workspace has the strengths, and room for the outputs.
  FMM_COMPACT CheckedSum(const Site& site, const CompiledRequest<Traits>& request,
                         Workspace<Real, dim>& workspace)
      : site_(site),
        request_(request),
        workspace_(workspace),
        samples_(site.plan().samples),
        tolerance_(site.options().tolerance),
        width_(request.channels.output_reals()),
        count_(site.options().check_accuracy ? samples_.size() : samples_.pilots),
        remainder_(remainder_of(site, request, workspace)) {}

  /// Leaves the sums in the workspace, and returns the sizes of the outputs.
  FMM_COMPACT OutputSizes run(Report& report) {
    // Most sums do not cancel so far that their reference needs every digit.
    take_reference(tolerance_ / 64);
    for (int column = 0; column < request_.channels.block_columns; ++column) {
      budgets_.emplace_back(Real{}, tolerance_, request_.outputs,
                            column * request_.channels.output_size, exact_,
                            std::span(samples_.weights).first(samples_.pilots));
    }
    if constexpr (can_repeat<Traits>) {
      if (remainder_) settle_remainder();
    }
    for (int attempt = 0;; ++attempt) {
      const auto [met_aim, unserved] = sum(attempt > 0, report);
      OutputSizes sizes = measure_outputs(site_, workspace_.outputs, width_);
      const bool is_finite = sizes.are_finite();
      if (!is_finite && attempt > 0) return sizes;  // for the caller to refuse
      const auto measure = [&] {
        return !is_finite ? 2 : site_.options().check_accuracy ? check(sizes, report) : 0;
      };
      double excess = measure();
      if (excess > 1 && take_absolute_sums()) excess = measure();
      excess = std::max(excess, unserved);
      if (excess <= 1) {
        report.error = std::max(report.error, error_);
        return sizes;
      }
      ++report.repeats;
      tighter_ = std::min(rough_log2(excess * budget_constants.alarm / budget_constants.aim), 4.0F);
      if (is_finite && (attempt > 0 || !met_aim || unserved > 1)) open_pairs(excess);
    }
  }

 private:
  // A plan is opened so often before its sum is made direct, if it has at most so many pairs.
  static constexpr int most_openings = 2;
  static constexpr double most_direct_pairs = 2e10;
  // A sum that needs so many orders more than the plan expects may cancel enough for A to count.
  static constexpr int suspect_orders = 5;
  static constexpr double rounding = 1e-16;
  // The far field may have this share of a norm on targets that no pilot stands for.
  static constexpr double unseen_share = 1.0 / 32;

  const Plan<Traits>& plan() const { return site_.plan(); }

  // Takes direct sums in which each term errs by `error` at most.
  FMM_COMPACT void take_reference(double error) {
    exact_ = reference_sums(site_, request_, request_.near(steps_allowed(plan(), error), false),
                            count_, -std::log2(error), workspace_);
    if constexpr (can_repeat<Traits>) {
      if (remainder_) exact_.add(of_all_ranks(remainder_->at(samples_)));
    }
  }

  SampleTable of_all_ranks(SampleTable table) const {
    site_.add_up(table.values);
    return table;
  }

  // The remainder takes more degrees until its last ones are well within the budget.
  FMM_COMPACT void settle_remainder() {
    // It cancels the near images, whose reference then needs more digits than the tolerance has.
    double cancellation = 0;
    SampleTable values = of_all_ranks(remainder_->at(samples_));
    for (const Budget& budget : budgets_) {
      for (std::size_t output = 0; output < budget.size(); ++output) {
        cancellation = std::max(cancellation, budget.trimmed_norm(values, budget.rows(output)) *
                                                  tolerance_ / budget.aim(output));
      }
    }
    cancelled_in_float_ =
        std::ldexp(cancellation, plan().images.empty() ? 0 : -trunk_depth(plan().sources.depth));
    if (cancellation > 1000) take_reference(std::max(4 * tolerance_ / cancellation, rounding));
    while (remainder_->bits() < RemainderTables::most_bits) {
      SampleTable rough = exact_;
      rough.add(values, -1);
      SampleTable of_near_images = rough;
      rough.add(of_all_ranks(remainder_->roughly_at(samples_)));
      double excess = 0;
      for (const Budget& budget : budgets_) {
        excess = std::max(excess,
                          budget.excess(rough, std::span(samples_.weights).first(count_)).over_aim);
      }
      if (excess <= 1) return;
      if (excess > 1e3 && take_absolute_sums()) continue;
      const Stopwatch watch(workspace_.times.remainder);
      remainder_->expand(remainder_->bits() + std::log2(excess) + 1);
      values = of_all_ranks(remainder_->at(samples_));
      exact_ = std::move(of_near_images);
      exact_.add(values);
    }
  }

  // With them the reference gets every digit. Returns whether they are new.
  FMM_COMPACT bool take_absolute_sums() {
    if (std::exchange(has_absolute_sums_, true)) return false;
    take_reference(rounding);
    absolute_ = reference_sums(site_, request_, request_.absolute_terms, count_,
                               -std::log2(rounding), workspace_);
    for (Budget& budget : budgets_) budget.set_absolute_sums(absolute_);
    return true;
  }

  // As `BudgetSpender::Outcome`, for the worst right-hand side and over the alarm.
  struct Attempt {
    bool met_aim;
    double unserved = 0;
  };

  FMM_COMPACT Attempt sum(bool is_repeat, Report& report) {
    clear_outputs(workspace_.outputs, plan().threads);
    if constexpr (HasGrid<Traits>) {
      if (plan().on_grid) {
        if (add_on_grid(plan(), request_, budgets_, 2 * tighter_, workspace_)) return {true};
        site_.open({plan().settings.tolerance, plan().settings.theta});
      }
    }
    site_.add_near_field(request_,
                         is_repeat ? NearArithmetic{exact_steps<Real>}
                                   : cheapest_arithmetic(plan(), request_, budgets_, workspace_),
                         workspace_);
    SampleTable near = outputs_at_samples(workspace_.outputs.data(), samples_, width_);
    const SampleTable near_of_all = of_all_ranks(near);
    const bool has_far_field = plan().highest_orders[0] > 0;
    if (has_far_field && !is_repeat) count_unsampled_results(near_of_all);
    if constexpr (can_repeat<Traits>) {
      if (remainder_) {
        const Stopwatch watch(workspace_.times.remainder);
        remainder_->add_to(workspace_.outputs.data());
        near = outputs_at_samples(workspace_.outputs.data(), samples_, width_);
      }
    }
    if (!has_far_field) return {false};

    Attempt attempt{true};
    for (std::size_t column = 0; column < budgets_.size(); ++column) {
      FarField<Site> far(site_, request_.channels, static_cast<int>(column), 1, workspace_);
      BudgetSpender<Site> spender(site_, far, budgets_[column], near, workspace_);
      int extra = spender.guess();
      if (extra > suspect_orders + 2 * request_.channels.derivatives && take_absolute_sums())
        extra = spender.guess();
      const bool allows_float = !is_repeat && suits_float(budgets_[column], near_of_all);
      const auto outcome = spender.spend(extra, allows_float, tighter_);
      report.order = std::max(report.order, outcome.order);
      attempt.met_aim = attempt.met_aim && outcome.met_aim;
      attempt.unserved = std::max(attempt.unserved,
                                  outcome.unserved * budget_constants.aim / budget_constants.alarm);
    }
    return attempt;
  }

  // Shifts in float round the far field a few times.
  bool suits_float(const Budget& budget, const SampleTable& near) const {
    for (std::size_t output = 0; output < budget.size(); ++output) {
      const double sampled = budget.trimmed_norm(exact_, budget.rows(output), &near);
      const double far = std::hypot(std::max(sampled, unseen_share * budget.yardstick(output)),
                                    cancelled_in_float_ * budget.aim(output) / tolerance_);
      if (!(far * 0x1p-23 < budget.aim(output))) return false;
    }
    return true;
  }

  // The norm that the promise is relative to, of one output in the workspace.
  double promised_norm(const OutputSizes& sizes, OutputRows rows) const {
    if (plan().falls_fast) return sizes.norm(rows);
    return norm_without_largest(site_, workspace_.outputs, width_, rows, sizes.norm(rows));
  }

  // Much of a result may lie on targets that the pilots leave out. The near field shows them, as
  // far as the pilots do not show it to cancel.
  FMM_COMPACT void count_unsampled_results(const SampleTable& near) {
    const Stopwatch watch(workspace_.times.accuracy);
    const OutputSizes sizes = measure_outputs(site_, workspace_.outputs, width_);
    if (!sizes.are_finite()) return;
    for (Budget& budget : budgets_) {
      for (std::size_t output = 0; output < budget.size(); ++output) {
        double& norm = budget.norm(output);
        const double sampled = budget.trimmed_norm(near, budget.rows(output));
        const double lasts = sampled > norm ? norm / sampled : 1;
        norm = std::max(norm, 0.8 * lasts * promised_norm(sizes, budget.rows(output)));
      }
    }
  }

  // The error over the alarm, against the norms that the whole result now shows.
  FMM_COMPACT double check(const OutputSizes& sizes, Report& report) {
    const SampleTable computed =
        of_all_ranks(outputs_at_samples(workspace_.outputs.data(), samples_, width_));
    double excess = 0;
    error_ = 0;
    for (Budget& budget : budgets_) {
      for (std::size_t output = 0; output < budget.size(); ++output) {
        const double whole = sizes.norm(budget.rows(output));
        budget.norm(output) = promised_norm(sizes, budget.rows(output));
        const double error = budget.error(output, computed, samples_.weights, {}).norm;
        if (error > 0) error_ = std::max(error_, error / std::max(whole, budget.yardstick(output)));
      }
      excess = std::max(excess, budget.excess(computed, samples_.weights).over_alarm);
    }
    report.samples = static_cast<int>(samples_.size());
    return excess;
  }

  FMM_COMPACT void open_pairs(double excess) {
    std::array<double, 2> points{1.0 * plan().sources.points.size,
                                 1.0 * plan().targets().points.size};
    site_.add_up(points);
    if (plan().periodic) points[0] *= 1 + static_cast<double>(plan().periodic->images.size());
    const bool is_last = ++openings_ > most_openings;
    if (openings_ > most_openings + 1 || (is_last && points[0] * points[1] > most_direct_pairs)) {
      fail<std::runtime_error>("the sum cannot keep the tolerance ", tolerance_,
                               ": direct sums at sampled targets show an error of ",
                               tolerance_ * excess * budget_constants.alarm);
    }
    const ExpansionSettings& settings = plan().settings;
    site_.open({std::max(is_last ? 0 : settings.tolerance / (64 * excess), 1e-16),
                is_last ? 1e-30 : std::min(0.75 * settings.theta, 0.45)});
  }

  Site site_;
  const CompiledRequest<Traits>& request_;
  Workspace<Real, dim>& workspace_;
  const SampledTargets<Real, dim>& samples_;
  double tolerance_;
  std::size_t width_;
  std::size_t count_;
  std::optional<Remainder<dim>> remainder_;
  SampleTable exact_;
  SampleTable absolute_;
  std::vector<Budget> budgets_;  // by right-hand side
  bool has_absolute_sums_ = false;
  float tighter_ = 0;
  // The remainder that shifts in float would have to cancel, in aims over the tolerance.
  double cancelled_in_float_ = 0;
  int openings_ = 0;
  double error_ = 0;
};

}  // namespace fmm::inline FMM_ABI::detail
