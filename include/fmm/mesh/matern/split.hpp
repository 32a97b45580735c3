// A Matérn kernel as a few Gaussians, which one grid sums, and a rest of short range.
//
// With v = κ²/4t, G(r) = ∫ v^ν e^−v e^(−t r²) d(log t) / Γ(ν). The trapezoidal rule in log t with
// the step 2π/y errs by a ripple of about 2 |Γ(ν + iy)| / Γ(ν). The smooth part is its terms from
// some width on. The rest is G less that, which falls like the widest term that is left out.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <vector>

#include "fmm/core/function_ref.hpp"
#include "fmm/kernels/traits/short_range.hpp"
#include "fmm/mesh/ewald/chebyshev.hpp"

namespace fmm::inline FMM_ABI::detail::matern {

/// In the plan's units.
struct Shape {
  double nu;
  double kappa;
};

/// weight · exp(−r²/2h²), whose k-th derivative may err by precision · h⁻ᵏ.
struct Term {
  double h;
  double weight;
  double precision;
};

/// precision(h): an error that spreads over the distance h may be this times h⁻ᵏ in the k-th
/// derivative. It is meant as a bound, of which about a quarter is reached.
using Precision = FunctionRef<double(double)>;

class Split {
 public:
  /// The narrowest Gaussian has the width h, and the points are `diameter` across.
  FMM_COMPACT Split(Shape shape, double h, double diameter, int derivatives, Precision precision)
      : shape_(shape), derivatives_(derivatives), near_precision_(precision(h)) {
    // These errors are no bounds but reached, and a derivative multiplies the ripple by y / r.
    const double ripple = std::min(near_precision_, precision(diameter)) / 8;
    double y = 4;
    while (ripple_at(y) * std::pow(y / 2, derivatives) > ripple) y += 0.25;
    step_ = 2 * std::numbers::pi / y;
    const double growth = std::exp(step_ / 2);
    for (double width = h; v_of(width) < shape.nu || weight_of(width) > ripple / 2; width *= growth)
      terms_.push_back({width, weight_of(width), precision(width) / 2});

    const auto rest_at = [&](double r) {
      double sum = 0;
      for (double width = h / growth; width > r / 12; width /= growth) {
        const double ratio = r / width;
        sum += weight_of(width) * std::exp(-ratio * ratio / 2) *
               std::pow(ratio * h / width, derivatives);
      }
      return sum;
    };
    for (cutoff_ = 2 * h; rest_at(cutoff_) > near_precision_ / 12;) cutoff_ *= 1.02;
  }

  const std::vector<Term>& terms() const { return terms_; }
  double cutoff() const { return cutoff_; }

  /// Needs at least one term.
  FMM_COMPACT SmoothPart smooth_part() const {
    SmoothPart part{cutoff_ * cutoff_, {}, near_precision_ / 32};
    const double h = terms_[0].h;
    for (int k = 0; k <= derivatives_; ++k) {
      const ewald::Chebyshev series(40, [&](long double x) {
        long double sum = 0;
        for (const Term& term : terms_) {
          const double rate = -1 / (term.h * term.h);
          sum +=
              term.weight * std::pow(rate, k) * std::exp(rate * part.squared_cutoff * (x + 1) / 4);
        }
        return sum;
      });
      part.powers[k] = series.powers(near_precision_ / 32 / std::pow(h * cutoff_, k));
    }
    return part;
  }

 private:
  double v_of(double h) const { return shape_.kappa * h * shape_.kappa * h / 2; }

  double weight_of(double h) const {
    return step_ * std::pow(v_of(h), shape_.nu) * std::exp(-v_of(h)) / std::tgamma(shape_.nu);
  }

  // By Stirling's formula.
  double ripple_at(double y) const {
    return 2 * std::sqrt(2 * std::numbers::pi) * std::pow(y, shape_.nu - 0.5) *
           std::exp(-std::numbers::pi * y / 2) / std::tgamma(shape_.nu);
  }

  Shape shape_;
  int derivatives_;
  double near_precision_;
  double step_;  // in log t
  double cutoff_;
  std::vector<Term> terms_;
};

}  // namespace fmm::inline FMM_ABI::detail::matern
