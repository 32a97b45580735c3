// Chebyshev series on [−1, 1], from which the sums take their polynomials.
#pragma once

#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "fmm/core/function_ref.hpp"

namespace fmm::inline FMM_ABI::detail::ewald {

class Chebyshev {
 public:
  Chebyshev() = default;

  /// Interpolates f at so many Chebyshev points.
  FMM_COMPACT Chebyshev(int points, FunctionRef<long double(long double)> f) : terms_(points) {
    for (int i = 0; i < points; ++i) {
      const long double t = std::cos(std::numbers::pi_v<long double> * (i + 0.5L) / points);
      long double term = 2 * f(t) / points;
      long double previous = term * t;
      for (long double& sum : terms_) {
        sum += term;
        previous = std::exchange(term, 2 * t * term - previous);
      }
    }
    terms_[0] /= 2;
  }

  int size() const { return static_cast<int>(terms_.size()); }

  FMM_COMPACT long double operator()(long double t) const {
    long double next = 0;
    long double sum = 0;
    for (int n = size() - 1; n > 0; --n) next = std::exchange(sum, terms_[n] + 2 * t * sum - next);
    return terms_[0] + t * sum - next;
  }

  /// The derivative, times `factor`.
  FMM_COMPACT Chebyshev derivative(long double factor) const {
    Chebyshev slope = *this;
    long double here = 0;
    long double above = 0;
    for (int n = size() - 1; n >= 0; --n) {
      slope.terms_[n] = n == 0 ? here / 2 : here;
      above = std::exchange(here, above + 2 * n * factor * terms_[n]);
    }
    return slope;
  }

  /// The integral from −1 to 1.
  long double integral() const {
    long double sum = 0;
    for (int n = 0; n < size(); n += 2) sum += 2 * terms_[n] / (1 - n * n);
    return sum;
  }

  /// The coefficients of 1, t, t², …, without the last terms that add up to `error`.
  FMM_COMPACT std::vector<double> powers(double error) const {
    int count = size();
    for (long double left_out = 0; count > 1; --count) {
      left_out += std::abs(terms_[count - 1]);
      if (left_out > error) break;
    }
    std::vector<long double> sum(count + 1);  // Clenshaw's recurrence, on polynomials
    std::vector<long double> next(count + 1);
    for (int n = count - 1; n >= 0; --n) {
      next[0] = terms_[n] - next[0];
      for (int j = 1; j < count; ++j) next[j] = (n > 0 ? 2 : 1) * sum[j - 1] - next[j];
      sum.swap(next);
    }
    return {sum.begin(), sum.end() - 1};
  }

 private:
  std::vector<long double> terms_;
};

/// Σ_n powers[n] tⁿ, for a number or a vector of them.
template <class T>
T horner(const std::vector<double>& powers, T t) {
  T sum(powers.back());
  for (auto power = powers.rbegin() + 1; power != powers.rend(); ++power) sum = sum * t + T(*power);
  return sum;
}

}  // namespace fmm::inline FMM_ABI::detail::ewald
