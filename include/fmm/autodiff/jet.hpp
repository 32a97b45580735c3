// The number type of a formula in the near field: a value and a few derivatives, in registers.
#pragma once

#include <array>
#include <numbers>
#include <optional>

#include "fmm/autodiff/formula_number.hpp"
#include "fmm/autodiff/monomials.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Two monomials and their product.
struct MonomialProduct {
  int left, right, result;
};

/// All products of degree at most K whose factors have at least the degrees `Left` and `Right`.
template <int Variables, int K, int Left, int Right>
struct MonomialProducts {
  std::array<MonomialProduct, 84> all{};  // enough for degree 3 in 3 variables
  int count = 0;

  constexpr MonomialProducts() {
    const int size = degree_start(Variables, K + 1);
    for (int i = degree_start(Variables, Left); i < size; ++i) {
      for (int j = degree_start(Variables, Right); j < size; ++j) {
        if (product(i, j) < size) all[count++] = {i, j, product(i, j)};
      }
    }
  }

  static constexpr int product(int i, int j) {
    if constexpr (Variables == 1) {
      return i + j;
    } else {
      auto exponents = exponents_of<Variables>(i);
      for (int axis = 0; axis < Variables; ++axis) {
        exponents[axis] += exponents_of<Variables>(j)[axis];
      }
      return multi_index<Variables>(exponents);
    }
  }
};

/// A Taylor polynomial of degree K ≤ 3 in each lane.
template <int Variables, int K>
class Jet : public FormulaNumber<Jet<Variables, K>> {
  using V = Simd<double>;

 public:
  static constexpr int size = degree_start(Variables, K + 1);

  Jet(double constant = 0) : Jet(V(constant)) {}
  explicit Jet(V constant) {
    terms_[0] = constant;
    unroll<size - 1>([&](auto i) { terms_[i + 1] = V(0); });
  }

  /// value + step · (variable number `which`)
  static Jet variable(V value, [[maybe_unused]] V step, [[maybe_unused]] int which = 0) {
    Jet jet(value);
    if constexpr (K > 0) jet.terms_[1 + which] = step;
    return jet;
  }

  V operator[](int i) const { return terms_[i]; }

  std::optional<double> as_constant() const {
    const double first = terms_[0].get(0);
    auto same = terms_[0] == V(first);
    for (int i = 1; i < size; ++i) same = same & (terms_[i] == V(0));
    return xsimd::all(same) ? std::optional(first) : std::nullopt;
  }

  Jet shifted(double by) const {
    Jet y = *this;
    y.terms_[0] += by;
    return y;
  }

  Jet scaled(double by) const { return scaled(V(by)); }
  Jet scaled(V by) const {
    Jet y;
    unroll<size>([&](auto i) { y.terms_[i] = terms_[i] * by; });
    return y;
  }

  Jet plus(const Jet& b) const {
    Jet y;
    unroll<size>([&](auto i) { y.terms_[i] = terms_[i] + b.terms_[i]; });
    return y;
  }

  Jet times(const Jet& b) const { return product<0, 0>(*this, b); }

  Jet over(const Jet& b) const {
    if constexpr (K == 0) return Jet(terms_[0] / b[0]);
    const V w = V(1) / b[0];
    return times(b.scaled(w).compose({w, negate(w), w, negate(w)}));
  }

  Jet root() const { return power(0.5, square_root(terms_[0]), V(1) / terms_[0]); }
  Jet power(double exponent) const {
    const V x = terms_[0];
    if (exponent == -0.5) {  // common enough to spare it the divider
      const V y = inverse_root(x);
      return power(exponent, y, y * y);
    }
    const V inverse = V(1) / x;
    return power(exponent, exponent == -1 ? inverse : real_power(x, exponent), inverse);
  }

  Jet exponential() const {
    const V y = exp_of(terms_[0]);
    return compose({y, y, y * 0.5, y * (1.0 / 6)});
  }

  Jet logarithm() const {
    return scaled(V(1) / terms_[0]).compose({xsimd::log(terms_[0]), V(1), V(-0.5), V(1.0 / 3)});
  }

  Jet wave(bool cosine) const {
    const V y = cosine ? cosine_of(terms_[0]) : sine_of(terms_[0]);
    if constexpr (K == 0) return Jet(y);
    const V slope = cosine ? negate(sine_of(terms_[0])) : cosine_of(terms_[0]);
    return compose({y, slope, y * -0.5, slope * (-1.0 / 6)});
  }

  Jet error_function() const {
    const V x = terms_[0];
    if constexpr (K == 0) return Jet(erf_of(x));
    const V slope = exp_of(negate(x * x)) * (2 * std::numbers::inv_sqrtpi);
    return compose({erf_of(x), slope, negate(slope * x), slope * (x * x * (2.0 / 3) - 1.0 / 3)});
  }

  /// At the kink the derivatives are NaN.
  Jet absolute() const {
    const V size_of_value = xsimd::abs(terms_[0]);
    Jet y = scaled(terms_[0] / size_of_value);
    y.terms_[0] = size_of_value;
    return y;
  }

 private:
  template <int Left, int Right>
  static Jet product(const Jet& a, const Jet& b) {
    static constexpr MonomialProducts<Variables, K, Left, Right> products;
    Jet y;
    unroll<products.count>([&](auto i) {
      constexpr MonomialProduct term = products.all[i];
      V& sum = y.terms_[term.result];
      sum = term.left == 0 ? a[0] * b[term.right] : add_product(sum, a[term.left], b[term.right]);
    });
    return y;
  }

  // Powers and logarithms expand in δ/x, whose coefficients are no larger than the result.
  Jet power(double exponent, V y, V inverse) const {
    const double second = exponent * (exponent - 1) / 2;
    return scaled(inverse).compose(
        {y, y * exponent, y * second, y * (second * (exponent - 2) / 3)});
  }

  // Σ_k f_k δ^k, where δ is this jet without its value.
  Jet compose(const std::array<V, 4>& f) const {
    Jet y = scaled(f[1]);
    y.terms_[0] = f[0];
    if constexpr (K >= 2) {
      const Jet square = product<1, 1>(*this, *this);
      y.add_from_degree<2>(f[2], square);
      if constexpr (K == 3) y.add_from_degree<3>(f[3], product<2, 1>(square, *this));
    }
    return y;
  }

  template <int Degree>
  void add_from_degree(V factor, const Jet& b) {
    constexpr int first = degree_start(Variables, Degree);
    unroll<size - first>(
        [&](auto i) { terms_[first + i] = add_product(terms_[first + i], factor, b[first + i]); });
  }

  std::array<V, size> terms_;
};

}  // namespace fmm::inline FMM_ABI::detail
