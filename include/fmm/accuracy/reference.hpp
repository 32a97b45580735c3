// What a sum should be at the sampled targets.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

#include "fmm/accuracy/norms.hpp"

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

  /// The size of one output at a sample, or that of its difference from `other`.
  FMM_COMPACT double size(std::size_t sample, OutputRows rows,
                          const SampleTable* other = nullptr) const {
    return size_of_output(rows, [&](int c) {
      return (*this)[sample][c] - (other != nullptr ? (*other)[sample][c] : 0);
    });
  }

  double* operator[](std::size_t sample) { return values.data() + sample * width; }
  const double* operator[](std::size_t sample) const { return values.data() + sample * width; }
};

/// Partial sums that keep the digits of their terms.
struct LongSums {
  std::vector<long double> values;

  void merge(const LongSums& other) {
    for (std::size_t k = 0; k < values.size(); ++k) values[k] += other.values[k];
  }
};

/// A part of one evaluation that is known to every digit. It enters the outputs and the reference
/// alike, so that the budgets follow what remains.
class KnownTerms {
 public:
  KnownTerms() = default;
  KnownTerms(const KnownTerms&) = delete;
  KnownTerms& operator=(const KnownTerms&) = delete;
  virtual ~KnownTerms() = default;

  virtual void add_to_outputs() const = 0;
  virtual void add_at_samples(SampleTable& sums) const = 0;
  virtual void correct_absolute_sums(SampleTable& sums) const = 0;
  /// Sets `term_error`. Returns whether it has changed the strengths, which outdates the budgets.
  virtual bool adapts_to_budgets() = 0;

  double term_error = 1;  ///< the relative error allowed in the terms that it cancels
  /// Its share of `Evaluation::virials`, if those are wanted.
  std::vector<std::array<double, 6>> virials;
};

/// The sums over the sources of all processes, at the first so many samples.
class Reference {
 public:
  Reference() = default;
  Reference(const Reference&) = delete;
  Reference& operator=(const Reference&) = delete;
  virtual ~Reference() = default;

  /// Sees that each term errs by this share at most, or by twice that. Returns whether `exact`
  /// changed.
  FMM_COMPACT bool require(double term_error) {
    term_error = std::max(term_error, rounding);
    if (term_error_ <= 2 * term_error) return false;
    direct_ = sums(term_error_ = term_error);
    set_remainder(remainder);
    return true;
  }

  /// Returns whether they are new.
  FMM_COMPACT bool take_absolute_sums() {
    if (has_absolute_sums()) return false;
    absolute = absolute_sums();
    if (known_terms != nullptr) known_terms->correct_absolute_sums(absolute);
    return true;
  }

  bool has_absolute_sums() const { return absolute.width > 0; }

  FMM_COMPACT void set_remainder(const SampleTable& table) {
    remainder = table;
    exact = direct_;
    if (remainder.width > 0) exact.add(remainder);
    if (known_terms != nullptr) known_terms->add_at_samples(exact);
  }

  SampleTable exact;
  SampleTable absolute;  ///< A = Σ |G||q| in the first real of each output; empty until it is taken
  SampleTable remainder;  ///< the part of `exact` that a far field supplies, if any
  const KnownTerms* known_terms = nullptr;  ///< another such part

 protected:
  virtual SampleTable sums(double term_error) = 0;
  virtual SampleTable absolute_sums() = 0;

 private:
  static constexpr double rounding = 1e-16;
  double term_error_ = 1;
  SampleTable direct_;
};

}  // namespace fmm::inline FMM_ABI::detail
