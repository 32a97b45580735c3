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

/// Adds A of each of the `outputs` to its first real.
template <class Traits, Request R>
[[gnu::flatten]] void add_absolute_terms(const Traits& traits, std::span<const OutputRows> outputs,
                                         const NearData<typename Traits::Real>& data,
                                         BlockRange targets, BlockRange sources) {
  using Real = typename Traits::Real;
  using V = Simd<Real>;
  constexpr int dim = Traits::dim;
  constexpr std::size_t block = block_size<Real>;
  constexpr int in = strength_size<Traits>(R);
  constexpr int charges = strength_size<Traits>({R.charges, false, R.complex_strengths});
  constexpr int skipped = skipped_outputs<Traits>(R);
  constexpr int out = output_size<Traits>(R) - skipped;
  constexpr double weight = Traits::template pair_weight<R.derivatives(), exact_steps<Real>>;
  // The Euclidean norm of entry(k) for k in a range. Its squares may be out of range.
  const auto norm = [](int first, int end, auto entry) {
    V largest(0), squares(0);
    for (int k = first; k < end; ++k) largest = xsimd::max(largest, xsimd::abs(entry(k)));
    if (end - first == 1) return largest;
    const V inverse = V(1) / xsimd::max(largest, V(std::numeric_limits<Real>::min()));
    for (int k = first; k < end; ++k)
      squares = add_product(squares, entry(k) * inverse, entry(k) * inverse);
    return largest * xsimd::sqrt(squares);
  };
  Buffer<V> sums;
  for (std::size_t i = targets.begin * block; i < targets.end * block; ++i) {
    sums.reset_to_zero(outputs.size() * data.columns);
    for (std::size_t j = sources.begin * block; j < sources.end * block; j += V::size) {
      std::array<V, pair_axes<Traits>> d;
      if constexpr (has_widths<Traits>)
        d[dim] = load(data.source_widths + j) + data.target_widths[i];
      unroll<dim>([&](auto axis) {
        d[axis] = data.targets[blocked_offset<Real>(i, dim) + axis * block] -
                  load_coordinate<dim>(data.sources, axis, j);
      });
      const auto terms = traits.template pair_terms<R.derivatives(), exact_steps<Real>>(d);
      std::array<V, in * out> matrix;  // by real of the outputs, then of the strengths
#pragma GCC unroll 1
      for (int c = 0; c < in; ++c) {
        std::array<V, in> unit;
        std::array<V, skipped + out> field;
        unroll<in>([&](auto k) { unit[k] = V(k == c ? 1 : 0); });
        unroll<skipped + out>([&](auto k) { field[k] = V(0); });
        Traits::template interact<R, Traits::parity, false>(terms, unit.data(), field.data());
        unroll<out>([&](auto row) { matrix[row * in + c] = field[skipped + row]; });
      }
      const Real* strengths = data.strengths + blocked_offset<Real>(j, in * data.columns);
      const auto add_kind = [&](int first, int size) {
        for (std::size_t o = 0; o < outputs.size(); ++o) {
          const int rows = outputs[o].count;
          const V* part = &matrix[outputs[o].first * in + first];
          const V kernel =
              norm(0, rows * size, [=](int k) { return part[k / size * in + k % size]; }) /
              static_cast<Real>(std::sqrt(std::min(rows, size)));
          for (int column = 0; column < data.columns; ++column) {
            sums[column * outputs.size() + o] +=
                kernel * norm(first, first + size,
                              [&](int c) { return load(strengths + (column * in + c) * block); });
          }
        }
      };
      if constexpr (charges > 0) add_kind(0, charges);
      if constexpr (in > charges) add_kind(charges, in - charges);
    }
    for (std::size_t k = 0; k < sums.size(); ++k) {
      const std::size_t real = k / outputs.size() * out + outputs[k % outputs.size()].first;
      data.outputs[blocked_offset<Real>(i, out * data.columns) + real * block] +=
          static_cast<Real>(std::abs(weight)) * fold(sums[k], std::plus<>());
    }
  }
}

}  // namespace fmm::inline FMM_ABI::detail
