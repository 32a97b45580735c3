// Power series in z = x + iy, for the kernels 1/z and −log|z| of the plane.
//
// With s a box's scale, the regular functions are (z/s)^n. The singular ones are (s/z)^n / z for
// 1/z. For the logarithm they are −log|z| and (s/z)^n / n, and the sum is the real part.
#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <vector>

#include "fmm/core/buffer.hpp"
#include "fmm/expansion/family.hpp"
#include "fmm/expansion/harmonic/harmonic_terms.hpp"
#include "fmm/expansion/shift_scaling.hpp"
#include "fmm/simd/fast_math.hpp"
#include "fmm/simd/panel_product.hpp"

namespace fmm::inline FMM_ABI::detail {

enum class Singularity : std::uint8_t { pole, logarithm };

template <class RealType, Singularity Kind>
class ComplexSeries {
 public:
  using Real = RealType;
  static constexpr int dim = 2;
  static constexpr bool complex = true;
  static constexpr int max_order = sizeof(Real) == 4 ? 40 : 80;
  static constexpr bool polynomial = true;
  static constexpr bool float_shifts = true;
  static constexpr bool decays = false;

  explicit ComplexSeries(const ExpansionSettings& settings)
      : length_exponent_(settings.length_exponent), force_blas_(settings.force_blas) {}

  static constexpr Tuning tuning(double /*tolerance*/) { return {0.7, 72}; }

  static int size(int order) { return 2 * (order + 1); }

  void basis(Basis basis, const std::array<Simd<Real>, 2>& offset, Real scale, int order,
             Simd<Real>* values) const {
    using V = Simd<Real>;
    auto* terms = reinterpret_cast<Complex<V>*>(values);
    const Complex<V> one{Real{1}, Real{0}};
    const Complex<V> z{offset[0], offset[1]};
    if (is_regular(basis)) return fill_powers(one, z * V(1 / scale), order, terms);
    const V squared = dot(offset, offset);
    const Complex<V> reciprocal = conj(z) * inverse<exact_steps<Real>>(squared);
    if constexpr (Kind == Singularity::pole) {
      const V sign(basis == Basis::source_to_local ? -1 : 1);
      fill_powers(reciprocal * sign, reciprocal * V(scale), order, terms);
    } else {
      fill_powers(one, reciprocal * V(scale), order, terms);
      terms[0].re = minus_log_length(squared);
      for (int n = 2; n <= order; ++n) terms[n] = terms[n] * V(1 / static_cast<Real>(n));
    }
  }

  template <class Emit>
  static void derivative(int axis, Real scale, int order, Emit emit) {
    const std::complex<Real> unit(axis == 0 ? 1 / scale : 0, axis == 0 ? 0 : 1 / scale);
    for (int n = 1; n <= order; ++n) emit(n, n - 1, static_cast<Real>(n) * unit);
  }

  static TermEstimate estimate(const PairGeometry<2>& pair, Demand demand) {
    return estimate_of(estimate_shape(shape_of(pair), demand.bits));
  }
  static constexpr bool estimates_shapes() { return true; }
  template <class T>
  static TermLine<T> estimate_shape(const PairShape<T>& pair, T bits) {
    using std::max;
    if constexpr (Kind == Singularity::pole) return harmonic_term(pair, bits, 1);
    TermLine<T> term = harmonic_term(pair, bits, 0);
    term.log_term -= close_log2(max(term.order, T(0)) + 1.0F);  // term n has the factor 1/n
    return term;
  }

  template <class T>
  static double squared_moment(const T* terms, int degree, double /*scale*/) {
    return sum_of_squares(terms, size(degree - 1), size(degree));
  }

  static Orders child_orders(const Orders& parent, double, double) { return parent; }
  static double shift_cost(int order) { return (order + 1) * (2.0 * order + 50) + 300; }
  static double point_cost(int order) { return 10.0 * order + 40; }

  template <class Lane>
  class Shifter;

 private:
  static constexpr int table_side = max_order + 1;

  template <class Lane>
  Simd<Lane> minus_log_length(Simd<Lane> squared) const {
    return scaled_log<exact_steps<Lane>>(squared, 2 * length_exponent_) * Lane{-0.5};
  }

  // Entry (k, n) takes term n of the old expansion to term k of the new one.
  template <class Lane>
  static std::array<std::vector<Lane>, 3> build_matrices() {
    constexpr int side = 2 * table_side;
    std::vector<long double> binomial(side * side, 0);
    for (int n = 0; n < side; ++n) {
      binomial[n * side] = 1;
      for (int k = 1; k <= n; ++k) {
        binomial[n * side + k] = binomial[(n - 1) * side + k - 1] + binomial[(n - 1) * side + k];
      }
    }
    std::array<std::vector<Lane>, 3> all;
    const auto push = [&](ShiftKind to, long double entry, int minus_signs) {
      entry = std::min<long double>(entry, std::numeric_limits<Lane>::max());  // never read
      all[static_cast<int>(to)].push_back(static_cast<Lane>(minus_signs % 2 ? -entry : entry));
    };
    for (int k = 0; k < table_side; ++k) {
      for (int n = 0; n < table_side; ++n) {
        long double far = binomial[(n + k) * side + k];
        if (Kind == Singularity::logarithm) far = n + k == 0 ? 0 : far / (n + k);
        push(ShiftKind::multipole_to_multipole, binomial[k * side + n], k + n);
        push(ShiftKind::multipole_to_local, far, k);
        push(ShiftKind::local_to_local, binomial[n * side + k], 0);
      }
    }
    return all;
  }

  template <class Lane>
  static const Lane* matrix(ShiftKind kind) {
    static const auto tables = build_matrices<Lane>();
    return tables[static_cast<int>(kind)].data();
  }

  int length_exponent_;
  bool force_blas_;
};

/// Scale by complex powers, multiply by a matrix of binomials, scale.
template <class RealType, Singularity Kind>
template <class Lane>
class ComplexSeries<RealType, Kind>::Shifter {
  using V = Simd<Lane>;

 public:
  Shifter(const ComplexSeries& family, int order)
      : family_(family),
        before_(order + 1),
        after_(order + 1),
        scaled_(order + 1),
        steps_(order + 1) {}

  void aim(const ShiftGeometry<Lane, 2>& shift) {
    const ShiftAxis<Lane, 2> axis(shift);
    const ShiftScaling<Lane> scaling(shift, axis.length);
    const Complex<V> forward{axis.direction[0], axis.direction[1]};
    const Complex<V> back = conj(forward);
    const Complex<V> one{Lane{1}, Lane{0}};
    far_ = shift.kind == ShiftKind::multipole_to_local;
    fill_powers(one, (shift.kind == ShiftKind::local_to_local ? forward : back) * scaling.before,
                shift.from_order, before_.data());
    fill_powers(far_ && Kind == Singularity::pole ? back * scaling.step : one,
                (shift.kind == ShiftKind::multipole_to_multipole ? forward : back) * scaling.after,
                shift.to_order, after_.data());
    if (far_ && Kind == Singularity::logarithm) {
      logarithm_ = family_.minus_log_length(dot(shift.offset, shift.offset));
    }
    graded_ = scaling.graded;
    if (graded_) {
      fill_powers(V(1), scaling.step, std::max(shift.from_order, shift.to_order), steps_.data());
    }
    matrix_ = {matrix<Lane>(shift.kind), shift.to_order + 1, shift.from_order + 1, table_side};
  }

  void apply(V* panel) {
    auto* terms = reinterpret_cast<Complex<V>*>(panel);
    Complex<V>* scaled = scaled_.data();
    const Complex<V>* before = before_.data();
    const Complex<V>* after = after_.data();
    const MatrixBlock<Lane> matrix = matrix_;
    for (int n = 0; n < matrix.cols; ++n) scaled[n] = terms[n] * before[n];
    if (graded_) {
      graded_product(matrix, steps_.data(), &scaled->re, panel);
    } else {
      panel_product<2, Lane>(matrix, {&scaled->re, 2}, {panel, 2}, family_.force_blas_);
    }
    for (int k = 0; k < matrix.rows; ++k) terms[k] = terms[k] * after[k];
    if (far_ && Kind == Singularity::logarithm) {
      terms[0].re = add_product(terms[0].re, logarithm_, scaled[0].re);
    }
  }

 private:
  V logarithm_ = V(0);
  const ComplexSeries& family_;
  Buffer<Complex<V>> before_, after_, scaled_;
  Buffer<V> steps_;
  MatrixBlock<Lane> matrix_{};
  bool far_ = false;
  bool graded_ = false;
};

}  // namespace fmm::inline FMM_ABI::detail
