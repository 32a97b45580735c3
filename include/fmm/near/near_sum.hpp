// Direct sums: a few targets at a time against vectors of sources.
#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <span>
#include <type_traits>
#include <utility>

#include "fmm/core/points.hpp"
#include "fmm/core/request.hpp"
#include "fmm/near/near_data.hpp"
#include "fmm/near/pair_offset.hpp"
#include "fmm/simd/fast_math.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Whether the square of a distance between these points may be too small for float, through which
/// some processors' estimates pass. Distinct coordinates differ by the last bit of the smaller at
/// least, so that takes two tiny ones along one axis, which are not both 0.
template <int Dim, class Real>
[[gnu::noinline]] bool may_underflow_float(const NearData<Real>& data, BlockRange targets,
                                           std::span<const BlockRange> runs) {
  using V = Simd<Real>;
  constexpr std::size_t block = block_size<Real>;
  constexpr Real tiny = Real{0x1p-60} / std::numeric_limits<Real>::epsilon();
  for (int axis = 0; axis < Dim; ++axis) {
    const auto has_tiny = [axis](const Real* coordinates, BlockRange blocks, Real above) {
      unsigned found = 0;
      for (std::size_t i = blocks.begin * block; i < blocks.end * block; i += V::size) {
        const V size = xsimd::abs(load_coordinate<Dim>(coordinates, axis, i));
        found |= bits_of<Real>(size < V(tiny)) & bits_of<Real>(size > V(above));
      }
      return found != 0;
    };
    if (!has_tiny(data.targets, targets, -1)) continue;
    if (has_tiny(data.targets, targets, 0)) return true;
    for (const BlockRange run : runs) {
      if (has_tiny(data.sources, run, 0)) return true;
    }
  }
  return false;
}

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

/// Sums runs of sources into a range of targets. With `Mutual` the targets are sources too, and
/// each pair serves both ends; blocks before a target are skipped. With `Several` right-hand sides,
/// the first keeps the kernel's terms for the others.
template <class Traits, Request R, bool Several, int Steps, bool Mutual>
class NearSum {
  using Real = typename Traits::Real;
  using V = Simd<Real>;

 public:
  FMM_INTERLEAVED [[gnu::flatten, gnu::noinline]] static void run(
      const Traits& traits, const NearData<Real>& data, BlockRange targets,
      std::span<const BlockRange> runs) {
    if constexpr (requires { traits.simpler(); }) {
      if (const auto simpler = traits.simpler()) {
        using Simpler = typename decltype(simpler)::value_type;
        return NearSum<Simpler, R, Several, Steps, Mutual>::run(*simpler, data, targets, runs);
      }
    }
    if constexpr (!estimates_cover_double && Steps < exact_steps<Real>) {
      if (may_underflow_float<dim>(data, targets, runs)) [[unlikely]]
        return NearSum<Traits, R, Several, exact_steps<Real>, Mutual>::run(traits, data, targets,
                                                                           runs);
    }
    // No store to the outputs can change a copy.
    const std::conditional_t<std::is_trivially_copyable_v<Traits>, Traits, const Traits&>
        local_traits = traits;
    // All targets meet one tile of sources, which stays in the first cache, before the next.
    std::array<BlockRange, 16> tile;
    std::array<Terms, Several ? tile_blocks * block / V::size * rows : 1> kept;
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
        sum_rows<false>(local_traits, data, i, 0, {tile.data(), pieces}, kept.data());
        if constexpr (Several) {
          for (int column = 1; column < data.columns; ++column) {
            sum_rows<true>(local_traits, data, i, column, {tile.data(), pieces}, kept.data());
          }
        }
      }
    }
  }

 private:
  static constexpr int dim = Traits::dim;
  static constexpr int axes = pair_axes<Traits>;
  static constexpr std::size_t block = block_size<Real>;
  static constexpr int in = strength_size<Traits>(R);
  // The compiler drops the sums of skipped outputs, which nothing reads.
  static constexpr int skipped = skipped_outputs<Traits>(R);
  static constexpr int out = output_size<Traits>(R) - skipped;
  // The terms are those of source − target, which takes the target straight from memory.
  static constexpr bool flips = Traits::parity != 0;
  static constexpr auto weight =
      static_cast<Real>(Traits::template pair_weight<R.derivatives(), Steps>);
  // As many targets at a time as the registers have sums for: to spill some of them costs less
  // than to wait on few chains. Long formulas need no more than two to keep the pipeline full.
  static constexpr bool is_long = Traits::pair_cost > 30 && !Several && !Traits::takes_rows;
  static constexpr int rows = static_cast<int>(std::bit_floor(
      static_cast<unsigned>(std::clamp(vector_registers / out, 1, is_long ? 2 : 8))));

  using Terms = decltype(std::declval<const Traits&>().template pair_terms<R.derivatives(), Steps>(
      std::declval<const std::array<V, axes>&>()));
  static constexpr auto tile_blocks = static_cast<Index>(
      std::max<std::size_t>(16, Several ? 12288 / (sizeof(Terms) * rows * block / V::size)
                                        : 24000 / 64 / (axes + in + (Mutual ? out : 0))));

  template <std::size_t First = 0, std::size_t Count>
  static void load_block(const Real* from, std::array<V, Count>& to) {
    FMM_UNROLLED
    for (std::size_t c = 0; c < Count; ++c)
      to[c] = c < First ? V(0) : load(from + (c - First) * block);
  }

  // One right-hand side. It computes the terms, or with `Recall` reads them from `kept`.
  template <bool Recall>
  static void sum_rows(const Traits& traits, NearData<Real> data, std::size_t first, int column,
                       std::span<const BlockRange> runs, Terms* kept) {
    const std::size_t ins = Several ? in * data.columns : in;
    const std::size_t outs = Several ? out * data.columns : out;
    data.strengths += column * in * block;
    data.outputs += column * out * block;
    // For each target: its coordinates and width, and then its weighted strengths.
    constexpr int each = axes + (Mutual ? in : 0);
    std::array<Real, rows * each> own_data;
    for (int row = 0; row < rows; ++row) {
      for (int c = Recall ? axes : 0; c < each; ++c) {
        own_data[row * each + c] =
            c < dim ? data.targets[blocked_offset<Real>(first, dim) + c * block + row]
            : c < axes
                ? data.target_widths[first + row]
                : weight *
                      data.strengths[blocked_offset<Real>(first, ins) + (c - axes) * block + row];
      }
    }
    constexpr int all = skipped + out;
    std::array<std::array<V, all>, rows> sums;
    FMM_UNROLLED
    for (int i = 0; i < rows * all; ++i) sums[i / all][i % all] = V(0);
    // Within the targets' own block each ordered pair is met, so its reactions are thrown away.
    alignas(64) std::array<Real, Mutual ? out * block : 1> discarded{};
    const std::size_t own = first / block;

    for (const BlockRange run : runs) {
      const std::size_t begin = Mutual ? std::max<std::size_t>(run.begin, own) : run.begin;
      for (std::size_t j = begin * block; j < run.end * block; j += V::size) {
        const std::size_t at = V::size == block ? j : j / block * block;
        Real* reactions_at =
            !Mutual || at == own * block ? discarded.data() : data.outputs + at * outs + (j - at);
        std::array<V, axes> y;
        std::array<V, in> strengths;
        std::array<V, all> reactions;
        FMM_UNROLLED
        for (int axis = 0; axis < dim; ++axis)
          y[axis] = load(data.sources + at * dim + (j - at) + axis * block);
        if constexpr (axes > dim) y[dim] = load(data.source_widths + j);
        load_block(data.strengths + at * ins + (j - at), strengths);
        if constexpr (Mutual) load_block<skipped>(reactions_at, reactions);
        const Real* target = Recall ? own_data.data() : unhoisted(own_data.data());
        constexpr bool at_once = Traits::takes_rows && !Recall;
        std::array<Terms, rows> ready;
        if constexpr (at_once) {
          std::array<std::array<V, axes>, rows> d;
          unroll<rows>([&](auto row) { d[row] = offset_of(target + row * each, y); });
          traits.template terms_of_rows<R.derivatives()>(d, ready);
        }
        FMM_UNROLLED
        for (int row = 0; row < rows; ++row, target += each) {
          const Terms& terms =
              terms_of<(Recall || at_once)>(traits, target, y, at_once ? &ready[row] : kept);
          if constexpr (Several && !Recall) copy_by_vectors<Real>(terms, *kept);
          if constexpr (Several) ++kept;
          Traits::template interact<R, Traits::parity, flips>(terms, strengths.data(),
                                                              sums[row].data());
          if constexpr (Mutual) {
            std::array<V, in> strength;
            FMM_UNROLLED
            for (int c = 0; c < in; ++c) strength[c] = target[axes + c];
            Traits::template interact<R, Traits::parity, !flips>(terms, strength.data(),
                                                                 reactions.data());
          }
        }
        if constexpr (Mutual) {
          FMM_UNROLLED
          for (int c = 0; c < out; ++c)
            reactions[skipped + c].store_unaligned(reactions_at + c * block);
        }
      }
    }

    constexpr int padded = round_up(rows * out, lanes<Real>);
    std::array<V, padded> by_output;
    FMM_UNROLLED
    for (int i = 0; i < padded; ++i) {
      by_output[i] = i < rows * out ? sums[i % rows][skipped + i / rows] : V(0);
    }
    add_totals<rows>(by_output.data(), out, weight,
                     data.outputs + blocked_offset<Real>(first, outs));
  }

  template <bool Recall>
  static decltype(auto) terms_of(const Traits& traits, const Real* target,
                                 const std::array<V, axes>& y, const Terms* kept) {
    if constexpr (Recall) {
      return *kept;
    } else {
      return traits.template pair_terms<R.derivatives(), Steps>(offset_of(target, y));
    }
  }

  static std::array<V, axes> offset_of(const Real* target, const std::array<V, axes>& y) {
    std::array<V, axes> d;
    if constexpr (axes > dim) d[dim] = y[dim] + V(target[dim]);
    FMM_UNROLLED
    for (int axis = 0; axis < dim; ++axis) {
      d[axis] = flips ? y[axis] - V(target[axis]) : V(target[axis]) - y[axis];
    }
    return d;
  }
};

template <class Traits>
using NearFunction = void (*)(const Traits&, const NearData<typename Traits::Real>&, BlockRange,
                              std::span<const BlockRange>);

/// The near sum with `steps` Newton steps, or with all of them where `Steps` is the last choice.
template <class Traits, Request R, bool Several, int Steps>
NearFunction<Traits> near_function(int steps, bool mutual) {
  if constexpr (Steps < exact_steps<typename Traits::Real>) {
    if (steps > Steps) return near_function<Traits, R, Several, Steps + 1>(steps, mutual);
  }
  if constexpr (Traits::parity != 0) {
    if (mutual) return &NearSum<Traits, R, Several, Steps, true>::run;
  }
  return &NearSum<Traits, R, Several, Steps, false>::run;
}

}  // namespace fmm::inline FMM_ABI::detail
