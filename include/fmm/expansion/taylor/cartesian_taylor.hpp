// The paper's Cartesian Taylor expansion, for any smooth kernel.
//
// With u = s/taylor_stretch for a box's scale s, the regular functions are (x/u)^α / α!, and the
// singular ones are the kernel's derivatives (∓u)^|α| ∂^α G.
#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <memory>
#include <utility>

#include "fmm/expansion/family.hpp"
#include "fmm/expansion/taylor/monomial_sums.hpp"
#include "fmm/expansion/taylor/softened_estimate.hpp"
#include "fmm/expansion/taylor/taylor_estimate.hpp"
#include "fmm/expansion/taylor/taylor_kernel.hpp"
#include "fmm/expansion/taylor/taylor_shifter.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The kernel is a value, not a template argument, so all kernels share one copy of the passes.
template <int Dim>
class CartesianTaylor {
  using V = Simd<double>;

 public:
  using Real = double;
  static constexpr int dim = Dim;
  static constexpr bool complex = false;
  static constexpr int max_order = max_taylor_order<Dim>;
  static constexpr bool polynomial = true;
  static constexpr bool float_shifts = true;
  static constexpr int max_float_order = 20;  ///< beyond it the sums of a shift cancel in float
  static constexpr bool decays = true;
  /// To measure the kernel, and to rehearse shifts that cost as much as many leaves.
  static constexpr double setup_pairs = Dim == 2 ? 1.3e6 : 1.2e7;

  CartesianTaylor(TaylorKernel<Dim> kernel, const ExpansionSettings& settings)
      : estimate_(std::make_shared<TaylorEstimate<Dim>>(std::move(kernel), settings)),
        unit_(std::ldexp(1.0, estimate_->unit_exponent())),
        levels_(settings.levels) {}

  static constexpr Tuning tuning(double tolerance) {
    const int leaf_size = tolerance > 1e-4 ? 48 : tolerance > 1e-8 ? 64 : 96;
    return {tolerance > 1e-4 ? 0.65 : 0.55, Dim == 2 ? leaf_size : leaf_size * 3 / 2};
  }

  static int size(int order) { return multi_index_count(Dim, order); }

  // Local expansions are in units of `unit_`, so that float can hold them.
  void basis(Basis basis, std::array<V, Dim> offset, double scale, int order, V* values) const {
    const double step = scale / taylor_stretch;
    if (!is_regular(basis)) {
      const bool to_local = basis == Basis::source_to_local;
      for (V& component : offset) component = to_local ? negate(component) : component;
      return KernelDerivatives<double, Dim>::compute(estimate_->kernel(), offset,
                                                     V(to_local ? step : -step),
                                                     to_local ? 1 / unit_ : 1, order, values);
    }
    std::array<std::array<V, Dim>, max_taylor_degree<Dim> + 1> factors;
    for (int n = 1; n <= order; ++n) {
      const double inverse = 1 / (step * n);
      for (int axis = 0; axis < Dim; ++axis) factors[n][axis] = offset[axis] * inverse;
    }
    const MonomialStep* steps = Monomials<Dim>::table().steps.data();
    values[0] = V(basis == Basis::local_to_target ? unit_ : 1);
    for (int i = 1, count = size(order); i < count; ++i) {
      values[i] = values[steps[i].once] * factors[steps[i].exponent][steps[i].axis];
    }
  }

  static bool sums_its_basis(Basis basis) { return is_regular(basis); }

  template <class Lane, std::size_t Vectors>
  static void sum_over_points(Basis /*basis*/,
                              const std::array<std::array<Simd<Lane>, Dim>, Vectors>& offsets,
                              double scale, int order,
                              const std::array<Simd<Lane>, Vectors>& weights, Simd<Lane>* terms) {
    MonomialSums<Dim, Lane, Vectors>(offsets, scale / taylor_stretch, order, weights)
        .over_points(terms);
  }

  template <class Lane, std::size_t Vectors>
  void sum_over_terms(Basis /*basis*/,
                      const std::array<std::array<Simd<Lane>, Dim>, Vectors>& offsets, double scale,
                      int order, MatrixBlock<Lane> sets, Simd<Lane>* values) const {
    std::array<Simd<Lane>, Vectors> units;
    units.fill(Simd<Lane>(static_cast<Lane>(sizeof(Lane) == 8 ? unit_ : 1)));
    MonomialSums<Dim, Lane, Vectors>(offsets, scale / taylor_stretch, order, units)
        .over_terms(sets, values);
  }

  template <class Emit>
  static void derivative(int axis, double scale, int order, Emit emit) {
    const int* raised = Monomials<Dim>::table().raised[axis].data();
    const double inverse = taylor_stretch / scale;
    for (int j = 0, count = size(order - 1); j < count; ++j) emit(raised[j], j, inverse);
  }

  TermEstimate estimate(const PairGeometry<Dim>& pair, Demand demand) const {
    const TermEstimate term = estimates_shapes()
                                  ? estimate_of(estimate_shape(shape_of(pair), demand.bits))
                                  : estimate_->estimate(pair, demand);
    if (!pair.pointwise || term.action != Verdict::expand) return term;
    // The planner weighs no costs once the caller sets the leaf size, but a point can cost more
    // here than its direct sum with a box of many leaves.
    constexpr double large_leaf_cost = 4096;
    const double cost = point_cost(static_cast<int>(term.order));
    return cost < std::ldexp(large_leaf_cost, levels_ - pair.levels) ? term : TermEstimate{};
  }

  bool estimates_shapes() const { return estimate_->kernel().squared_softening.has_value(); }
  template <class T>
  TermLine<T> estimate_shape(const PairShape<T>& pair, T bits) const {
    return softened_term<Dim>(pair, bits,
                              rough_log2(estimate_->kernel().squared_softening.value_or(0)) / 2,
                              static_cast<float>(estimate_->highest_order()));
  }

  /// The Frobenius norm of the tensor Σ q x ⊗ ... ⊗ x, over the scale.
  template <class T>
  static double squared_moment(const T* terms, int degree, double /*scale*/) {
    const double* factorials = Monomials<Dim>::table().factorials.data();
    const int first = size(degree - 1);  // x^degree
    double sum = 0;
    for (int i = first; i < size(degree); ++i) sum += factorials[i] * terms[i] * terms[i];
    return sum *
           std::ldexp(factorials[first], -2 * std::countr_zero(unsigned{taylor_stretch}) * degree);
  }

  bool fits_float() const { return estimate_->fits_float(); }
  static Orders child_orders(const Orders& parent, double, double) { return parent; }

  // The planner's cost of a near pair is a constant, so a dearer formula makes these cheaper.
  double shift_cost(int order) const {
    const double instructions = choose(order, 2 * Dim) + 20 * size(order) + derivatives_cost(order);
    return 1.1 * instructions / estimate_->kernel().relative_pair_cost;
  }
  double point_cost(int order) const {
    return (4 * size(order) + derivatives_cost(order)) / estimate_->kernel().relative_pair_cost;
  }

  /// Local expansions are in this unit.
  double unit() const { return unit_; }

  /// What a `TaylorShifter` asks of the terms.
  struct Terms {
    static constexpr int dim = Dim;
    static constexpr int axes = Dim;
    const TaylorKernel<Dim>& kernel;
    double factor;

    static constexpr int start(int degree) { return degree_start(Dim, degree); }
    static const std::array<int, axes>* exponents() {
      return Monomials<Dim>::table().exponents.data();
    }

    /// So many of a degree's terms matter in a local expansion. They come first.
    static int local_terms(int degree) { return start(degree + 1) - start(degree); }

    template <class Lane>
    void derivatives(const ShiftGeometry<Lane, Dim>& shift, Simd<Lane> step, int order,
                     Simd<Lane>* out) const {
      KernelDerivatives<Lane, Dim>::compute(kernel, shift.offset, step, factor, order, out);
    }
  };

  template <class Lane>
  struct Shifter : TaylorShifter<Lane, Terms> {
    Shifter(const CartesianTaylor& family, int order)
        : TaylorShifter<Lane, Terms>({family.estimate_->kernel(), 1 / family.unit_}, order) {}
  };

  /// How many monomials in so many variables have a degree up to `order`.
  static double choose(int order, int variables) {
    double above = 1;
    double below = 1;
    for (int i = 1; i <= variables; ++i) {
      above *= order + i;
      below *= i;
    }
    return above / below;
  }

 private:
  // A formula that is not radial takes about one product of full series.
  double derivatives_cost(int order) const {
    const double formula = estimates_shapes() ? 300 : 4.0 * order * order + 600;
    const double recurrence = 3 * choose(order, Dim + 1) + formula;
    return estimate_->kernel().radial ? recurrence : 2 * recurrence + 4 * choose(order, 2 * Dim);
  }

  std::shared_ptr<TaylorEstimate<Dim>> estimate_;  // copies of a plan share it
  double unit_;
  int levels_;
};

}  // namespace fmm::inline FMM_ABI::detail
