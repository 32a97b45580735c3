// Direct sums: a few targets at a time against vectors of sources.
#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "fmm/core/fast_math.hpp"
#include "fmm/core/points.hpp"
#include "fmm/kernels/request.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Arrays in the blocked layout of `PointSet`.
template <class Real>
struct NearData {
  const Real* targets;
  const Real* sources;
  const Real* strengths;
  Real* outputs;
};

/// Sums runs of sources into a range of targets, for `Columns` right-hand sides. With `Mutual` the
/// targets are sources too, and each pair serves both ends; blocks before a target are skipped.
template <class Traits, Request R, int Columns, int Steps, bool Mutual>
class NearSum {
  using Real = typename Traits::Real;
  using V = Simd<Real>;

 public:
  [[gnu::flatten]] static void run(const Traits& traits, const NearData<Real>& data,
                                   BlockRange targets, std::span<const BlockRange> runs) {
    const Traits local_traits = traits;  // which no store to the outputs can change
    for (std::size_t i = targets.begin * block; i < targets.end * block; i += rows) {
      sum_rows(local_traits, data, i, runs);
    }
  }

 private:
  static constexpr int dim = Traits::dim;
  static constexpr std::size_t block = block_size<Real>;
  static constexpr int in = strength_size<Traits>(R);
  static constexpr int out = output_size<Traits>(R);
  static constexpr int ins = in * Columns;
  static constexpr int outs = out * Columns;
  static constexpr auto weight =
      static_cast<Real>(Traits::template pair_weight<R.derivatives(), Steps>);
  // As many targets at a time as leave half of the registers free. Long formulas need no more
  // than two to keep the pipeline full.
  static constexpr int rows = static_cast<int>(std::bit_floor(static_cast<unsigned>(
      std::clamp(vector_registers / 2 / outs, 1, Traits::pair_cost > 30 ? 2 : 8))));

  static void sum_rows(const Traits& traits, NearData<Real> data, std::size_t first,
                       std::span<const BlockRange> runs) {
    std::array<std::array<V, dim>, rows> x;
    std::array<std::array<V, ins>, rows> own_strengths;
    unroll<rows>([&](auto row) {
      const Real* point = data.targets + blocked_offset<Real>(first, dim) + row;
      unroll<dim>([&](auto axis) { x[row][axis] = point[axis * block]; });
      if constexpr (Mutual) {
        const Real* strength = data.strengths + blocked_offset<Real>(first, ins) + row;
        unroll<ins>([&](auto c) { own_strengths[row][c] = weight * strength[c * block]; });
      }
    });
    std::array<V, round_up(rows * outs, lanes<Real>)> sums;
    unroll<round_up(rows * outs, lanes<Real>)>([&](auto i) { sums[i] = V(0); });
    // Within the targets' own block each ordered pair is met, so its reactions are thrown away.
    alignas(64) std::array<Real, Mutual ? outs * block : 1> discarded{};
    const std::size_t own = first / block;

    for (const BlockRange run : runs) {
      for (std::size_t b = Mutual ? std::max<std::size_t>(run.begin, own) : run.begin; b < run.end;
           ++b) {
        Real* reactions_at =
            !Mutual || b == own ? discarded.data() : data.outputs + b * block * outs;
#pragma GCC unroll 1
        for (std::size_t j = 0; j < block; j += V::size) {
          std::array<V, dim> y;
          std::array<V, ins> strengths;
          std::array<V, outs> reactions;
          unroll<dim>(
              [&](auto axis) { y[axis] = load(data.sources + (b * dim + axis) * block + j); });
          unroll<ins>(
              [&](auto c) { strengths[c] = load(data.strengths + (b * ins + c) * block + j); });
          if constexpr (Mutual) {
            unroll<outs>([&](auto c) { reactions[c] = load(reactions_at + c * block + j); });
          }
          unroll<rows>([&](auto row) {
            std::array<V, dim> d;
            unroll<dim>([&](auto axis) { d[axis] = x[row][axis] - y[axis]; });
            const auto terms = traits.template pair_terms<R.derivatives(), Steps>(d);
            unroll<Columns>([&](auto column) {
              Traits::template interact<R, Traits::parity, false>(terms, &strengths[column * in],
                                                                  &sums[row * outs + column * out]);
              if constexpr (Mutual) {
                Traits::template interact<R, Traits::parity, true>(
                    terms, &own_strengths[row][column * in], &reactions[column * out]);
              }
            });
          });
          if constexpr (Mutual) {
            unroll<outs>(
                [&](auto c) { reactions[c].store_unaligned(reactions_at + c * block + j); });
          }
        }
      }
    }

    std::array<Real, round_up(rows * outs, lanes<Real>)> totals;
    unroll<ceil_div(rows * outs, lanes<Real>)>([&](auto square) {
      std::array<V, lanes<Real>> parts;
      unroll<lanes<Real>>([&](auto lane) {  // by output, then by target
        constexpr int i = decltype(square)::value * lanes<Real> + lane;
        parts[lane] = sums[i < rows * outs ? i % rows * outs + i / rows : i];
      });
      (xsimd::haddp(parts.data()) * weight).store_unaligned(&totals[square * lanes<Real>]);
    });
    Real* outputs = data.outputs + blocked_offset<Real>(first, outs);
    for (int c = 0; c < outs; ++c) {
      for (int row = 0; row < rows; ++row) outputs[c * block + row] += totals[c * rows + row];
    }
  }
};

template <class Traits>
using NearFunction = void (*)(const Traits&, const NearData<typename Traits::Real>&, BlockRange,
                              std::span<const BlockRange>);

/// The near sum with `steps` Newton steps, or with all of them where `Steps` is the last choice.
template <class Traits, Request R, int Columns, int Steps>
NearFunction<Traits> near_function(int steps, bool mutual) {
  if constexpr (Steps < exact_steps<typename Traits::Real>) {
    if (steps > Steps) return near_function<Traits, R, Columns, Steps + 1>(steps, mutual);
  }
  if constexpr (Traits::parity != 0) {
    if (mutual) return &NearSum<Traits, R, Columns, Steps, true>::run;
  }
  return &NearSum<Traits, R, Columns, Steps, false>::run;
}

}  // namespace fmm::inline FMM_ABI::detail
