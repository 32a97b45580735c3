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

/// Adds `weight` times the sum of the lanes of sums[c · Rows + i] to output c of target i.
/// `sums` is padded to a whole square of lanes.
template <int Rows, class Real>
[[gnu::noinline, gnu::flatten]] void add_totals(const Simd<Real>* sums, int count, Real weight,
                                                Real* outputs) {
  for (int first = 0; first < count * Rows; first += lanes<Real>) {
    std::array<Simd<Real>, lanes<Real>> square;
    FMM_UNROLLED
    for (int i = 0; i < lanes<Real>; ++i) square[i] = sums[first + i];
    const Simd<Real> totals = sum_lanes(square) * weight;
    if constexpr (Rows >= lanes<Real>) {
      add_to(outputs + first / Rows * block_size<Real> + first % Rows, totals);
    } else {
      const auto each =
          std::bit_cast<std::array<std::array<Real, Rows>, lanes<Real> / Rows>>(totals);
      for (int c = first / Rows; c < std::min(count, (first + lanes<Real>) / Rows); ++c) {
        for (int i = 0; i < Rows; ++i)
          outputs[c * block_size<Real> + i] += each[c - first / Rows][i];
      }
    }
  }
}

/// Sums runs of sources into a range of targets, for `Columns` right-hand sides. With `Mutual` the
/// targets are sources too, and each pair serves both ends; blocks before a target are skipped.
template <class Traits, Request R, int Columns, int Steps, bool Mutual>
class NearSum {
  using Real = typename Traits::Real;
  using V = Simd<Real>;

 public:
  FMM_INTERLEAVED [[gnu::flatten]] static void run(const Traits& traits, const NearData<Real>& data,
                                                   BlockRange targets,
                                                   std::span<const BlockRange> runs) {
    if constexpr (requires { traits.simpler(); }) {
      if (const auto simpler = traits.simpler()) {
        using Simpler = typename decltype(simpler)::value_type;
        return NearSum<Simpler, R, Columns, Steps, Mutual>::run(*simpler, data, targets, runs);
      }
    }
    const Traits local_traits = traits;  // which no store to the outputs can change
    // All targets meet one tile of sources, which stays in the first cache, before the next.
    std::array<BlockRange, 16> tile;
    BlockRange rest;
    for (std::size_t next = 0; rest.size() > 0 || next < runs.size();) {
      std::size_t pieces = 0;
      for (Index room = tile_blocks;
           room > 0 && pieces < tile.size() && (rest.size() > 0 || next < runs.size());) {
        if (rest.size() == 0) rest = runs[next++];
        const Index taken = std::min(room, rest.size());
        tile[pieces++] = {rest.begin, rest.begin + taken};
        rest.begin += taken;
        room -= taken;
      }
      for (std::size_t i = targets.begin * block; i < targets.end * block; i += rows) {
        sum_rows(local_traits, data, i, {tile.data(), pieces});
      }
    }
  }

 private:
  static constexpr int dim = Traits::dim;
  static constexpr std::size_t block = block_size<Real>;
  static constexpr int in = strength_size<Traits>(R);
  static constexpr int out = output_size<Traits>(R);
  static constexpr int ins = in * Columns;
  static constexpr int outs = out * Columns;
  static constexpr Index tile_blocks = std::max(16, 24000 / 64 / (dim + ins + (Mutual ? outs : 0)));
  // The terms are those of source − target, which takes the target straight from memory.
  static constexpr bool flips = Traits::parity != 0;
  static constexpr auto weight =
      static_cast<Real>(Traits::template pair_weight<R.derivatives(), Steps>);
  // As many targets at a time as leave half of the registers free. Long formulas need no more
  // than two to keep the pipeline full.
  static constexpr int rows = static_cast<int>(std::bit_floor(static_cast<unsigned>(
      std::clamp(vector_registers / 2 / outs, 1, Traits::pair_cost > 30 ? 2 : 8))));

  template <std::size_t Count>
  static void load_block(const Real* from, std::array<V, Count>& to) {
    FMM_UNROLLED
    for (std::size_t c = 0; c < Count; ++c) to[c] = load(from + c * block);
  }

  static void sum_rows(const Traits& traits, NearData<Real> data, std::size_t first,
                       std::span<const BlockRange> runs) {
    // For each target: its coordinates, and then its weighted strengths.
    constexpr int each = dim + (Mutual ? ins : 0);
    std::array<Real, rows * each> own_data;
    for (int row = 0; row < rows; ++row) {
      for (int c = 0; c < each; ++c) {
        own_data[row * each + c] =
            c < dim
                ? data.targets[blocked_offset<Real>(first, dim) + c * block + row]
                : weight *
                      data.strengths[blocked_offset<Real>(first, ins) + (c - dim) * block + row];
      }
    }
    std::array<std::array<V, outs>, rows> sums;
    FMM_UNROLLED
    for (int i = 0; i < rows * outs; ++i) sums[i / outs][i % outs] = V(0);
    // Within the targets' own block each ordered pair is met, so its reactions are thrown away.
    alignas(64) std::array<Real, Mutual ? outs * block : 1> discarded{};
    const std::size_t own = first / block;

    for (const BlockRange run : runs) {
      const std::size_t begin = Mutual ? std::max<std::size_t>(run.begin, own) : run.begin;
      for (std::size_t j = begin * block; j < run.end * block; j += V::size) {
        const std::size_t at = V::size == block ? j : j / block * block;
        Real* reactions_at =
            !Mutual || at == own * block ? discarded.data() : data.outputs + at * outs + (j - at);
        std::array<V, dim> y;
        std::array<V, ins> strengths;
        std::array<V, outs> reactions;
        load_block(data.sources + at * dim + (j - at), y);
        load_block(data.strengths + at * ins + (j - at), strengths);
        if constexpr (Mutual) load_block(reactions_at, reactions);
        const Real* target = unhoisted(own_data.data());
        FMM_UNROLLED
        for (int row = 0; row < rows; ++row, target += each) {
          std::array<V, dim> d;
          FMM_UNROLLED
          for (int axis = 0; axis < dim; ++axis) {
            d[axis] = flips ? y[axis] - V(target[axis]) : V(target[axis]) - y[axis];
          }
          const auto terms = traits.template pair_terms<R.derivatives(), Steps>(d);
          FMM_UNROLLED
          for (int column = 0; column < Columns; ++column) {
            Traits::template interact<R, Traits::parity, flips>(terms, &strengths[column * in],
                                                                &sums[row][column * out]);
            if constexpr (Mutual) {
              std::array<V, in> strength;
              FMM_UNROLLED
              for (int c = 0; c < in; ++c) strength[c] = target[dim + column * in + c];
              Traits::template interact<R, Traits::parity, !flips>(terms, strength.data(),
                                                                   &reactions[column * out]);
            }
          }
        }
        if constexpr (Mutual) {
          FMM_UNROLLED
          for (int c = 0; c < outs; ++c) reactions[c].store_unaligned(reactions_at + c * block);
        }
      }
    }

    constexpr int padded = round_up(rows * outs, lanes<Real>);
    std::array<V, padded> by_output;
    FMM_UNROLLED
    for (int i = 0; i < padded; ++i) {
      by_output[i] = i < rows * outs ? sums[i % rows][i / rows] : V(0);
    }
    add_totals<rows>(by_output.data(), outs, weight,
                     data.outputs + blocked_offset<Real>(first, outs));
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
