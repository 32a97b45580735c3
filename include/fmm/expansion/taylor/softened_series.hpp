// The Taylor expansion of (r² + t)^−1/2 in the offset and in the squared width t.
//
// A box expands about its least squared width. With u as in cartesian_taylor.hpp and δ what a point
// has above that, the regular functions are (x/u)^α (δ/u²)^k / α! k!. Where δ counts as two
// degrees, the terms fall as those of 1/r do for the distance √(d² + t) and the offset √(|x|² + δ).
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "fmm/expansion/taylor/cartesian_taylor.hpp"
#include "fmm/expansion/taylor/softened_kernel.hpp"
#include "fmm/expansion/taylor/softened_monomials.hpp"

namespace fmm::inline FMM_ABI::detail {

template <int Dim>
class SoftenedSeries {
  using V = Simd<double>;
  using Plain = CartesianTaylor<Dim>;
  using Table = SoftenedMonomials<Dim>;

 public:
  using Real = double;
  static constexpr int dim = Dim;
  static constexpr bool complex = false;
  static constexpr int max_order = Plain::max_order;
  static constexpr bool polynomial = true;
  static constexpr bool float_shifts = true;
  static constexpr int max_float_order = Plain::max_float_order;
  static constexpr bool decays = false;
  static constexpr bool softens = true;

  SoftenedSeries(bool targets_have_widths, const ExpansionSettings& settings)
      : plain_(softened_kernel<Dim>(0), settings), targets_have_widths_(targets_have_widths) {}

  static int size(int order) { return Table::start(order + 1); }

  void basis(Basis basis, std::array<V, Dim> offset, double scale, int order, V* values,
             V squared_width = V(0)) const {
    const double step = scale / taylor_stretch;
    if (!is_regular(basis)) {
      const bool to_local = basis == Basis::source_to_local;
      for (V& component : offset) component = to_local ? negate(component) : component;
      return Terms::compute(offset, squared_width, V(to_local ? step : -step),
                            to_local ? 1 / plain_.unit() : 1, order, values);
    }
    std::array<std::array<V, Dim + 1>, max_taylor_degree<Dim> + 1> factors;
    squared_width *= 1 / step;
    for (int n = 1; n <= order; ++n) {
      const double inverse = 1 / (step * n);
      for (int axis = 0; axis < Dim; ++axis) factors[n][axis] = offset[axis] * inverse;
      factors[n][Dim] = squared_width * inverse;
    }
    const MonomialStep* steps = Table::table().steps.data();
    values[0] = V(basis == Basis::local_to_target ? plain_.unit() : 1);
    for (int i = 1, count = size(order); i < count; ++i) {
      values[i] = values[steps[i].once] * factors[steps[i].exponent][steps[i].axis];
    }
  }

  template <class Emit>
  static void derivative(int axis, double scale, int order, Emit emit) {
    const int* raised = Table::table().raised[axis].data();
    const double inverse = taylor_stretch / scale;
    for (int j = 0, count = size(order - 1); j < count; ++j) emit(raised[j], j, inverse);
  }

  TermEstimate estimate(const PairGeometry<Dim>& pair, Demand demand) const {
    return plain_.estimate(pair, demand);
  }
  static constexpr bool estimates_shapes() { return true; }
  TermLanes estimate_shape(const PairLanes& pairs, Simd<float> bits) const {
    return plain_.estimate_shape(pairs, bits);
  }

  template <class T>
  static double squared_moment(const T* terms, int degree, double /*scale*/) {
    const double* weights = Table::table().norm_weights.data();
    double sum = 0;
    for (int i = size(degree - 1); i < size(degree); ++i) sum += weights[i] * terms[i] * terms[i];
    return std::ldexp(sum, -2 * std::countr_zero(unsigned{taylor_stretch}) * degree);
  }

  bool fits_float() const { return plain_.fits_float(); }

  static Orders child_orders(const Orders& parent, double, double) { return parent; }

  double shift_cost(int order) const {
    double products = 0;
    for (int k = 0; 2 * k <= order; ++k) {
      products += (targets_have_widths_ ? k + 1 : 1) * Plain::choose(order - 2 * k, 2 * Dim);
    }
    return 1.6 * (products + 16 * size(order) + point_cost(order));
  }

  static double point_cost(int order) {
    return 4 * size(order) + 3 * Plain::choose(order, Dim + 1) + 100;
  }

  /// As `CartesianTaylor::Terms`.
  struct Terms {
    static constexpr int dim = Dim;
    static constexpr int axes = Dim + 1;
    bool targets_have_widths;
    double factor;

    static constexpr int start(int degree) { return Table::start(degree); }
    static const std::array<int, axes>* exponents() { return Table::table().exponents.data(); }

    int local_terms(int degree) const {
      return targets_have_widths ? start(degree + 1) - start(degree) : Table::plain(degree);
    }

    template <class Lane>
    void derivatives(const ShiftGeometry<Lane, Dim>& shift, Simd<Lane> step, int order,
                     Simd<Lane>* out) const {
      compute(shift.offset, shift.squared_width, step, factor, order, out);
    }

    /// step^(|γ| + 2k) ∂^γ ∂_t^k G · factor, by the recurrence of `KernelDerivatives` for the
    /// distance √(d² + t). The k-th derivative in t is (μ/2)^k times that in its σ.
    template <class Lane>
    static void compute(std::array<Simd<Lane>, Dim> d, Simd<Lane> t, Simd<Lane> step, double factor,
                        int order, Simd<Lane>* out) {
      using Lanes = Simd<Lane>;
      const Lanes inverse = Lanes(1) / xsimd::sqrt(dot(d, d) + t);
      const Lanes mu = step * inverse;
      for (Lanes& component : d) component *= inverse;
      std::array<Lanes, max_taylor_degree<Dim> + 2> by_sigma, multiples, halves;
      by_sigma[0] = inverse * static_cast<Lane>(factor);
      for (int k = 1; k <= order; ++k) {
        by_sigma[k] = by_sigma[k - 1] * (mu * static_cast<Lane>(1 - 2 * k));
        multiples[k] = mu * static_cast<Lane>(k - 1);
      }
      fill_powers(Lanes(1), mu * Lane{0.5}, order / 2, halves.data());

      const MonomialStep* steps = Table::table().steps.data();
      for (int k = order; k >= 0; --k) {
        for (int n = order - k; n > 0; --n) {
          for (int i = start(n), end = i + Table::plain(n); i < end; ++i) {
            const MonomialStep& s = steps[i];
            out[i] = add_product(d[s.axis] * out[s.once], multiples[s.exponent], out[s.twice]);
          }
        }
        out[0] = by_sigma[k];
        for (int n = 0; k > 0 && n + 2 * k <= order; ++n) {
          Lanes* to = out + start(n + 2 * k + 1) - start(n + 1);
          for (int i = start(n), end = i + Table::plain(n); i < end; ++i)
            to[i] = out[i] * halves[k];
        }
      }
    }
  };

  template <class Lane>
  struct Shifter : TaylorShifter<Lane, Terms> {
    Shifter(const SoftenedSeries& family, int order)
        : TaylorShifter<Lane, Terms>({family.targets_have_widths_, 1 / family.plain_.unit()},
                                     order) {}
  };

 private:
  Plain plain_;
  bool targets_have_widths_;
};

}  // namespace fmm::inline FMM_ABI::detail
