// The error that the tolerance allows each target of one right-hand side, and the error that the
// samples show. docs/accuracy.md derives it from the promise. Sizes are in the plan's units.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "fmm/accuracy/constants.hpp"
#include "fmm/accuracy/reference.hpp"
#include "fmm/core/function_ref.hpp"
#include "fmm/core/points.hpp"

namespace fmm::inline FMM_ABI::detail {

/// What a sum promises.
struct Promise {
  double tolerance;
  bool per_target;
  double least_norm;  ///< no norm counts as less than this share of the whole result's
  double rounding;    ///< an error of this share of A is always allowed
  double smallest;    ///< the least normal number of the arithmetic
};

/// A sampled error, for the worst output. The first two are root mean squares of ratios.
struct Excess {
  double over_aim = 0;
  double over_alarm = 0;
  double effective_samples = 1;  ///< (Σ e²)² / Σ e⁴: about how many samples hold that error
  std::size_t output = 0;
};

class Budget {
 public:
  /// The right-hand side starts at real `first` of each sample. `pilots` are their weights. They
  /// and the reference must outlive the budget.
  FMM_COMPACT Budget(const Promise& promise, std::span<const OutputRows> outputs, int first,
                     const Reference& reference, std::span<const double> pilots)
      : promise_(promise), reference_(&reference), pilots_(pilots), outputs_(outputs.size()) {
    for (std::size_t o = 0; o < size(); ++o) {
      outputs_[o].rows = outputs[o];
      outputs_[o].rows.first += first;
    }
    follow_reference();
  }

  /// Takes in a change of the reference.
  FMM_COMPACT void follow_reference() {
    for (Output& output : outputs_) {
      const Norms sampled = at_pilots(reference_->exact, output.rows);
      // Less may be left of the pilots, once their sums have more digits.
      const double left = sampled.bulk < output.sampled ? sampled.bulk / output.sampled : 1;
      const Norms known = std::exchange(output.norms, sampled);
      output.norms.raise_to(known, left);
      output.sampled = sampled.bulk;
      for (double& size : output.box_sizes) size *= left;
      if (!reference_->has_absolute_sums()) continue;
      output.absolute = at_pilots(reference_->absolute, output.rows).lowest;
      output.least_absolute = output.absolute;
      for (std::size_t i = 0; i < pilots_.size(); ++i)
        output.least_absolute = std::min(output.least_absolute, absolute_at(i, output));
    }
  }

  /// Much of a result may lie on targets that the pilots leave out. A part of the sum shows them,
  /// as far as the pilots do not show it to cancel. That part has these `norms`, and is `part` at
  /// the samples. by_box(least) gives its `sizes_by_box`.
  FMM_COMPACT void learn_from_part(std::size_t o, const Norms& norms, const SampleTable& part,
                                   FunctionRef<std::vector<double>(double)> by_box) {
    Output& output = outputs_[o];
    const double sampled = at_pilots(part, output.rows).bulk;
    const double left = sampled > output.sampled ? output.sampled / sampled : 1;
    output.norms.raise_to(norms, accuracy_constants.partial_norm_share * left);
    // All smaller results have the same allowance.
    output.box_sizes = by_box(scale(output, 0, output.least_absolute) / std::max(left, 1e-100));
    for (double& size : output.box_sizes) size *= left;
  }

  /// Takes the sizes by box of the whole result, where a part had shown others. Returns how many
  /// times too large that made the aims: the root mean square over the leaves.
  FMM_COMPACT double correct_box_sizes(std::size_t o, const Collective& ranks,
                                       FunctionRef<std::vector<double>(double)> by_box) {
    Output& output = outputs_[o];
    if (output.box_sizes.empty()) return 1;
    const std::vector<double> assumed =
        std::exchange(output.box_sizes, by_box(scale(output, 0, output.least_absolute)));
    std::array<double, 2> sums{};
    for (std::size_t leaf = assumed.size() / 2; leaf < assumed.size(); ++leaf) {
      const double ratio = aim(o, assumed[leaf]) / aim_in_box(o, leaf);
      sums = {sums[0] + ratio * ratio, sums[1] + 1};
    }
    ranks.add_up(sums);
    return std::sqrt(sums[0] / sums[1]);
  }

  /// Every box then has the allowance of the smallest results.
  void forget_box_sizes() {
    for (Output& output : outputs_) output.box_sizes.clear();
  }

  void judge_each_target(bool does) { promise_.per_target = does; }
  void set_norms(std::size_t output, const Norms& norms) { outputs_[output].norms = norms; }

  const Promise& promise() const { return promise_; }
  std::size_t size() const { return outputs_.size(); }
  OutputRows rows(std::size_t output) const { return outputs_[output].rows; }
  const Norms& norms(std::size_t output) const { return outputs_[output].norms; }
  /// The norm of A, which counts as 0 until the reference has it.
  double absolute(std::size_t output) const { return outputs_[output].absolute; }
  /// Whether the output cancels so far that A sets its allowance.
  bool vanishes(std::size_t output) const {
    return norms(output).lowest < cancellation * absolute(output);
  }

  /// The error to aim at, for a target whose result has at least this size. Where rounding decides,
  /// truncation has to stay well below it.
  double aim(std::size_t output, double size = 0) const {
    return aim(outputs_[output], size, outputs_[output].least_absolute);
  }

  /// The same for the targets of a box, in the mean.
  double aim_in_box(std::size_t output, std::size_t box) const {
    const auto& sizes = outputs_[output].box_sizes;
    return aim(output, sizes.empty() ? 0 : sizes[box]);
  }

  /// The root mean square over the pilots of error(i) over the aim of pilot i.
  double over_aim(std::size_t o, FunctionRef<double(std::size_t)> error) const {
    const Output& output = outputs_[o];
    return spread(pilots_,
                  [&](std::size_t i) {
                    return error(i) / aim(output, size_at(i, output), absolute_at(i, output));
                  })
        .norm;
  }

  /// The error of `computed` at the first samples, which have these weights.
  FMM_COMPACT Excess excess(const SampleTable& computed, std::span<const double> weights) const {
    Excess worst;
    for (std::size_t o = 0; o < size(); ++o) {
      const Output& output = outputs_[o];
      const auto error = [&](std::size_t i) {
        return computed.size(i, output.rows, &reference_->exact);
      };
      const Spread over_aim = spread(weights, [&](std::size_t i) {
        return error(i) / aim(output, size_at(i, output), absolute_at(i, output));
      });
      const Spread over_allowed = spread(weights, [&](std::size_t i) {
        // The reference is rounded too. A sum that underflows has fewer digits, and the check lets
        // it.
        const double absolute = absolute_at(i, output);
        return std::max(error(i) - promise_.rounding / 4 * absolute, 0.0) /
               std::max({promise_.tolerance * scale(output, size_at(i, output), absolute),
                         rounding(output, absolute), promise_.smallest / promise_.rounding});
      });
      worst.over_alarm = std::max(worst.over_alarm, over_allowed.norm / accuracy_constants.alarm);
      if (over_aim.norm >= worst.over_aim)
        worst = {over_aim.norm, worst.over_alarm, over_aim.effective_samples, o};
    }
    return worst;
  }

  /// `Report::error` and `Report::worst_error` of `computed`.
  FMM_COMPACT std::pair<double, double> relative_errors(const SampleTable& computed,
                                                        std::span<const double> weights) const {
    double of_norm = 0, of_own = 0;
    for (const Output& output : outputs_) {
      const double norm =
          std::max({output.norms.whole, cancellation * output.absolute, promise_.smallest});
      of_norm = std::max(
          of_norm, spread(weights, [&](std::size_t i) {
                     const double error = computed.size(i, output.rows, &reference_->exact);
                     of_own = std::max(of_own, error / std::max(own_scale(size_at(i, output),
                                                                          absolute_at(i, output)),
                                                                promise_.smallest));
                     return error / norm;
                   }).norm);
    }
    return {of_norm, of_own};
  }

 private:
  static constexpr double cancellation = 1e-6;

  struct Output {
    OutputRows rows{};
    Norms norms;
    double sampled = 0;  // the norm of the pilots alone
    double absolute = 0;
    double least_absolute = 0;
    std::vector<double> box_sizes;  // by target box, or empty
  };

  struct Spread {
    double norm;
    double effective_samples;
  };

  // The root mean square of ratio(i). The ratios are limited, so that their fourth powers fit.
  FMM_COMPACT static Spread spread(std::span<const double> weights,
                                   FunctionRef<double(std::size_t)> ratio) {
    double squares = 0, fourths = 0, total = 0;
    for (std::size_t i = 0; i < weights.size(); ++i) {
      const double limited = std::min(1e60, ratio(i));
      const double square = weights[i] * limited * limited;
      squares += square;
      fourths += square * square;
      total += weights[i];
    }
    if (!(fourths > 0)) return {0, 1};
    return {std::sqrt(squares / total), squares * squares / fourths};
  }

  // Without the largest tenth of the pilots, none stands for the largest 1% of the targets.
  FMM_COMPACT Norms at_pilots(const SampleTable& table, OutputRows rows) const {
    constexpr double largest_share = 0.1;
    Sizes sizes;
    for (std::size_t i = 0; i < pilots_.size(); ++i) sizes.add(table.size(i, rows), pilots_[i]);
    const double whole = sizes.norm_without(largest_share);
    return Norms::of(std::move(sizes), whole, largest_share, promise_.least_norm);
  }

  double size_at(std::size_t i, const Output& output) const {
    return reference_->exact.size(i, output.rows);
  }

  double absolute_at(std::size_t i, const Output& output) const {
    return reference_->has_absolute_sums() ? reference_->absolute[i][output.rows.first] : 0;
  }

  static double own_scale(double size, double absolute) { return std::max(size, 1e-3 * absolute); }

  // The error that rounding excuses at a target whose A is `absolute`.
  double rounding(const Output& output, double absolute) const {
    return promise_.rounding *
           (promise_.per_target ? std::min(absolute, output.absolute) : output.absolute);
  }

  // What the tolerance of one target is relative to.
  double scale(const Output& output, double size, double absolute) const {
    const Norms& norms = output.norms;
    const double usual = std::max(
        {norms.lowest, std::min(size, norms.bulk), size / 4, cancellation * output.absolute});
    if (!promise_.per_target) return usual;
    return std::min(usual, std::max(accuracy_constants.per_target_share * own_scale(size, absolute),
                                    promise_.least_norm * norms.whole));
  }

  double aim(const Output& output, double size, double absolute) const {
    return std::max({accuracy_constants.aim * promise_.tolerance * scale(output, size, absolute),
                     rounding(output, absolute) / 32, promise_.smallest});
  }

  Promise promise_;
  const Reference* reference_;
  std::span<const double> pilots_;
  std::vector<Output> outputs_;
};

}  // namespace fmm::inline FMM_ABI::detail
