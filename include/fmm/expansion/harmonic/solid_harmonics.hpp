// Solid harmonics, for the kernel 1/r of space.
//
// With s a box's scale, the regular functions are R_n^m(x/s), and the singular ones their Kelvin
// transforms R_n^m(s x/r²)/r.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <mutex>
#include <vector>

#include "fmm/core/buffer.hpp"
#include "fmm/expansion/family.hpp"
#include "fmm/expansion/harmonic/harmonic_sums.hpp"
#include "fmm/expansion/harmonic/harmonic_terms.hpp"
#include "fmm/expansion/spherical/rotation.hpp"
#include "fmm/simd/fast_math.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class RealType>
class SolidHarmonics {
 public:
  using Real = RealType;
  static constexpr int dim = 3;
  static constexpr bool complex = false;
  static constexpr int max_order = sizeof(Real) == 4 ? 40 : 60;
  static constexpr bool polynomial = true;
  static constexpr bool float_shifts = true;
  static constexpr bool decays = false;

  explicit SolidHarmonics(const ExpansionSettings& settings) : force_blas_(settings.force_blas) {}

  /// A shift costs the cube of its order, so more digits favour larger leaves and farther pairs.
  static constexpr Tuning tuning(double tolerance) {
    return tolerance < 1e-10 ? Tuning{0.6, 200} : Tuning{0.65, tolerance < 1e-6 ? 128 : 80};
  }

  static int size(int order) { return (order + 1) * (order + 1); }

  static void basis(Basis basis, std::array<Simd<Real>, 3> offset, Real scale, int order,
                    Simd<Real>* values) {
    const Simd<Real> factor = to_regular(basis, scale, offset);
    solid_harmonics(offset, factor, order, values);
  }

  static constexpr bool sums_its_basis() { return true; }

  template <class Lane, std::size_t Vectors>
  [[gnu::flatten]] static void sum_over_points(
      Basis basis, const std::array<std::array<Simd<Lane>, 3>, Vectors>& offsets, Real scale,
      int order, const std::array<Simd<Lane>, Vectors>& weights, Simd<Lane>* terms) {
    sums_at<Vectors>(basis, offsets.data(), scale, weights.data()).over_points(order, terms);
  }

  template <class Lane, std::size_t Vectors>
  [[gnu::flatten]] static void sum_over_terms(
      Basis basis, const std::array<std::array<Simd<Lane>, 3>, Vectors>& offsets, Real scale,
      int order, MatrixBlock<Lane> sets, Simd<Lane>* values) {
    constexpr auto group = set_group<Vectors>;
    const Simd<Lane>* const unweighted = nullptr;
    int s = 0;
    for (; s + group.sets <= sets.rows; s += group.sets) {
      for (std::size_t v = 0; v < Vectors; v += group.vectors) {
        sums_at<group.vectors>(basis, &offsets[v], scale, unweighted)
            .template over_terms<group.sets>(order, sets.data + s * sets.stride, sets.stride,
                                             values + v * sets.rows + s, sets.rows);
      }
    }
    for (; s < sets.rows; ++s) {
      sums_at<Vectors>(basis, offsets.data(), scale, unweighted)
          .template over_terms<1>(order, sets.data + s * sets.stride, 0, values + s, sets.rows);
    }
  }
  static constexpr double unit() { return 1; }

  template <class Emit>
  static void derivative(int axis, Real scale, int order, Emit emit) {
    const Real inverse = 1 / scale;
    for (const DerivativeEntry& entry : derivative_entries()[axis]) {
      if (entry.row >= size(order)) return;
      emit(entry.row, entry.column, entry.value * inverse);
    }
  }

  static TermEstimate estimate(const PairGeometry<3>& pair, Demand demand) {
    return estimate_of(estimate_shape(shape_of(pair), demand.bits));
  }
  static constexpr bool estimates_shapes() { return true; }
  template <class T>
  static TermLine<T> estimate_shape(const PairShape<T>& pair, T bits) {
    return in_space(harmonic_term(pair, bits, 1));
  }

  template <class T>
  static double squared_moment(const T* terms, int degree, double /*scale*/) {
    return sum_of_squares(terms, size(degree - 1), size(degree));
  }

  static Orders child_orders(const Orders& parent, double, double) { return parent; }
  static double shift_cost(int order) { return size(order) * (2.0 * order + 40) + 400; }
  static double point_cost(int order) { return 7.0 * size(order) + 40; }

  template <class Lane>
  class Shifter;

 private:
  // Makes `offset` the x, and returns the factor, for which the basis is factor · R_n^m(x).
  template <class Lane>
  static Simd<Lane> to_regular(Basis basis, Real scale, std::array<Simd<Lane>, 3>& offset) {
    Simd<Lane> factor(1);
    Simd<Lane> stretch(static_cast<Lane>(1 / scale));
    if (!is_regular(basis)) {
      factor = inverse_sqrt<exact_steps<Lane>>(dot(offset, offset));
      stretch = factor * static_cast<Lane>(scale) * factor;
    }
    for (auto& component : offset) component *= stretch;
    return factor;
  }

  // `weights` may be null.
  template <int Vectors, class Lane>
  static HarmonicSums<Lane, Vectors> sums_at(Basis basis, const std::array<Simd<Lane>, 3>* offsets,
                                             Real scale, const Simd<Lane>* weights) {
    HarmonicSums<Lane, Vectors> sums;
    unroll<Vectors>([&](auto v) {
      std::array x{offsets[v][0], offsets[v][1], offsets[v][2]};
      const Simd<Lane> factor = to_regular(basis, scale, x);
      sums.place(v, x, weights != nullptr ? factor * weights[v] : factor);
    });
    return sums;
  }

  struct DerivativeEntry {
    int row, column;
    Real value;
  };

  // By axis, and then by degree.
  static std::array<std::vector<DerivativeEntry>, 3> build_derivative_entries() {
    std::array<std::vector<DerivativeEntry>, 3> entries;
    for (int axis = 0; axis < 3; ++axis) {
      for (int n = 1; n <= max_order + max_derivatives; ++n) {
        harmonic_derivative<Real>(axis, n, [&](int i, int j, Real v) {
          entries[axis].push_back({i, j, v});
        });
      }
    }
    return entries;
  }

  static const std::array<std::vector<DerivativeEntry>, 3>& derivative_entries() {
    static const auto entries = build_derivative_entries();
    return entries;
  }

  // The translation along z of the terms of one m. Entry (k − m, n − m) takes degree n of the old
  // expansion to degree k of the new one. Built on first use.
  template <class Lane>
  static const Lane* axial_matrix(ShiftKind kind, int m) {
    static std::array<std::once_flag, max_order + 1> built;
    static std::array<std::array<std::vector<Lane>, 3>, max_order + 1> matrices;
    std::call_once(built[m], [m] {
      std::array<long double, 2 * max_order + 1> factorial{1};
      std::array<long double, max_order + 1> norm{};
      for (int i = 1; i <= 2 * max_order; ++i) factorial[i] = factorial[i - 1] * i;
      for (int n = m; n <= max_order; ++n) norm[n] = std::sqrt(factorial[n + m] * factorial[n - m]);
      const auto push = [m](ShiftKind to, long double entry, int minus_signs) {
        matrices[m][static_cast<int>(to)].push_back(
            static_cast<Lane>(minus_signs % 2 == 0 ? entry : -entry));
      };
      const auto inward = [&](int k, int n) {
        return n < k ? 0 : norm[n] / (norm[k] * factorial[n - k]);
      };
      for (auto& matrix : matrices[m]) matrix.clear();
      for (int k = m; k <= max_order; ++k) {
        for (int n = m; n <= max_order; ++n) {
          push(ShiftKind::multipole_to_multipole, inward(n, k), n + k);
          push(ShiftKind::multipole_to_local, factorial[n + k] / (norm[n] * norm[k]), k + m);
          push(ShiftKind::local_to_local, inward(k, n), 0);
        }
      }
    });
    return matrices[m][static_cast<int>(kind)].data();
  }

  bool force_blas_;
};

/// Scale and rotate, translate along z by a constant matrix for each m, rotate back and scale.
template <class RealType>
template <class Lane>
class SolidHarmonics<RealType>::Shifter {
  using V = Simd<Lane>;

 public:
  Shifter(const SolidHarmonics& family, int order)
      : rotation_(order, family.force_blas_),
        stride_(2 * ((order + 1) | 1)),
        before_(order + 1),
        after_(order + 1),
        steps_(order + 1),
        force_blas_(family.force_blas_) {
    rotated_.reset_to_zero(static_cast<std::size_t>(stride_) * (order + 2));
    for (int m = 0; m <= order; ++m) {
      for (int kind = 0; kind < 3; ++kind) {
        matrices_[kind].push_back(axial_matrix<Lane>(static_cast<ShiftKind>(kind), m));
      }
    }
  }

  void aim(const ShiftGeometry<Lane, 3>& shift) {
    const ShiftAxis<Lane, 3> axis(shift);
    const ShiftScaling<Lane> scaling(shift, axis.length);
    kind_ = shift.kind;
    from_order_ = shift.from_order;
    to_order_ = shift.to_order;
    graded_ = scaling.graded;
    rotation_.aim(axis.direction, std::max(from_order_, to_order_));
    fill_powers(V(1), scaling.before, from_order_, before_.data());
    fill_powers(kind_ == ShiftKind::multipole_to_local ? scaling.step : V(1), scaling.after,
                to_order_, after_.data());
    if (graded_) fill_powers(V(1), scaling.step, std::max(from_order_, to_order_), steps_.data());
  }

  void apply(V* panel) {
    // The cosine and sine of (n, m) lie at m · stride + 2n of `out`. `in` is one row later, so
    // that each m is translated into the row that the last one has left.
    V* out = rotated_.data();
    V* in = out + stride_;
    for (int n = 0; n <= from_order_; ++n) {
      rotation_.forward(n, panel, before_[n], {in + 2 * n + 1, stride_});
    }
    for (int m = 0; m <= to_order_; ++m) {
      const MatrixBlock<Lane> matrix{matrices_[static_cast<int>(kind_)][m], to_order_ + 1 - m,
                                     std::max(0, from_order_ + 1 - m), max_order + 1 - m};
      const int first = m * (stride_ + 2);
      if (graded_) {
        graded_product(matrix, steps_.data(), in + first, out + first);
      } else if (m == 0) {
        panel_product<1, Lane>(matrix, {in + 1, 2}, {out + 1, 2}, force_blas_);
      } else {
        panel_product<2, Lane>(matrix, {in + first, 2}, {out + first, 2}, force_blas_);
      }
    }
    for (int n = 0; n <= to_order_; ++n) {
      rotation_.back(n, {out + 2 * n + 1, stride_}, after_[n], panel);
    }
  }

 private:
  Rotation<Lane> rotation_;
  int stride_;
  Buffer<V> rotated_, before_, after_, steps_;
  std::array<std::vector<const Lane*>, 3> matrices_;
  ShiftKind kind_{};
  int from_order_ = 0;
  int to_order_ = 0;
  bool graded_ = false;
  bool force_blas_;
};

}  // namespace fmm::inline FMM_ABI::detail
