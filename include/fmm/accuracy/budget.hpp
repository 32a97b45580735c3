// The error that the tolerance allows one right-hand side, and the error that its samples show.
//
// For each output, with A the sum of the terms' sizes, the promise is
//   error ≤ max(tolerance · max(‖exact‖, 1e-6 · A), rounding · A),
// also without the largest results unless the kernel falls fast. Norms here are root mean squares
// over the targets, in the plan's units.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include "fmm/accuracy/constants.hpp"
#include "fmm/core/request.hpp"
#include "fmm/core/short_sort.hpp"
#include "fmm/simd/rough_log.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Numbers for each sample, one sample after another.
struct SampleTable {
  std::vector<double> values;
  std::size_t width = 0;

  SampleTable() = default;
  SampleTable(std::size_t samples, std::size_t width) : values(samples * width), width(width) {}

  /// Adds the first rows of `other`, times `factor`.
  void add(const SampleTable& other, double factor = 1) {
    for (std::size_t i = 0; i < values.size(); ++i) values[i] += factor * other.values[i];
  }

  double* operator[](std::size_t sample) { return values.data() + sample * width; }
  const double* operator[](std::size_t sample) const { return values.data() + sample * width; }
};

class Budget {
 public:
  /// `weights` are those of the pilots, and the right-hand side starts at `first` in each row of a
  /// table. `exact` must outlive the budget.
  template <class Real>
  Budget(Real /*type*/, double tolerance, std::span<const OutputRows> outputs, int first,
         const SampleTable& exact, std::span<const double> weights)
      : tolerance_(tolerance),
        rounding_(sizeof(Real) == 4 ? 1e-6 : 1e-15),
        smallest_(std::numeric_limits<Real>::min()),
        exact_(&exact),
        pilots_(weights) {
    for (OutputRows rows : outputs) {
      rows.first += first;
      const double sampled = trimmed_norm(exact, rows);
      outputs_.push_back({rows, sampled, sampled, 0});
    }
  }

  /// Takes in A at all samples, which counts as 0 until then. `sums` must outlive the budget.
  void set_absolute_sums(const SampleTable& sums) {
    absolute_ = &sums;
    for (Output& output : outputs_) {
      // Less may be left of the pilots, once their sums have every digit.
      const double sampled = trimmed_norm(*exact_, output.rows);
      if (sampled < output.sampled) output.size *= sampled / output.sampled;
      output.absolute = trimmed_norm(sums, output.rows);
    }
  }

  double tolerance() const { return tolerance_; }
  std::size_t size() const { return outputs_.size(); }
  OutputRows rows(std::size_t output) const { return outputs_[output].rows; }
  /// The norm of an output. At first it is that of the pilots without their largest.
  double& norm(std::size_t output) { return outputs_[output].size; }
  /// What the tolerance is relative to.
  double yardstick(std::size_t output) const {
    return std::max(outputs_[output].size, cancellation * outputs_[output].absolute);
  }

  /// The error to aim at. Where rounding decides, truncation has to stay well below it.
  double aim(std::size_t output) const {
    return std::max({budget_constants.aim * tolerance_ * yardstick(output),
                     rounding_ / 32 * outputs_[output].absolute, smallest_});
  }

  FMM_COMPACT std::vector<std::pair<OutputRows, float>> log_aims() const {
    std::vector<std::pair<OutputRows, float>> all;
    for (std::size_t o = 0; o < size(); ++o)
      all.emplace_back(rows(o), rough_log2(aim(o) / rows(o).gain));
    return all;
  }

  /// The error of `computed` at the samples with these weights, for the worst output.
  struct Excess {
    double over_aim = 0;
    double over_alarm = 0;
    double carriers = 0;  ///< about how many samples hold that error
  };

  FMM_COMPACT Excess excess(const SampleTable& computed, std::span<const double> weights) const {
    Excess worst;
    for (std::size_t o = 0; o < size(); ++o) {
      // A sum that underflows has fewer digits, and the check lets it.
      const double allowed = std::max(
          {tolerance_ * yardstick(o), rounding_ * outputs_[o].absolute, smallest_ / rounding_});
      const double large = 4 * allowed / tolerance_;
      const auto [found, carriers] = error(o, computed, weights, {large});
      const double above_rounding =
          absolute_ != nullptr ? error(o, computed, weights, {large, rounding_ / 4}).norm : found;
      if (found / aim(o) >= worst.over_aim) worst.carriers = carriers;
      worst.over_aim = std::max(worst.over_aim, found / aim(o));
      worst.over_alarm =
          std::max(worst.over_alarm, above_rounding / (budget_constants.alarm * allowed));
    }
    return worst;
  }

  struct SampledError {
    double norm;
    double carriers;
  };

  /// The norms of the budget leave out the largest samples, so those get their due here.
  struct Excuses {
    /// Above this result an error counts in proportion: that target is rare, or else the norm is
    /// larger than the pilots show.
    double large = std::numeric_limits<double>::infinity();
    double rounding = 0;  ///< this share of a sample's own A does not count
  };

  /// The error of one output.
  SampledError error(std::size_t output, const SampleTable& computed,
                     std::span<const double> weights, Excuses excuses) const {
    const OutputRows rows = outputs_[output].rows;
    long double squares = 0, fourths = 0;
    double total = 0;
    for (std::size_t i = 0; i < weights.size(); ++i) {
      long double error = length(computed[i], (*exact_)[i], rows);
      if (excuses.rounding > 0) {
        error -= std::min(error, excuses.rounding * length((*absolute_)[i], nullptr, rows));
      }
      error /= std::max(1.0L, length((*exact_)[i], nullptr, rows) / excuses.large);
      const long double square = weights[i] * error * error;
      squares += square;
      fourths += square * square;
      total += weights[i];
    }
    if (!std::isfinite(squares)) return {std::numeric_limits<double>::infinity(), 1};
    if (!(total > 0 && fourths > 0)) return {0, 1};
    return {static_cast<double>(std::sqrt(squares / total)),
            static_cast<double>(squares * squares / fourths)};
  }

  /// The norm over the pilots, without the largest tenth. No sample stands for the largest 1% then.
  FMM_COMPACT double trimmed_norm(const SampleTable& table, OutputRows rows,
                                  const SampleTable* less = nullptr) const {
    std::vector<std::pair<long double, double>> sizes;
    double total = 0;
    for (std::size_t i = 0; i < pilots_.size(); ++i) {
      const long double size = length(table[i], less != nullptr ? (*less)[i] : nullptr, rows);
      if (std::isnan(size)) return std::numeric_limits<double>::infinity();
      sizes.emplace_back(size, pilots_[i]);
      total += pilots_[i];
    }
    short_sort(sizes);
    long double squares = 0;
    double kept = 0;
    for (std::size_t i = 0; i < sizes.size() && (i == 0 || kept + sizes[i].second <= 0.9 * total);
         ++i) {
      squares += sizes[i].second * sizes[i].first * sizes[i].first;
      kept += sizes[i].second;
    }
    return kept > 0 ? static_cast<double>(std::sqrt(squares / kept)) : 0;
  }

 private:
  static constexpr double cancellation = 1e-6;

  struct Output {
    OutputRows rows;
    double sampled;
    double size;
    double absolute;
  };

  // Of a − b, or of a if b is null.
  static long double length(const double* a, const double* b, OutputRows rows) {
    long double square = 0;
    for (int c = rows.first; c < rows.first + rows.count; ++c) {
      const long double difference = b != nullptr ? a[c] - static_cast<long double>(b[c]) : a[c];
      square += difference * difference;
    }
    return std::sqrt(square);
  }

  double tolerance_;
  double rounding_;
  double smallest_;
  const SampleTable* exact_;
  const SampleTable* absolute_ = nullptr;
  std::span<const double> pilots_;
  std::vector<Output> outputs_;
};

}  // namespace fmm::inline FMM_ABI::detail
