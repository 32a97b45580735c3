// The expansion of a vortex's stream function: harmonic outside a narrow core, and otherwise
// Cartesian Taylor, which costs several times as much but reaches into the core.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <optional>
#include <utility>

#include "fmm/expansion/harmonic/harmonic.hpp"
#include "fmm/expansion/taylor/cartesian_taylor.hpp"
#include "fmm/expansion/vortex/vortex_core.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The terms are real in both cases. In the plane, the real part of a complex series is a real
/// series once the local coefficients and the singular functions are conjugated.
template <int Dim>
class StreamSeries {
  using V = Simd<double>;
  using Outer = Harmonic<double, Dim>;
  using Inner = CartesianTaylor<Dim>;

 public:
  using Real = double;
  static constexpr int dim = Dim;
  static constexpr bool complex = false;
  static constexpr int max_order = Outer::max_order;
  static constexpr bool polynomial = true;
  static constexpr bool float_shifts = true;
  static constexpr bool decays = false;
  int max_float_order = usual_float_order;
  int max_useful_order = max_order;

  /// `sigma` is the width of the core in the plan's units, or 0.
  StreamSeries(double sigma, const ExpansionSettings& settings)
      : outer_(settings),
        clearance_(sigma * std::sqrt(squared_core_clearance(settings.tolerance))) {
    // Pairs within the clearance are summed directly, which must stay a few leaves' worth.
    const bool narrow = clearance_ <= 4 * settings.small_leaf_radius;
    if (sigma == 0 || (narrow && !settings.order_is_given)) return;
    TaylorKernel<Dim> kernel;
    kernel.radial = [sigma](V squared, V step, int order, V* terms) {
      stream_terms<Dim>(V(sigma), squared, step, order, terms);
    };
    kernel.fewest_derivatives = 1;
    kernel.most_derivatives = 2;
    kernel.relative_pair_cost = 5;
    inner_.emplace(std::move(kernel), settings);
    max_float_order = Inner::max_float_order;
    if (!settings.order_is_given) max_useful_order = Inner::max_order;
  }

  int size(int order) const { return inner_ ? Inner::size(held(order)) : Outer::size(order); }

  void basis(Basis basis, const std::array<V, Dim>& offset, double scale, int order,
             V* values) const {
    if (inner_) return inner_->basis(basis, offset, scale, held(order), values);
    outer_.basis(basis, offset, scale, order, values);
    if (!is_regular(basis)) conjugate(values, order);
  }

  bool sums_its_basis(Basis basis) const {
    return inner_ ? Inner::sums_its_basis(basis) : SumsItsBasis<Outer>;
  }

  void sum_over_points(Basis basis, const Bundle<std::array<V, Dim>>& offsets, double scale,
                       int order, const Bundle<V>& weights, V* terms) const {
    if (inner_) return Inner::sum_over_points(basis, offsets, scale, held(order), weights, terms);
    if constexpr (SumsItsBasis<Outer>)
      Outer::sum_over_points(basis, offsets, scale, order, weights, terms);
  }

  void sum_over_terms(Basis basis, const Bundle<std::array<V, Dim>>& offsets, double scale,
                      int order, MatrixBlock<double> sets, V* values) const {
    if (inner_) return inner_->sum_over_terms(basis, offsets, scale, held(order), sets, values);
    if constexpr (SumsItsBasis<Outer>)
      Outer::sum_over_terms(basis, offsets, scale, order, sets, values);
  }

  template <class Emit>
  void derivative(int axis, double scale, int order, Emit emit) const {
    if (inner_) return inner_->derivative(axis, scale, held(order), emit);
    outer_.derivative(axis, scale, order, [&](int i, int j, auto entry) {
      if constexpr (Outer::complex) {
        emit(2 * i, 2 * j + axis, axis == 0 ? entry.real() : -entry.imag());
        emit(2 * i + 1, 2 * j + 1 - axis, axis == 0 ? entry.real() : entry.imag());
      } else {
        emit(i, j, entry);
      }
    });
  }

  TermEstimate estimate(const PairGeometry<Dim>& pair, Demand demand) const {
    if (inner_) return inner_->estimate(pair, {demand.bits + core_bits, demand.negligible_bits});
    const double gap = pair.distance - pair.target_radius - pair.source_radius;
    return clearance_ > 0 && gap < clearance_ ? TermEstimate{} : outer_.estimate(pair, demand);
  }
  bool estimates_shapes() const { return !inner_ && clearance_ == 0; }
  static TermLanes estimate_shape(const PairLanes& pairs, Simd<float> bits) {
    return Outer::estimate_shape(pairs, bits);
  }

  template <class T>
  double squared_moment(const T* terms, int degree, double scale) const {
    return inner_ ? Inner::squared_moment(terms, held(degree), scale)
                  : Outer::squared_moment(terms, degree, scale);
  }

  bool fits_float() const { return !inner_ || inner_->fits_float(); }
  static Orders child_orders(const Orders& parent, double, double) { return parent; }
  double shift_cost(int p) const { return inner_ ? inner_->shift_cost(p) : outer_.shift_cost(p); }
  double point_cost(int p) const { return inner_ ? inner_->point_cost(p) : outer_.point_cost(p); }

  template <class Lane>
  class Shifter {
   public:
    Shifter(const StreamSeries& family, int order) {
      if (family.inner_) {
        inner_.emplace(*family.inner_, held(order));
      } else {
        outer_.emplace(family.outer_, order);
      }
    }

    void aim(const ShiftGeometry<Lane, Dim>& shift) {
      if (inner_) {
        return inner_->aim({shift.kind, shift.offset, shift.from_scale, shift.to_scale,
                            held(shift.from_order), held(shift.to_order)});
      }
      outer_->aim(shift);
      local_from_ = shift.kind == ShiftKind::local_to_local ? shift.from_order : -1;
      local_to_ = shift.kind != ShiftKind::multipole_to_multipole ? shift.to_order : -1;
    }

    void apply(Simd<Lane>* panel) {
      if (inner_) return inner_->apply(panel);
      conjugate(panel, local_from_);
      outer_->apply(panel);
      conjugate(panel, local_to_);
    }

   private:
    std::optional<typename Inner::template Shifter<Lane>> inner_;
    std::optional<typename Outer::template Shifter<Lane>> outer_;
    int local_from_ = -1;  // the orders of those ends of the shift that are local expansions
    int local_to_ = -1;
  };

 private:
  // A plan expects close pairs to outweigh the far field by so many bits. In a wide core none do.
  static constexpr float core_bits = 7;

  // A caller's order may lie past the last term that a Taylor series has.
  static int held(int order) { return std::min(order, max_taylor_degree<Dim>); }

  template <class Vector>
  static void conjugate(Vector* terms, int order) {
    for (int n = 0; Outer::complex && n <= order; ++n) terms[2 * n + 1] = negate(terms[2 * n + 1]);
  }

  Outer outer_;
  std::optional<Inner> inner_;
  double clearance_;  // beyond which the core plays no part, unless the check opens the plan
};

}  // namespace fmm::inline FMM_ABI::detail
