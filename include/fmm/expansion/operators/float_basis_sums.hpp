// The sums of basis_sums.hpp in float, for a family in double.
#pragma once

#include <algorithm>
#include <array>

#include "fmm/core/buffer.hpp"
#include "fmm/expansion/operators/basis_sums.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Of a family that has no such sums.
template <class Family>
class FloatBasisSums {
 public:
  FloatBasisSums(const Family& /*family*/, std::size_t /*longest_stride*/,
                 std::size_t /*most_sets*/) {}
};

/// Belongs to one thread.
template <SumsInFloat Family>
class FloatBasisSums<Family> {
  using V = Simd<double>;
  using Narrow = Simd<float>;
  using Offsets = typename BasisSums<Family>::Offsets;

 public:
  FloatBasisSums(const Family& family, std::size_t longest_stride, std::size_t most_sets)
      : family_(family),
        sets_(most_sets * longest_stride),
        constants_(most_sets),
        values_(most_sets * bundle_size / 2) {
    terms_.reset_to_zero(longest_stride);
  }

  /// As `BasisSums::add_over_points`.
  [[gnu::flatten]] void add_over_points(const SeriesShape<double>& shape, const Offsets& offsets,
                                        int vectors, const V* weights, int count, double* sets) {
    const auto narrow_offsets = narrowed(offsets);
    for (int w = 0; w < count; ++w) {
      const auto weight = [&](int v) { return v < vectors ? weights[v * count + w] : V(0); };
      HalfBundle<Narrow> narrow_weights;
      unroll<bundle_size / 2>(
          [&](auto v) { narrow_weights[v] = to_floats(weight(2 * v), weight(2 * v + 1)); });
      sum_points(shape, narrow_offsets, narrow_weights);
      add_lane_sums(terms_.data(), family_.size(shape.order), sets + w * shape.stride);
    }
  }

  /// Takes the sets for `sum_over_terms`, of which the first `unread` need no sum. The constant of
  /// a local expansion is most of it, and stays in double.
  void hold(const SeriesShape<double>& shape, const double* sets, int count, int unread) {
    count_ = count;
    unread_ = unread;
    for (int s = unread; s < count; ++s) {
      const double* from = sets + s * shape.stride;
      float* to = &sets_[s * shape.stride];
      for (int k = 0; k < shape.stride; k += lanes<float>)
        to_floats(load(from + k), load(from + k + V::size)).store_unaligned(to + k);
      constants_[s] = is_regular(shape.basis) ? from[0] : 0;
      if (is_regular(shape.basis)) to[0] = 0;
    }
  }

  /// As `BasisSums::sum_over_terms`, for the sets that it holds.
  void sum_over_terms(const SeriesShape<double>& shape, const Offsets& offsets, V* values) {
    const int read = count_ - unread_;
    family_.sum_over_terms(shape.basis, narrowed(offsets), shape.scale, shape.order,
                           MatrixBlock<float>{&sets_[unread_ * shape.stride], read,
                                              family_.size(shape.order), shape.stride},
                           values_.data());
    const double unit = family_.unit();
    for (int v = 0; v < bundle_size; v += 2) {
      for (int s = 0; s < read; ++s) {
        const auto [low, high] = to_doubles(values_[v / 2 * read + s]);
        values[v * count_ + unread_ + s] = (low + constants_[unread_ + s]) * unit;
        values[(v + 1) * count_ + unread_ + s] = (high + constants_[unread_ + s]) * unit;
      }
    }
  }

 private:
  using NarrowOffsets = HalfBundle<std::array<Narrow, Family::dim>>;

  static NarrowOffsets narrowed(const Offsets& offsets) {
    NarrowOffsets narrow;
    unroll<bundle_size / 2 * Family::dim>([&](auto i) {
      constexpr int v = i / Family::dim;
      constexpr int axis = i % Family::dim;
      narrow[v][axis] = to_floats(offsets[2 * v][axis], offsets[2 * v + 1][axis]);
    });
    return narrow;
  }

  [[gnu::noinline]] void sum_points(const SeriesShape<double>& shape, const NarrowOffsets& offsets,
                                    const HalfBundle<Narrow>& weights) {
    family_.sum_over_points(shape.basis, offsets, shape.scale, shape.order, weights, terms_.data());
  }

  const Family& family_;
  Buffer<float> sets_;
  Buffer<double> constants_;
  Buffer<Narrow> values_, terms_;
  int count_ = 0;
  int unread_ = 0;
};

}  // namespace fmm::inline FMM_ABI::detail
