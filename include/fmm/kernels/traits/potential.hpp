// What a periodic sum needs of a kernel: a radial potential, and the derivatives of it that make
// each output. Traits give it as `static Potential potential(const Kernel&)`.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>
#include <vector>

#include "fmm/core/request.hpp"
#include "fmm/expansion/periodic/gaussian_mixture.hpp"
#include "fmm/expansion/periodic/tensor_terms.hpp"

namespace fmm::inline FMM_ABI::detail {

/// In the caller's units, and without the kernel's `factor`.
struct Potential {
  enum class Form : std::uint8_t {
    scalar,  ///< G = Φ
    cauchy,  ///< G = −(∂_x − i ∂_y) Φ
    vortex,  ///< G q = ∇ × (Φ q)
    kelvin   ///< G = (2 (1 − ν) ∇² − ∇∇ᵀ) Φ
  };

  Form form = Form::scalar;
  /// As in `Mixture`, whose other members come from the lengths below.
  double weight = 0;
  double power = 0;
  double softening_length = 0;
  double screening_rate = 0;
  double narrowest_width = 0;  ///< of its Gaussians
  bool is_single = false;
  double log_offset = 0;  ///< beyond Euler's constant
  double nu = 0;
  bool has_convention = true;  ///< for a sum over images that does not converge
  /// The kernel differs from Φ within this distance alone, or within the widths of its points.
  double core_width = 0;
  double core_deficit = 0;  ///< the integral of Φ − G over space, for a width of 1

  /// r^−exponent
  static Potential inverse_power(double exponent) {
    return {.weight = exponent > 0 ? 1 / std::tgamma(exponent / 2) : 1,
            .power = exponent / 2,
            .has_convention = false};
  }

  /// −log r or 1/r
  static Potential harmonic(int dim, Form form = Form::scalar) {
    return {form, dim == 2 ? 0.5 : std::numbers::inv_sqrtpi, dim == 2 ? 0 : 0.5};
  }

  /// That of `Spline`. The deficit is 2π/3 times the mean of r² over the spline's mass, 9/40.
  static Potential spline(double h) {
    Potential beyond = harmonic(3);
    beyond.core_width = h;
    beyond.core_deficit = 3 * std::numbers::pi / 20;
    return beyond;
  }

  /// Φ = r in space. In the plane it is −r² (log r − c)/2, with the c that leaves G no constant.
  static Potential kelvin(int dim, double nu) {
    return {.form = Form::kelvin,
            .weight = dim == 2 ? -0.25 : -std::numbers::inv_sqrtpi / 2,
            .power = dim == 2 ? -1 : -0.5,
            .log_offset = (7 - 8 * nu) / (3 - 4 * nu) - 1,
            .nu = nu};
  }

  /// The derivatives of Φ in G.
  int order() const { return form == Form::scalar ? 0 : form == Form::kelvin ? 2 : 1; }

  /// For lengths in units of 2^exponent, with the values of Φ in units of 2^value_exponent.
  Mixture mixture(int exponent, double value_exponent) const {
    const auto squared = [](double length) { return length * length; };
    const double offset = std::numbers::egamma - 2 * exponent * std::numbers::ln2;
    const double width = std::ldexp(narrowest_width, -exponent);
    return {weight * std::exp2(-2 * power * exponent - value_exponent),
            power,
            squared(std::ldexp(softening_length, -exponent)),
            squared(std::ldexp(screening_rate, exponent)) / 4,
            narrowest_width > 0 ? 0.5 / std::max(squared(width), 1e-100)
                                : std::numeric_limits<double>::infinity(),
            is_single,
            offset + log_offset,
            offset};
  }
};

/// A polynomial in the derivatives.
class Symbol {
 public:
  struct Term {
    Powers powers;
    double weight;
  };

  Symbol(double weight = 0) { add({{}, weight}); }

  /// The derivative along `direction`.
  static Symbol along(const std::array<double, 3>& direction) {
    Symbol sum;
    sum.add({{1, 0, 0}, direction[0]});
    sum.add({{0, 1, 0}, direction[1]});
    sum.add({{0, 0, 1}, direction[2]});
    return sum;
  }

  const std::vector<Term>& terms() const { return terms_; }

  [[gnu::noinline]] friend Symbol operator+(Symbol a, const Symbol& b) {
    for (const Term& term : b.terms_) a.add(term);
    return a;
  }

  [[gnu::noinline]] friend Symbol operator*(const Symbol& a, const Symbol& b) {
    Symbol product;
    for (const auto& [p, v] : a.terms_) {
      for (const auto& [q, w] : b.terms_) {
        product.add({{p[0] + q[0], p[1] + q[1], p[2] + q[2]}, v * w});
      }
    }
    return product;
  }

 private:
  [[gnu::noinline]] void add(const Term& term) {
    if (term.weight == 0) return;
    for (Term& own : terms_) {
      if (own.powers != term.powers) continue;
      own.weight += term.weight;
      return;
    }
    terms_.push_back(term);
  }

  std::vector<Term> terms_;
};

}  // namespace fmm::inline FMM_ABI::detail
