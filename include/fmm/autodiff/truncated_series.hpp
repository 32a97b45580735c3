// Arithmetic on truncated power series, which takes any number of derivatives of a formula.
//
// The operator that multiplies each part a_n by its degree n obeys the chain rule in any number of
// variables, so the recurrences are those of one variable, with homogeneous parts for terms.
#pragma once

#include <algorithm>
#include <numbers>
#include <optional>

#include "fmm/autodiff/formula_number.hpp"
#include "fmm/autodiff/series_space.hpp"

namespace fmm::inline FMM_ABI::detail {

/// One series in each lane. It refers to terms in a `SeriesSpace` that never change, so copies are
/// cheap. It knows its degree, so the polynomials that a formula begins with are cheap too.
class Series : public FormulaNumber<Series> {
  using V = Simd<double>;

 public:
  Series(double constant = 0) : constant_(constant) {}
  explicit Series(V constant) : constant_(constant) {}

  /// value + step · (variable number `which`)
  static Series variable(SeriesSpace& space, V value, V step, int which = 0) {
    if (space.order() == 0) return Series(value);
    V* terms = space.allocate(1);
    std::fill_n(terms, space.size(1), V(0));
    terms[0] = value;
    terms[1 + which] = step;
    return {space, terms, 1};
  }

  /// Writes the first `count` coefficients.
  void copy_to(V* out, int count) const {
    const int own = std::min(count, size());
    std::fill_n(std::copy_n(terms(), own, out), count - own, V(0));
  }

  V value() const { return terms()[0]; }

  std::optional<double> as_constant() const {
    const double first = value().get(0);
    return degree_ == 0 && xsimd::all(value() == V(first)) ? std::optional(first) : std::nullopt;
  }

  Series shifted(double by) const { return plus(by); }
  Series scaled(double by) const { return scaled(V(by)); }

  Series scaled(V by) const {
    if (degree_ == 0) return Series(constant_ * by);
    V* y = space_->allocate(degree_);
    for (int i = 0, count = size(); i < count; ++i) y[i] = terms_[i] * by;
    return {*space_, y, degree_};
  }

  Series plus(const Series& b) const {
    if (b.degree_ > degree_) return b.plus(*this);
    if (degree_ == 0) return Series(constant_ + b.constant_);
    V* y = space_->allocate(degree_);
    std::copy_n(terms_, size(), y);
    for (int i = 0, count = b.size(); i < count; ++i) y[i] += b.terms()[i];
    return {*space_, y, degree_};
  }

  Series times(const Series& b) const {
    if (degree_ == 0) return b.scaled(constant_);
    if (b.degree_ == 0) return scaled(b.constant_);
    const int degree = std::min(degree_ + b.degree_, space_->order());
    V* y = space_->allocate(degree);
    for (int n = 0; n <= degree; ++n) {
      space_->convolve(n, terms_, b.terms_, std::max(0, n - b.degree_), last(n), 1, 0, y);
    }
    return {*space_, y, degree};
  }

  Series over(const Series& b) const {
    const V inverse = V(1) / b.value();
    if (b.degree_ == 0) return scaled(inverse);
    SeriesSpace& space = *b.space_;
    const Series divisor = b.scaled(inverse);
    return b.recur(value() * inverse, [&](int n, V* y) {
      space.convolve(n, divisor.terms_, y, 1, b.last(n), -1, 0, y);
      for (int i = space.start(n); n <= degree_ && i < space.size(n); ++i) {
        y[i] = add_product(y[i], terms_[i], inverse);
      }
    });
  }

  Series root() const { return power(0.5, square_root(value())); }
  Series power(double exponent) const { return power(exponent, real_power(value(), exponent)); }

  Series exponential() const {
    const Series result = recur(exp_of(value()), [&](int n, V* y) { integrate(n, y, y); });
    return degree_ > 0 && space_->cautious() ? exposed(result) : result;
  }

  Series logarithm() const {
    const Series a = scaled(V(1) / value());
    const Series slope = Series(1.0).over(a);
    return recur(xsimd::log(value()), [&](int n, V* y) { a.integrate(n, slope.terms_, y); });
  }

  Series wave(bool cosine) const {
    const V sine_value = sine_of(value());
    const V cosine_value = cosine_of(value());
    if (degree_ == 0) return Series(cosine ? cosine_value : sine_value);
    V* other = space_->allocate(space_->order());  // the derivative of the result by the argument
    other[0] = cosine ? negate(sine_value) : cosine_value;
    return recur(cosine ? cosine_value : sine_value, [&](int n, V* y) {
      integrate(n, other, y);
      space_->convolve(n, terms_, y, 1, last(n), 0, -1.0 / n, other);
    });
  }

  Series error_function() const {
    const Series slope = times(scaled(-1)).exponential().scaled(2 * std::numbers::inv_sqrtpi);
    return recur(erf_of(value()), [&](int n, V* y) { integrate(n, slope.terms_, y); });
  }

  Series absolute() const { return scaled(xsimd::select(value() < V(0), V(-1), V(1))); }

 private:
  Series(SeriesSpace& space, const V* terms, int degree)
      : constant_(0), space_(&space), terms_(terms), degree_(degree) {}

  const V* terms() const { return degree_ == 0 ? &constant_ : terms_; }
  int size() const { return degree_ == 0 ? 1 : space_->size(degree_); }
  int last(int n) const { return std::min(n, degree_); }

  // A function of this series, from its value and step(n, y), which sets degree n of y.
  template <class Step>
  Series recur(V value, Step step) const {
    if (degree_ == 0) return Series(value);
    V* y = space_->allocate(space_->order());
    y[0] = value;
    for (int n = 1; n <= space_->order(); ++n) step(n, y);
    return {*space_, y, space_->order()};
  }

  // Degree n of y, from dy = slope · d(this).
  void integrate(int n, const V* slope, V* y) const {
    space_->convolve(n, terms_, slope, 1, last(n), 0, 1.0 / n, y);
  }

  Series power(double exponent, V power_value) const {
    const Series a = scaled(V(1) / value());
    return recur(power_value, [&](int n, V* y) {
      space_->convolve(n, a.terms_, y, 1, last(n), -1, (exponent + 1) / n, y);
    });
  }

  // Where the exponent rises steeply, the first terms of an exponential say nothing of its size,
  // and may even underflow. Such a lane gets a bound on that size for every term.
  Series exposed(const Series& exponential) const {
    V rise(0);
    for (int n = 1; n <= degree_; ++n) {
      rise += n % 2 == 0 ? xsimd::max(terms_[n], V(0)) : xsimd::abs(terms_[n]);
    }
    const auto steep = rise > V(12);
    const V bound = exp_of(value() + rise);
    return recur(xsimd::select(steep, bound, exponential.value()),
                 [&](int n, V* y) { y[n] = xsimd::select(steep, bound, exponential.terms_[n]); });
  }

  V constant_;  // the whole series, if its degree is 0
  SeriesSpace* space_ = nullptr;
  const V* terms_ = nullptr;
  int degree_ = 0;
};

}  // namespace fmm::inline FMM_ABI::detail
