// A number type that follows a formula towards t = 0, where its Taylor series need not exist.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>
#include <vector>

#include "fmm/autodiff/formula_number.hpp"
#include "fmm/autodiff/truncated_series.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Σ c t^a log^k t + O(t^order) as t falls to 0, for real a and whole k ≥ 0. The remainder may hold
/// logarithms too. Where a result has no such form, its order is −∞.
class AsymptoticSeries : public FormulaNumber<AsymptoticSeries> {
 public:
  AsymptoticSeries(double constant = 0) : AsymptoticSeries(constant, 0) {}
  /// coefficient · t^power · log^logs t
  AsymptoticSeries(double coefficient, double power, int logs = 0) {
    add({power, logs, coefficient, std::abs(coefficient)});
  }

  /// The coefficient of t^degree if the series is a polynomial up to o(t^degree), and else NaN.
  double taylor_coefficient(int degree) const {
    constexpr double none = std::numeric_limits<double>::quiet_NaN();
    double coefficient = 0;
    for (const Term& term : terms_) {
      if (is_below(degree, term.power)) break;
      const double whole = std::max(std::round(term.power), 0.0);
      if (term.logs > 0 || !are_equal(term.power, whole)) return none;
      if (whole == degree) coefficient = term.coefficient;
    }
    return is_below(degree, order_) ? coefficient : none;
  }

  std::optional<double> as_constant() const {
    if (order_ < exact || terms_.size() > 1) return std::nullopt;
    if (terms_.empty()) return 0;
    return terms_[0].is_constant() ? std::optional(terms_[0].coefficient) : std::nullopt;
  }

  AsymptoticSeries shifted(double by) const { return plus(by); }
  AsymptoticSeries scaled(double by) const { return times(by); }

  FMM_COMPACT AsymptoticSeries plus(const AsymptoticSeries& b) const {
    AsymptoticSeries sum = *this;
    sum.order_ = std::min(order_, b.order_);
    for (const Term& term : b.terms_) sum.add(term);
    sum.tidy();
    return sum;
  }

  FMM_COMPACT AsymptoticSeries times(const AsymptoticSeries& b) const {
    if (order_ == -exact || b.order_ == -exact) return remainder(-exact);
    AsymptoticSeries product = remainder(std::min(order_ + b.lowest(), b.order_ + lowest()));
    for (const Term& x : terms_) {
      for (const Term& y : b.terms_) {
        product.add(
            {x.power + y.power, x.logs + y.logs, x.coefficient * y.coefficient, x.size * y.size});
      }
    }
    product.tidy();
    return product;
  }

  AsymptoticSeries over(const AsymptoticSeries& b) const { return times(b.power(-1)); }
  AsymptoticSeries root() const { return power(0.5); }

  FMM_COMPACT AsymptoticSeries power(double exponent) const {
    if (terms_.empty()) return remainder(exponent > 0 ? order_ * exponent : -exact);
    const double leading = std::pow(terms_[0].coefficient, exponent);
    if (std::isnan(leading)) return remainder(-exact);
    return over_leading_power()
        .through([exponent](const Series& x) { return x.power(exponent); })
        .times({leading, lowest() * exponent});
  }

  FMM_COMPACT AsymptoticSeries exponential() const {
    if (!terms_.empty() && is_below(lowest(), 0)) {  // e^−1/t is below every power
      return remainder(terms_[0].sign() < 0 ? exact : -exact);
    }
    AsymptoticSeries rest = *this;
    double rate = 0;  // of log t
    if (!terms_.empty() && are_equal(lowest(), 0) && terms_[0].logs == 1) {
      rate = terms_[0].coefficient;
      rest.terms_.erase(rest.terms_.begin());
    }
    return rest.through([](const Series& x) { return x.exponential(); }).times({1, rate});
  }

  FMM_COMPACT AsymptoticSeries logarithm() const {
    if (terms_.empty()) return remainder(-exact);
    return over_leading_power()
        .through([](const Series& x) { return x.logarithm(); })
        .plus({terms_[0].power, 0, 1})
        .shifted(std::log(terms_[0].coefficient));
  }

  AsymptoticSeries wave(bool cosine) const {
    return through([cosine](const Series& x) { return x.wave(cosine); });
  }

  AsymptoticSeries error_function() const {
    if (!terms_.empty() && is_below(lowest(), 0)) return terms_[0].sign();
    return through([](const Series& x) { return x.error_function(); });
  }

  AsymptoticSeries absolute() const { return terms_.empty() ? *this : scaled(terms_[0].sign()); }

 private:
  static constexpr double exact = std::numeric_limits<double>::infinity();
  static constexpr int most_terms = 10;
  // A sum below this share of its parts is 0 but for their rounding.
  static constexpr double rounding = 32 * std::numeric_limits<double>::epsilon();

  struct Term {
    double power;
    int logs;
    double coefficient;
    double size;  // the sum of the sizes of the coefficient's parts

    bool is_constant() const { return are_equal(power, 0) && logs == 0; }
    double sign() const { return (coefficient < 0) == (logs % 2 == 0) ? -1 : 1; }
  };

  // Powers are sums and products of exponents such as 1/3.
  static bool is_below(double a, double b) { return a < b - 1e-12; }
  static bool are_equal(double a, double b) { return !is_below(a, b) && !is_below(b, a); }

  static AsymptoticSeries remainder(double order) {
    AsymptoticSeries series;
    series.order_ = order;
    return series;
  }

  double lowest() const { return terms_.empty() ? order_ : terms_[0].power; }

  // Keeps the terms in the order in which they dominate.
  FMM_COMPACT void add(const Term& term) {
    if (term.size == 0 || !is_below(term.power, order_)) return;
    const auto place = std::find_if(terms_.begin(), terms_.end(), [&](const Term& own) {
      return are_equal(own.power, term.power) ? own.logs <= term.logs : own.power > term.power;
    });
    if (place == terms_.end() || place->logs != term.logs || !are_equal(place->power, term.power)) {
      terms_.insert(place, term);
    } else {
      place->coefficient += term.coefficient;
      place->size += term.size;
    }
  }

  // Drops what has cancelled, and moves what is too much or not finite into the remainder.
  FMM_COMPACT void tidy() {
    for (const Term& term : terms_) {
      if (!std::isfinite(term.size)) order_ = std::min(order_, term.power);
    }
    std::erase_if(terms_,
                  [](const Term& x) { return std::abs(x.coefficient) <= rounding * x.size; });
    if (terms_.size() > most_terms) order_ = std::min(order_, terms_[most_terms].power);
    std::erase_if(terms_, [&](const Term& x) { return !is_below(x.power, order_); });
  }

  // It tends to 1, unless the leading term has a logarithm.
  AsymptoticSeries over_leading_power() const {
    return times({1 / terms_[0].coefficient, -terms_[0].power});
  }

  template <class Function>
  AsymptoticSeries through(Function function) const {
    const bool has_constant = !terms_.empty() && terms_[0].is_constant();
    const Simd<double> limit(has_constant ? terms_[0].coefficient : 0);
    std::array<Simd<double>, most_terms> taylor;
    function(Series::variable(SeriesSpace::begin(1, most_terms - 1), limit, Simd<double>(1)))
        .copy_to(taylor.data(), most_terms);
    return shifted(-limit.get(0)).substituted_in(taylor);
  }

  // Σ taylor[n] · this^n, for a series that has to tend to 0.
  FMM_COMPACT AsymptoticSeries
  substituted_in(const std::array<Simd<double>, most_terms>& taylor) const {
    if (!is_below(0, lowest())) return remainder(-exact);
    AsymptoticSeries sum = remainder(0);
    for (int n = most_terms - 1; n >= 0; --n) sum = sum.times(*this).shifted(taylor[n].get(0));
    return sum;
  }

  std::vector<Term> terms_;
  double order_ = exact;
};

}  // namespace fmm::inline FMM_ABI::detail
