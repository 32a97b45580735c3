// Between points and expansions: P2M and P2L one way, L2P and M2P the other.
//
// Dipoles, gradients and Hessians are taken on the coefficients, by the derivative D of the regular
// functions. Since G depends on x − y alone, the derivative of the singular ones is −Dᵀ.
#pragma once

#include <algorithm>
#include <array>
#include <complex>

#include "fmm/core/multi_index.hpp"
#include "fmm/core/points.hpp"
#include "fmm/expansion/family.hpp"
#include "fmm/expansion/operators/basis_sums.hpp"
#include "fmm/expansion/operators/channels.hpp"
#include "fmm/expansion/operators/float_basis_sums.hpp"
#include "fmm/expansion/operators/slot.hpp"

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
        weights_per_channel_(((channels.use.charges ? 1 : 0) + (channels.use.dipoles ? dim : 0)) *
                             parts_),
        fields_per_channel_(multi_index_count(dim, channels.use.derivatives)),
        sums_(family, padded(highest_order + 2)),
        float_sums_(family, padded(highest_order + 2), most_sets()) {
    sets_.reset(most_sets() * padded(highest_order + 2));
    values_.reset_to_zero(bundle_size * most_sets() * reals_per_term);
  }

  /// Adds the sources in `blocks` to the expansions of `slot`, up to `order`.
  void expand(Basis basis, PointArrays<Real> points, const Real* strengths, BlockRange blocks,
              const Slot<dim>& slot, int order) {
    const int basis_order = order + (channels_.use.dipoles ? growth(basis) : 0);
    const int stride = padded(basis_order);
    const int weights_per_column = weights_per_channel_ * channels_.count;
    const int weights = weights_per_column * channels_.columns;
    const auto scale = static_cast<Real>(slot.scale);
    std::fill_n(sets_.data(), weights * stride, Real{0});
    for_each_bundle(
        basis, points, blocks, origin_of(slot),
        [&](std::size_t first, const Offsets& offsets, int vectors) {
          for (int v = 0; v < vectors; ++v) {
            const Real* strength =
                strengths + blocked_offset<Real>(first + v * V::size, channels_.strength_reals());
            for (int column = 0; column < channels_.columns; ++column) {
              channels_.from_strengths(strength + column * channels_.strength_size * block,
                                       offsets[v],
                                       &values_[v * weights + column * weights_per_column]);
            }
          }
          const SeriesShape<Real> shape{basis, scale, basis_order, stride};
          if constexpr (SumsInFloat<Family>) {
            if (sums_in_float(basis, slot))
              return float_sums_.add_over_points(shape, offsets, vectors, values_.data(), weights,
                                                 sets_.data());
          }
          sums_.add_over_points(shape, offsets, vectors, values_.data(), weights, sets_.data());
        });

    Real* set = sets_.data();
    for (int e = 0; e < channels_.expansions(); ++e) {
      Real* to = slot.template terms<Real>(e);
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
  void evaluate(Basis basis, PointArrays<Real> points, Real* outputs, BlockRange blocks,
                const Slot<dim>& slot, int order) {
    const int stride = padded(order + channels_.use.derivatives * growth(basis));
    for (int e = 0; e < channels_.expansions(); ++e) {
      Real* set = &sets_[e * fields_per_channel_ * stride];
      std::fill(std::copy_n(slot.template terms<Stored>(e), family_.size(order), set), set + stride,
                Real{0});
    }
    evaluate_sets(basis, points, outputs, blocks, slot, order);
  }

 private:
  using Term = std::conditional_t<Family::complex, std::complex<Real>, Real>;
  using Offsets = typename BasisSums<Family>::Offsets;
  static constexpr int reals_per_term = BasisSums<Family>::reals_per_term;
  static constexpr std::size_t block = block_size<Real>;

  int padded(int order) const { return round_up(family_.size(order), coefficient_padding); }

  std::size_t most_sets() const {
    return std::max(weights_per_channel_, fields_per_channel_) * channels_.expansions();
  }

  bool sums_in_float([[maybe_unused]] Basis basis, [[maybe_unused]] const Slot<dim>& slot) const {
    if constexpr (SumsInFloat<Family>) return slot.takes_float && sums_its_basis(family_, basis);
    return false;
  }

  // By how much a derivative raises the order.
  static int growth(Basis basis) { return is_regular(basis) && Family::polynomial ? 0 : 1; }

  // What an expansion is taken about.
  struct Origin {
    std::array<double, dim> centre;
    double least_squared_width;
  };
  static Origin origin_of(const Slot<dim>& slot) { return {slot.centre, slot.least_squared_width}; }

  // Calls visit(first point, offsets from the centre, vectors) for each bundle of the points.
  template <class Visit>
  static void for_each_bundle([[maybe_unused]] Basis basis, PointArrays<Real> points,
                              BlockRange blocks, const Origin& origin, Visit visit) {
    const std::size_t end = blocks.end * block;
    for (std::size_t first = blocks.begin * block; first < end; first += bundle_size * V::size) {
      Offsets offsets;
      unroll<bundle_size * dim>([&](auto i) {
        const std::size_t point = std::min(first + i / dim * V::size, end - V::size);
        offsets[i / dim][i % dim] = load_coordinate<dim>(points.coordinates, i % dim, point) -
                                    static_cast<Real>(origin.centre[i % dim]);
        if constexpr (Softens<Family> && i % dim == 0) {
          offsets.squared_widths[i / dim] =
              load(points.squared_widths + point) +
              (is_regular(basis) ? -origin.least_squared_width : origin.least_squared_width);
        }
      });
      visit(first, offsets,
            static_cast<int>(std::min<std::size_t>(bundle_size, (end - first) / V::size)));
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
    const int columns = family_.size(by_rows ? in_order : out_order) / reals_per_term;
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

  void evaluate_sets(Basis basis, PointArrays<Real> points, Real* outputs, BlockRange blocks,
                     const Slot<dim>& slot, int order) {
    const auto scale = static_cast<Real>(slot.scale);
    const std::size_t reals = block * channels_.output_reals();
    for (std::size_t k = blocks.begin * reals; k < blocks.end * reals; k += block)
      __builtin_prefetch(outputs + k);
    const int basis_order = order + channels_.use.derivatives * growth(basis);
    const int stride = padded(basis_order);
    const int size = family_.size(basis_order);
    for (int field = 1; field < fields_per_channel_; ++field) {
      auto exponents = exponents_of<dim>(field);
      const int axis = exponents[0] > 0 ? 0 : exponents[1] > 0 ? 1 : dim - 1;
      --exponents[axis];
      const int field_order = order + multi_index_degree(dim, field) * growth(basis);
      for (int e = 0; e < channels_.expansions(); ++e) {
        Real* sets = &sets_[e * fields_per_channel_ * stride];
        std::fill_n(sets + field * stride, size, Real{0});
        differentiate(is_regular(basis), !is_regular(basis), axis, scale,
                      sets + multi_index<dim>(exponents) * stride, field_order - growth(basis),
                      sets + field * stride, field_order);
      }
    }

    // A derivative of a polynomial has no terms of the highest degree.
    const int highest =
        growth(basis) > 0 ? basis_order : std::max(order - channels_.lowest_derivative, 1);
    const int reals_per_column = channels_.count * fields_per_channel_ * reals_per_term;
    const SeriesShape<Real> shape{basis, scale, highest, stride};
    const int sets = channels_.expansions() * fields_per_channel_;
    const bool in_float = sums_in_float(basis, slot);
    if constexpr (SumsInFloat<Family>) {
      if (in_float)
        float_sums_.hold(shape, sets_.data(), sets, channels_.lowest_derivative > 0 ? 1 : 0);
    }
    for_each_bundle(
        basis, points, blocks, origin_of(slot),
        [&](std::size_t first, const Offsets& offsets, int vectors) {
          if constexpr (SumsInFloat<Family>) {
            if (in_float) float_sums_.sum_over_terms(shape, offsets, values_.data());
          }
          if (!in_float)
            sums_.sum_over_terms(shape, offsets, vectors, sets_.data(), sets, values_.data());
          const V* fields = values_.data();
          for (int v = 0; v < vectors; ++v) {
            Real* output =
                outputs + blocked_offset<Real>(first + v * V::size, channels_.output_reals());
            for (int column = 0; column < channels_.columns; ++column, fields += reals_per_column) {
              channels_.to_outputs(fields, offsets[v],
                                   output + column * channels_.output_size * block);
            }
          }
        });
  }

  const Family& family_;
  const Channels<Real, dim>& channels_;
  int parts_;
  int weights_per_channel_;
  int fields_per_channel_;
  BasisSums<Family> sums_;
  FloatBasisSums<Family> float_sums_;
  Buffer<Real> sets_;  // sets of coefficients: one for each weight, or for each derivative
  Buffer<V> values_;
};

}  // namespace fmm::inline FMM_ABI::detail
