// Between points and expansions: P2M and P2L one way, L2P and M2P the other.
//
// Dipoles, gradients and Hessians are taken on the coefficients, by the derivative D of the regular
// functions. Since G depends on x − y alone, the derivative of the singular ones is −Dᵀ.
#pragma once

#include <algorithm>
#include <array>
#include <complex>

#include "fmm/core/multi_index.hpp"
#include "fmm/core/panel_product.hpp"
#include "fmm/engine/box_series.hpp"
#include "fmm/engine/channels.hpp"
#include "fmm/expansion/family.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Belongs to one thread.
template <class Family>
class PointOperators {
  using Real = typename Family::Real;
  using V = Simd<Real>;
  static constexpr int dim = Family::dim;

 public:
  PointOperators(const Family& family, const Channels<Real, dim>& channels, int highest_order)
      : family_(family),
        channels_(channels),
        parts_(channels.complex_strengths ? 2 : 1),
        weights_a_channel_(((channels.use.charges ? 1 : 0) + (channels.use.dipoles ? dim : 0)) *
                           parts_),
        fields_a_channel_(multi_index_count(dim, channels.use.derivatives)) {
    const std::size_t longest = padded(highest_order + 2);
    const std::size_t sets =
        std::max(weights_a_channel_, fields_a_channel_) * channels.expansions();
    basis_.reset_to_zero(group * longest);
    sets_.reset(sets * longest);
    values_.reset(group * sets);
  }

  /// Adds the sources in `blocks` to the expansions of `slot`, up to `order`.
  void expand(Basis basis, const Real* coordinates, const Real* strengths, BlockRange blocks,
              const Slot<Real, dim>& slot, int order) {
    const int basis_order = order + (channels_.use.dipoles ? growth(basis) : 0);
    const int stride = padded(basis_order);
    const int weights_a_column = weights_a_channel_ * channels_.count;
    const int weights = weights_a_column * channels_.columns;
    const auto scale = static_cast<Real>(slot.scale);
    std::fill_n(sets_.data(), weights * stride, Real{0});
    for (std::size_t i = blocks.begin * block; i < blocks.end * block;) {
      int vectors = 0;
      for (; vectors < group && i < blocks.end * block; ++vectors, i += V::size) {
        const auto offset = offset_of(coordinates, i, *slot.centre);
        family_.basis(basis, offset, scale, basis_order, &basis_[vectors * stride]);
        const Real* strength = strengths + blocked_offset<Real>(i, channels_.strength_reals());
        for (int column = 0; column < channels_.columns; ++column) {
          channels_.from_strengths(strength + column * channels_.strength_size * block, offset,
                                   &values_[vectors * weights + column * weights_a_column]);
        }
      }
      add_weighted_sums(weights, vectors, stride, family_.size(basis_order));
    }

    Real* set = sets_.data();
    for (int e = 0; e < channels_.expansions(); ++e) {
      Real* to = slot.data + e * slot.stride;
      for (int axis = channels_.use.charges ? -1 : 0; axis < (channels_.use.dipoles ? dim : 0);
           ++axis) {
        if (parts_ == 2) add_times_i(set + stride, family_.size(basis_order), set);
        if (axis < 0) {
          for (int k = 0, size = family_.size(order); k < size; ++k) to[k] += set[k];
        } else {
          differentiate(is_regular(basis), is_regular(basis), axis, scale, set, basis_order, to,
                        order);
        }
        set += parts_ * stride;
      }
    }
  }

  /// Adds the expansions of `slot`, up to `order`, to the outputs of the targets in `blocks`.
  template <class Stored>
  void evaluate(Basis basis, const Real* coordinates, Real* outputs, BlockRange blocks,
                const Slot<Stored, dim>& slot, int order) {
    const int stride = padded(order + channels_.use.derivatives * growth(basis));
    for (int e = 0; e < channels_.expansions(); ++e) {
      Real* set = &sets_[e * fields_a_channel_ * stride];
      std::fill(std::copy_n(slot.data + e * slot.stride, family_.size(order), set), set + stride,
                Real{0});
    }
    evaluate_sets(basis, coordinates, outputs, blocks, *slot.centre, static_cast<Real>(slot.scale),
                  order);
  }

 private:
  using Term = std::conditional_t<Family::complex, std::complex<Real>, Real>;
  static constexpr int reals_a_term = Family::complex ? 2 : 1;
  static constexpr std::size_t block = block_size<Real>;
  static constexpr int group = 4;  // vectors of sources that share one sum across lanes

  int padded(int order) const { return round_up(family_.size(order), coefficient_padding); }

  // By how much a derivative raises the order.
  static int growth(Basis basis) { return is_regular(basis) && Family::polynomial ? 0 : 1; }

  static std::array<V, dim> offset_of(const Real* coordinates, std::size_t i,
                                      const std::array<double, dim>& centre) {
    std::array<V, dim> offset;
    unroll<dim>([&](auto axis) {
      offset[axis] = load(coordinates + blocked_offset<Real>(i, dim) + axis * block) -
                     static_cast<Real>(centre[axis]);
    });
    return offset;
  }

  // Term k of set w += Σ over vectors and lanes of weight w · basis[k]
  [[gnu::flatten]] void add_weighted_sums(int weights, int vectors, int stride, int size) {
    const V* basis = basis_.data();
    const V* values = values_.data();
    Real* sets = sets_.data();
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

  static void add_times_i(const Real* from, int size, Real* to) {
    for (int k = 0; k < size; k += 2) {
      to[k] -= from[k + 1];
      to[k + 1] += from[k];
    }
  }

  // out += D in, or Dᵀ in; negated for the singular functions.
  [[gnu::flatten]] void differentiate(bool regular, bool by_rows, int axis, Real scale,
                                      const Real* in, int in_order, Real* out,
                                      int out_order) const {
    const auto* from = reinterpret_cast<const Term*>(in);
    auto* to = reinterpret_cast<Term*>(out);
    const Real sign = regular ? 1 : -1;
    const int columns = family_.size(by_rows ? in_order : out_order) / reals_a_term;
    if (by_rows) {
      family_.derivative(axis, scale, out_order, [=](int i, int j, auto entry) {
        if (j < columns) to[i] += sign * entry * from[j];
      });
    } else {
      family_.derivative(axis, scale, in_order, [=](int i, int j, auto entry) {
        if (j < columns) to[j] += sign * entry * from[i];
      });
    }
  }

  void evaluate_sets(Basis basis, const Real* coordinates, Real* outputs, BlockRange blocks,
                     const std::array<double, dim>& centre, Real scale, int order) {
    const int basis_order = order + channels_.use.derivatives * growth(basis);
    const int stride = padded(basis_order);
    const int size = family_.size(basis_order);
    for (int field = 1; field < fields_a_channel_; ++field) {
      auto exponents = exponents_of<dim>(field);
      const int axis = exponents[0] > 0 ? 0 : exponents[1] > 0 ? 1 : dim - 1;
      --exponents[axis];
      const int field_order = order + multi_index_degree(dim, field) * growth(basis);
      for (int e = 0; e < channels_.expansions(); ++e) {
        Real* sets = &sets_[e * fields_a_channel_ * stride];
        std::fill_n(sets + field * stride, size, Real{0});
        differentiate(is_regular(basis), !is_regular(basis), axis, scale,
                      sets + multi_index<dim>(exponents) * stride, field_order - growth(basis),
                      sets + field * stride, field_order);
      }
    }

    for (std::size_t i = blocks.begin * block; i < blocks.end * block; i += V::size) {
      const auto offset = offset_of(coordinates, i, centre);
      family_.basis(basis, offset, scale, basis_order, basis_.data());
      Real* output = outputs + blocked_offset<Real>(i, channels_.output_reals());
      const int sets = channels_.expansions() * fields_a_channel_;
      if (!Family::complex && sets >= 3) {  // one pass over the basis serves several
        blocked_product<1, Real>({sets_.data(), sets, size, stride}, {basis_.data(), 1},
                                 {values_.data(), 1});
      } else {
        for (int s = 0; s < sets; ++s)
          sum_series(&sets_[s * stride], size, &values_[s * reals_a_term]);
      }
      for (int column = 0; column < channels_.columns; ++column) {
        channels_.to_outputs(&values_[column * channels_.count * fields_a_channel_ * reals_a_term],
                             offset, output + column * channels_.output_size * block);
      }
    }
  }

  // Σ_k coefficients[k] · basis[k], in several chains since each waits on its last sum.
  [[gnu::flatten]] void sum_series(const Real* coefficients, int size, V* value) const {
    const V* basis = basis_.data();
    constexpr int chains = 8 / reals_a_term;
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
    for (; k < size; k += reals_a_term) unroll<reals_a_term>([&](auto j) { add(k, j); });
    if constexpr (Family::complex) {
      value[0] = (straight[0] + straight[2]) - (straight[1] + straight[3]);
      value[1] = (crossed[0] + crossed[2]) + (crossed[1] + crossed[3]);
    } else {
      value[0] = ((straight[0] + straight[1]) + (straight[2] + straight[3])) +
                 ((straight[4] + straight[5]) + (straight[6] + straight[7]));
    }
  }

  const Family& family_;
  const Channels<Real, dim>& channels_;
  int parts_;
  int weights_a_channel_;
  int fields_a_channel_;
  Buffer<V> basis_;
  Buffer<Real> sets_;  // sets of coefficients: one for each weight, or for each derivative
  Buffer<V> values_;
};

}  // namespace fmm::inline FMM_ABI::detail
