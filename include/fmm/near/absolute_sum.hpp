// The sum of the terms' sizes, A = Σ_j |G||q_j|, which the floors of the tolerance refer to.
//
// |G| and |q| are each a norm, taken before they are multiplied. |G| is the Frobenius norm of the
// matrix from a charge or a dipole to one output, over the root of its smaller side. That is never
// above the spectral norm.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <limits>
#include <span>

#include "fmm/core/request.hpp"
#include "fmm/near/near_data.hpp"
#include "fmm/near/pair_offset.hpp"
#include "fmm/simd/fast_math.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The Euclidean norm of entry(k) for k < `Count`. Where its square is out of range, it is only
/// within √Count.
template <int Count, class Entry>
auto norm_of_entries(Entry entry) {
  auto largest = xsimd::abs(entry(0));
  auto squares = largest * largest;
  for (int k = 1; k < Count; ++k) {
    largest = xsimd::max(largest, xsimd::abs(entry(k)));
    squares = add_product(squares, entry(k), entry(k));
  }
  using Real = typename decltype(largest)::value_type;
  return Count == 1 ? largest
                    : xsimd::max(largest, xsimd::min(xsimd::sqrt(squares),
                                                     largest * std::sqrt(Real{Count})));
}

/// Adds A of each output to its first real.
template <class Traits, Request R>
[[gnu::flatten]] void add_absolute_terms(const Traits& traits,
                                         const NearData<typename Traits::Real>& data,
                                         BlockRange targets, BlockRange sources) {
  using Real = typename Traits::Real;
  using V = Simd<Real>;
  constexpr int dim = Traits::dim;
  constexpr std::size_t block = block_size<Real>;
  constexpr int in = strength_size<Traits>(R);
  constexpr int skipped = skipped_outputs<Traits>(R);
  constexpr int out = output_size<Traits>(R) - skipped;
  // Where the reals of each output begin, and those of the charge and of the dipole.
  static constexpr std::array rows{0, output_size<Traits>({}) - skipped,
                                   R.output == Output::hessian
                                       ? output_size<Traits>({.output = Output::gradient}) - skipped
                                       : out,
                                   out};
  [[maybe_unused]] static constexpr std::array kinds{
      0, strength_size<Traits>({R.charges, false, R.complex_strengths}), in};
  constexpr double weight = Traits::template pair_weight<R.derivatives(), exact_steps<Real>>;

  for (std::size_t task = 0; task < targets.size() * block * data.columns; ++task) {
    const std::size_t i = targets.begin * block + task / data.columns;
    const std::size_t column = task % data.columns;
    std::array<V, 3> sums{V(0), V(0), V(0)};
    for (std::size_t j = sources.begin * block; j < sources.end * block; j += V::size) {
      std::array<V, pair_axes<Traits>> d;
      if constexpr (has_widths<Traits>)
        d[dim] = load(data.source_widths + j) + data.target_widths[i];
      unroll<dim>([&](auto axis) {
        d[axis] = data.targets[blocked_offset<Real>(i, dim) + axis * block] -
                  load_coordinate<dim>(data.sources, axis, j);
      });
      const auto terms = traits.template pair_terms<R.derivatives(), exact_steps<Real>>(d);
      std::array<std::array<V, skipped + out>, in> matrix;  // the outputs of each unit strength
#pragma GCC unroll 1
      for (int c = 0; c < in; ++c) {
        std::array<V, in> unit;
        unroll<in>([&](auto k) { unit[k] = V(k == c ? 1 : 0); });
        unroll<skipped + out>([&](auto k) { matrix[c][k] = V(0); });
        Traits::template interact<R, Traits::parity, false>(terms, unit.data(), matrix[c].data());
      }
      const Real* strengths =
          data.strengths + blocked_offset<Real>(j, in * data.columns) + column * in * block;
      unroll<6>([&](auto part) {
        constexpr int row = rows[part / 2], height = rows[part / 2 + 1] - row;
        constexpr int first = kinds[part % 2], width = kinds[part % 2 + 1] - first;
        if constexpr (height * width > 0) {
          const V kernel = norm_of_entries<height * width>(
              [&](int k) { return matrix[first + k / height][skipped + row + k % height]; });
          const V strength =
              norm_of_entries<width>([&](int c) { return load(strengths + (first + c) * block); });
          sums[part / 2] +=
              kernel * strength *
              static_cast<Real>(std::abs(weight) / std::sqrt(std::min(height, width)));
        }
      });
    }
    Real* outputs =
        data.outputs + blocked_offset<Real>(i, out * data.columns) + column * out * block;
    for (int o = 0; o < 3; ++o) {
      if (rows[o] < rows[o + 1]) outputs[rows[o] * block] += fold(sums[o], std::plus<>());
    }
  }
}

}  // namespace fmm::inline FMM_ABI::detail
