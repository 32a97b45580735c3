// Sums of the monomials x^α / α! over points or over terms, without storing them.
//
// A monomial is a power of the first axis times one of the others, which stays in registers.
#pragma once

#include <array>
#include <cstddef>

#include "fmm/autodiff/monomials.hpp"
#include "fmm/expansion/family.hpp"

namespace fmm::inline FMM_ABI::detail {

/// For `Count` vectors of points.
template <int Dim, class Lane = double, std::size_t Count = bundle_size>
class MonomialSums {
  using V = Simd<Lane>;
  using Each = std::array<V, Count>;

 public:
  /// The monomials up to `order` of x = offset / step, times each vector's factor.
  MonomialSums(const std::array<std::array<V, Dim>, Count>& offsets, double step, int order,
               const Each& factors)
      : order_(order) {
    for (int axis = 0; axis < Dim; ++axis) {
      auto& powers = powers_[axis];
      unroll<Count>([&](auto v) { powers[0][v] = axis == 1 ? factors[v] : V(1); });
      for (int n = 1; n <= order; ++n) {
        const auto inverse = static_cast<Lane>(1 / (step * n));
        unroll<Count>(
            [&](auto v) { powers[n][v] = powers[n - 1][v] * (offsets[v][axis] * inverse); });
      }
    }
  }

  /// terms[i] = Σ_v (monomial i of vector v)
  [[gnu::flatten]] void over_points(V* terms) const {
    for_each_line<Count>(0, [&](int degree, int place, const Each& others) {
      for (int n = degree; n <= order_; ++n) {
        const Each& power = powers_[0][n - degree];
        V sum = power[0] * others[0];
        FMM_UNROLLED
        for (std::size_t v = 1; v < Count; ++v) sum = add_product(sum, power[v], others[v]);
        terms[starts[n] + place] = sum;
      }
    });
  }

  /// values[v · sets.rows + s] = Σ_i sets(s, i) · (monomial i of vector v)
  void over_terms(MatrixBlock<Lane> sets, V* values) const {
    constexpr auto group = set_group<Count>;
    int s = 0;
    for (; s + group.sets <= sets.rows; s += group.sets) {
      for (int v = 0; v < int{Count}; v += group.vectors)
        sum_sets<group.sets, group.vectors>(sets, s, v, values);
    }
    for (; s < sets.rows; ++s) sum_sets<1, Count>(sets, s, 0, values);
  }

 private:
  static constexpr int degrees = max_taylor_degree<Dim> + 1;
  static constexpr auto starts = [] {
    std::array<int, degrees> all{};
    for (int n = 0; n < degrees; ++n) all[n] = degree_start(Dim, n);
    return all;
  }();

  // Calls visit(degree, place, values) for each monomial of all axes but the first. Times a power
  // of that axis, it has the same place within the higher degree. The smallest come first.
  template <int Vectors, class Visit>
  void for_each_line(int first_vector, Visit visit) const {
    for (int degree = order_; degree >= 0; --degree) {
      for (int z = 0; z <= (Dim == 3 ? degree : 0); ++z) {
        std::array<V, Vectors> others;
        FMM_UNROLLED
        for (int v = 0; v < Vectors; ++v) {
          others[v] = powers_[1][degree - z][first_vector + v];
          if constexpr (Dim == 3) others[v] *= powers_[2][z][first_vector + v];
        }
        visit(degree, degree_start(Dim - 1, degree) + z, others);
      }
    }
  }

  template <int Sets, int Vectors>
  [[gnu::flatten]] void sum_sets(MatrixBlock<Lane> sets, int first_set, int first_vector,
                                 V* values) const {
    constexpr int all = Sets * Vectors;
    const std::ptrdiff_t stride = sets.stride;
    std::array<V, all> totals;
    FMM_UNROLLED
    for (int i = 0; i < all; ++i) totals[i] = V(0);
    for_each_line<Vectors>(first_vector, [&](int degree, int place, const auto& others) {
      const Lane* terms = sets.data + first_set * stride + place;
      std::array<V, all> line;
      FMM_UNROLLED
      for (int i = 0; i < all; ++i) line[i] = V(terms[i % Sets * stride + starts[degree]]);
      for (int n = degree + 1; n <= order_; ++n) {
        const V* power = &powers_[0][n - degree][first_vector];
        FMM_UNROLLED
        for (int i = 0; i < all; ++i) {
          line[i] = add_product(line[i], power[i / Sets], V(terms[i % Sets * stride + starts[n]]));
        }
      }
      FMM_UNROLLED
      for (int i = 0; i < all; ++i) totals[i] = add_product(totals[i], line[i], others[i / Sets]);
    });
    FMM_UNROLLED
    for (int i = 0; i < all; ++i)
      values[(first_vector + i / Sets) * sets.rows + first_set + i % Sets] = totals[i];
  }

  int order_;
  std::array<std::array<Each, degrees>, Dim> powers_;  // by axis and exponent
};

}  // namespace fmm::inline FMM_ABI::detail
