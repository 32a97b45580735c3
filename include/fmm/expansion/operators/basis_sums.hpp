// Sums of a family's basis for a bundle of points: over the points, or over the terms.
#pragma once

#include <array>

#include "fmm/core/buffer.hpp"
#include "fmm/expansion/family.hpp"
#include "fmm/simd/panel_product.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The functions of one expansion.
template <class Real>
struct SeriesShape {
  Basis basis;
  Real scale;
  int order;
  int stride;  ///< between sets of coefficients, in whole vectors
};

/// Adds the sum of the lanes of terms[k] to set[k], for k below `size` and on to a whole vector.
template <class Lane, class Real>
[[gnu::flatten]] void add_lane_sums(const Simd<Lane>* terms, int size, Real* set) {
  for (int k = 0; k < size; k += lanes<Lane>) {
    std::array<Simd<Lane>, lanes<Lane>> square;
    FMM_UNROLLED
    for (int j = 0; j < lanes<Lane>; ++j) square[j] = terms[k + j];
    add_to(set + k, sum_lanes(square));
  }
}

/// Belongs to one thread. Of a bundle of offsets the first `vectors` count, and the others repeat
/// one of those.
template <class Family>
class BasisSums {
  using Real = typename Family::Real;
  using V = Simd<Real>;

 public:
  struct Offsets : Bundle<std::array<V, Family::dim>> {
    std::array<V, Softens<Family> ? bundle_size : 0> squared_widths;
  };
  static constexpr int reals_per_term = Family::complex ? 2 : 1;

  BasisSums(const Family& family, std::size_t longest_stride) : family_(family) {
    basis_.reset_to_zero(bundle_size * longest_stride);
  }

  /// Term k of set w < `count` += Σ over vectors v and their lanes of weights[v · count + w] ·
  /// basis_k
  void add_over_points(const SeriesShape<Real>& shape, const Offsets& offsets, int vectors,
                       const V* weights, int count, Real* sets) {
    const int size = family_.size(shape.order);
    if constexpr (SumsItsBasis<Family>) {
      if (sums_its_basis(family_, shape.basis)) {
        for (int w = 0; w < count; ++w) {
          Bundle<V> weight;
          unroll<bundle_size>(
              [&](auto v) { weight[v] = v < vectors ? weights[v * count + w] : V(0); });
          family_.sum_over_points(shape.basis, offsets, shape.scale, shape.order, weight,
                                  basis_.data());
          add_lane_sums(basis_.data(), size, sets + w * shape.stride);
        }
        return;
      }
    }
    for (int v = 0; v < vectors; ++v) {
      write_basis(shape, offsets, v, &basis_[v * shape.stride]);
    }
    add_weighted_sums(weights, count, vectors, shape.stride, size, sets);
  }

  /// Number v · count + s of `values` = Σ_k (term k of set s < `count`) · basis_k, for vector v.
  void sum_over_terms(const SeriesShape<Real>& shape, const Offsets& offsets, int vectors,
                      const Real* sets, int count, V* values) {
    const int size = family_.size(shape.order);
    const MatrixBlock<Real> matrix{sets, count, size, shape.stride};
    if constexpr (SumsItsBasis<Family>) {
      if (sums_its_basis(family_, shape.basis))
        return family_.sum_over_terms(shape.basis, offsets, shape.scale, shape.order, matrix,
                                      values);
    }
    for (int v = 0; v < vectors; ++v, values += count * reals_per_term) {
      write_basis(shape, offsets, v, basis_.data());
      if (!Family::complex && count >= 3) {  // one pass over the basis serves several
        blocked_product<1, Real>(matrix, {basis_.data(), 1}, {values, 1});
      } else {
        for (int s = 0; s < count; ++s)
          sum_series(sets + s * shape.stride, size, values + s * reals_per_term);
      }
    }
  }

 private:
  void write_basis(const SeriesShape<Real>& shape, const Offsets& offsets, int v, V* values) const {
    if constexpr (Softens<Family>) {
      family_.basis(shape.basis, offsets[v], shape.scale, shape.order, values,
                    offsets.squared_widths[v]);
    } else {
      family_.basis(shape.basis, offsets[v], shape.scale, shape.order, values);
    }
  }

  [[gnu::flatten]] void add_weighted_sums(const V* values, int weights, int vectors, int stride,
                                          int size, Real* sets) const {
    const V* basis = basis_.data();
    for (int k = 0; k < size; k += lanes<Real>) {
      for (int w = 0; w < weights; ++w) {
        std::array<V, lanes<Real>> terms;
        FMM_UNROLLED
        for (int j = 0; j < lanes<Real>; ++j) terms[j] = values[w] * basis[k + j];
        for (int v = 1; v < vectors; ++v) {
          const V weight = values[v * weights + w];
          const V* row = basis + v * stride + k;
          FMM_UNROLLED
          for (int j = 0; j < lanes<Real>; ++j) terms[j] = add_product(terms[j], weight, row[j]);
        }
        add_to(sets + w * stride + k, sum_lanes(terms));
      }
    }
  }

  // Σ_k coefficients[k] · basis[k], in several chains since each waits on its last sum.
  [[gnu::flatten]] void sum_series(const Real* coefficients, int size, V* value) const {
    const V* basis = basis_.data();
    constexpr int chains = 8 / reals_per_term;
    std::array<V, chains> straight, crossed;
    unroll<chains>([&](auto j) { straight[j] = crossed[j] = V(0); });
    const auto add = [&](int k, auto j) {
      straight[j] = add_product(straight[j], V(coefficients[k + j]), basis[k + j]);
      if constexpr (Family::complex) {
        crossed[j] = add_product(crossed[j], V(coefficients[k + j]), basis[k + (j ^ 1)]);
      }
    };
    int k = 0;
    for (; k + chains <= size; k += chains) unroll<chains>([&](auto j) { add(k, j); });
    for (; k < size; k += reals_per_term) unroll<reals_per_term>([&](auto j) { add(k, j); });
    if constexpr (Family::complex) {
      value[0] = (straight[0] + straight[2]) - (straight[1] + straight[3]);
      value[1] = (crossed[0] + crossed[2]) + (crossed[1] + crossed[3]);
    } else {
      value[0] = ((straight[0] + straight[1]) + (straight[2] + straight[3])) +
                 ((straight[4] + straight[5]) + (straight[6] + straight[7]));
    }
  }

  const Family& family_;
  Buffer<V> basis_;
};

}  // namespace fmm::inline FMM_ABI::detail
