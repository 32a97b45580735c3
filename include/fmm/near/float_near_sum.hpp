// The direct sums of a double evaluator in float, which has twice the lanes.
//
// Coordinates are taken from the centre of the targets, so an offset is rounded by 2⁻²⁴ of their
// radius. That is too much for points that almost touch: a few targets that meet such a pair in a
// tile of sources discard their float sums, and sum that tile in double. Derivatives come mostly
// from close pairs, so where they need all digits of float, a coordinate is the sum of two floats.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <limits>
#include <span>
#include <utility>

#include "fmm/near/near_sum.hpp"
#include "fmm/tree/box.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Whether a term may be far smaller than its parts, as that of a dipole across the offset is.
template <class Traits>
constexpr bool cancels_within_terms(Request request) {
  const int derivatives =
      request.derivatives() + Traits::base_derivatives - (Traits::moment_channel ? 1 : 0);
  return derivatives > 0 && (request.dipoles || Traits::charge_size > 1);
}

/// `Formula` is `Traits`, or what its `simpler()` gives.
template <class Traits, class Formula, Request R, int Steps, bool Mutual>
class FloatNearSum {
  using V = Simd<float>;

 public:
  static void run(const Traits& traits, const Formula& formula, const NearData<double>& data,
                  BlockRange targets, std::span<const BlockRange> runs) {
    const auto in_double =
        near_function<Traits, R, false, 1>(steps_for<double>(Steps > 1 ? 0x1p-24 : 1e-6), Mutual);
    const auto bounds =
        Bounds<double, dim>::of(data.targets, targets.begin * block, targets.end * block);
    const float closest = data.closest.share * (splits ? 0x1p-22F : 1);
    Frame frame{};
    for (int axis = 0; axis < dim; ++axis) {
      const double half_side = (bounds.high[axis] - bounds.low[axis]) / 2;
      frame.centre[axis] = bounds.low[axis] + half_side;
      frame.closest_square += static_cast<float>(half_side * half_side) * closest * closest;
    }
    frame.closest_square = std::max(
        {frame.closest_square, shortest * shortest, data.closest.distance * data.closest.distance});

    Tile tile;
    const auto sum_tile = [&] {
      if (tile.size == 0) return;
      tile.fill(data, frame);
      int misses = 0;
      for (Index b = targets.begin; b < targets.end; ++b) {
        // After two misses in a row, the sources are likely to lie on the targets.
        misses = misses < 2 && sum_block(formula, data, frame, b, tile) ? 0 : misses + 1;
        if (misses > 0) in_double(traits, data, {b, b + 1}, {tile.blocks.data(), tile.size});
      }
      if constexpr (Mutual) tile.add_reactions(data);
      tile.size = 0;
    };
    for (BlockRange run : runs) {
      // A leaf's own points hold most of the close pairs.
      if (data.targets == data.sources && run.begin <= targets.begin && targets.end <= run.end) {
        const BlockRange own{run.begin, targets.end};
        in_double(traits, data, targets, {&own, 1});
        run.begin = own.end;
      }
      for (Index b = run.begin; b < run.end; ++b) {
        tile.blocks[tile.size++] = {b, b + 1};
        if (tile.size == tile.blocks.size()) sum_tile();
      }
    }
    sum_tile();
  }

 private:
  static constexpr int dim = Traits::dim;
  static constexpr std::size_t block = block_size<double>;
  static constexpr int in = strength_size<Traits>(R);
  static constexpr int skipped = skipped_outputs<Traits>(R);
  static constexpr int out = output_size<Traits>(R) - skipped;
  static constexpr bool splits =
      (Steps > 0 && R.derivatives() > 0) || cancels_within_terms<Traits>(R);
  static constexpr int axes = pair_axes<Traits>;
  static constexpr int place =
      axes + (splits ? dim : 0);  // floats for a point's coordinates and width
  static constexpr int rows = static_cast<int>(
      std::bit_floor(static_cast<unsigned>(std::clamp(vector_registers * 3 / 4 / out, 1, 8))));
  static constexpr double weight = Formula::template pair_weight<R.derivatives(), Steps>;
  static constexpr bool flips = Traits::parity != 0;
  // A single output has long tiles, and most of its rounding would be that of long sums.
  static constexpr bool shortens_sums = Steps > 0 && out == 1;
  static constexpr std::size_t longest_sum = 24 * V::size;
  // Float has the range for five inverse powers of this distance.
  static constexpr float shortest = 0x1p-22F;

  struct Frame {
    std::array<double, dim> centre;
    float closest_square;
  };

  // Some blocks of sources, which stay in the first cache. A row holds one number of each source.
  struct Tile {
    static constexpr std::size_t capacity =
        2 * (30000 / 64 / (place + in + (Mutual ? 2 * out : 0)) | 1);
    using Row = std::array<float, capacity * block>;

    alignas(64) std::array<Row, place + in> sources;
    // A block of targets reads one and writes the other, so that it can be undone.
    alignas(64) std::array<std::array<Row, out>, Mutual ? 2 : 0> reactions;
    std::array<BlockRange, capacity> blocks;
    std::size_t size = 0;
    int current = 0;

    std::size_t points() const { return round_up(size * block, V::size); }

    void fill(const NearData<double>& data, const Frame& frame) {
      // A last half vector repeats a block, without strength.
      for (std::size_t k = 0; k * block < points(); ++k) {
        const std::size_t b = blocks[std::min(k, size - 1)].begin;
        round_points<in>({data.sources, data.source_widths}, b,
                         k < size ? data.strengths + b * in * block : zeros.data(), frame,
                         [&](int c) { return &sources[c][k * block]; });
      }
      if constexpr (Mutual) {
        for (Row& row : reactions[current]) std::fill_n(row.data(), points(), 0.0F);
      }
    }

    void add_reactions(const NearData<double>& data) const {
      for (std::size_t k = 0; k < size; ++k) {
        unroll<out>([&](auto c) {
          add_block(&reactions[current][c][k * block],
                    data.outputs + (blocks[k].begin * out + c) * block);
        });
      }
    }
  };

  static constexpr std::array<double, in * block> zeros{};
  using Doubles = NativeVector<double, block>::type;
  using Floats = NativeVector<float, block>::type;

  // Writes row c of the points in block b to row(c): their places, and then their strengths.
  template <int Strengths, class Row>
  static void round_points(PointArrays<double> points, std::size_t b, const double* strengths,
                           const Frame& frame, Row row) {
    const double* coordinates = points.coordinates + b * dim * block;
    if constexpr (axes > dim) std::copy_n(points.squared_widths + b * block, block, row(place - 1));
    unroll<dim + Strengths>([&](auto c) {
      Doubles wide;
      constexpr int own_row = c < dim ? c : c - dim;
      std::memcpy(&wide, (c < dim ? coordinates : strengths) + own_row * block, sizeof(wide));
      if constexpr (c < dim) wide -= frame.centre[c];
      const Floats narrow = __builtin_convertvector(wide, Floats);
      std::memcpy(row(c < dim ? c : c + place - dim), &narrow, sizeof(narrow));
      if constexpr (splits && c < dim) {
        const Floats rest =
            __builtin_convertvector(wide - __builtin_convertvector(narrow, Doubles), Floats);
        std::memcpy(row(dim + c), &rest, sizeof(rest));
      }
    });
  }

  static void add_block(const float* from, double* to) {
    for (std::size_t i = 0; i < block; i += lanes<double>)
      add_to(to + i, load_as<double>(from + i) * weight);
  }

  using TargetBlock = std::array<std::array<float, block>, place + in>;
  using Totals = std::array<V, round_up<int>(out* block, V::size)>;  // by output, then by target

  // `rows` targets from `first` on, with the tile's points from `begin` to `end`.
  static void sum_rows(const Formula& formula, const TargetBlock& own, std::size_t first,
                       std::size_t begin, std::size_t end, Tile& tile, Totals& totals, V& closest) {
    constexpr int all = skipped + out;
    std::array<std::array<V, all>, rows> sums;
    FMM_UNROLLED
    for (int i = 0; i < rows * all; ++i) sums[i / all][i % all] = V(0);
    const int from = first == 0 ? tile.current : 1 - tile.current;
    const int to = 1 - tile.current;
    for (std::size_t j = begin; j < end; j += V::size) {
      std::array<V, place + in> source;
      std::array<V, all> reactions;
      const auto earlier = [&](int c) { return load(&tile.reactions[from][c][j]); };
      unroll<place + in>([&](auto c) { source[c] = load(&tile.sources[c][j]); });
      if constexpr (Mutual) {
        FMM_UNROLLED
        for (int c = 0; c < all; ++c)
          reactions[c] = c < skipped || shortens_sums ? V(0) : earlier(c - skipped);
      }
      const float* target = unhoisted(own[0].data() + first);
      std::array<V, 2> squares{closest, V(std::numeric_limits<float>::max())};
      FMM_UNROLLED
      for (int row = 0; row < rows; ++row, ++target) {
        const auto difference = [&](int c) {
          return flips ? source[c] - V(target[c * block]) : V(target[c * block]) - source[c];
        };
        std::array<V, axes> d;
        if constexpr (axes > dim) d[dim] = source[place - 1] + V(target[(place - 1) * block]);
        unroll<dim>([&](auto axis) {
          d[axis] = difference(axis);
          if constexpr (splits) d[axis] += difference(dim + axis);
        });
        squares[row % 2] = xsimd::min(squares[row % 2], squared_separation_for(formula, d));
        const auto terms = formula.template pair_terms<R.derivatives(), Steps>(d);
        Formula::template interact<R, Traits::parity, flips>(terms, &source[place],
                                                             sums[row].data());
        if constexpr (Mutual) {
          std::array<V, in> strength;
          FMM_UNROLLED
          for (int c = 0; c < in; ++c) strength[c] = target[(place + c) * block];
          Formula::template interact<R, Traits::parity, !flips>(terms, strength.data(),
                                                                reactions.data());
        }
      }
      closest = xsimd::min(squares[0], squares[1]);
      if constexpr (Mutual) {
        FMM_UNROLLED
        for (int c = 0; c < out; ++c) {
          if constexpr (shortens_sums) reactions[skipped + c] += earlier(c);
          reactions[skipped + c].store_unaligned(&tile.reactions[to][c][j]);
        }
      }
    }
    FMM_UNROLLED
    for (int i = 0; i < rows * out; ++i) {
      V& total = totals[i / rows * block + first + i % rows];
      const V sum = sums[i % rows][skipped + i / rows];
      total = shortens_sums ? total + sum : sum;
    }
  }

  // Returns false, and changes nothing, if it meets a close pair.
  FMM_INTERLEAVED [[gnu::noinline, gnu::flatten]] static bool sum_block(
      const Formula formula, const NearData<double>& data, const Frame& frame, std::size_t b,
      Tile& tile) {
    TargetBlock own;
    round_points<Mutual ? in : 0>({data.targets, data.target_widths}, b,
                                  data.strengths + (Mutual ? b * in * block : 0), frame,
                                  [&](int c) { return own[c].data(); });

    Totals totals;
    std::fill(totals.begin() + (shortens_sums ? 0 : out * block), totals.end(), V(0));
    V closest(std::numeric_limits<float>::max());
    const std::size_t points = tile.points();
    for (std::size_t first = 0; first < block; first += rows) {
      if constexpr (shortens_sums) {
        for (std::size_t j = 0; j < points; j += longest_sum)
          sum_rows(formula, own, first, j, std::min(j + longest_sum, points), tile, totals,
                   closest);
      } else {
        sum_rows(formula, own, first, 0, points, tile, totals, closest);
      }
    }
    if (xsimd::any(closest < V(frame.closest_square))) return false;

    tile.current = 1 - tile.current;
    std::array<float, totals.size()> by_output;
    for (std::size_t i = 0; i < totals.size(); i += V::size) {
      std::array<V, V::size> square;
      std::copy_n(&totals[i], V::size, square.begin());
      sum_lanes(square).store_unaligned(&by_output[i]);
    }
    unroll<out>(
        [&](auto c) { add_block(&by_output[c * block], data.outputs + (b * out + c) * block); });
    return true;
  }
};

template <class Traits>
inline constexpr bool simpler_takes_float = requires(const Traits& traits) {
  requires decltype(traits.simpler())::value_type::takes_float;
};

template <class Traits>
inline constexpr bool sums_in_float = sizeof(typename Traits::Real) == 8 &&
                                      (Traits::takes_float || simpler_takes_float<Traits>);

/// A `NearFunction`, by the cheapest formula that takes float.
template <class Traits, Request R, int Steps, bool Mutual>
void float_near_sum(const Traits& traits, const NearData<double>& data, BlockRange targets,
                    std::span<const BlockRange> runs) {
  const auto run = [&]<class Formula>(const Formula& formula) {
    FloatNearSum<Traits, Formula, R, Steps, Mutual>::run(traits, formula, data, targets, runs);
  };
  if constexpr (simpler_takes_float<Traits>) {
    if (const auto simpler = traits.simpler()) return run(*simpler);
  }
  if constexpr (Traits::takes_float) {
    run(traits);
  } else {
    near_function<Traits, R, false, 1>(exact_steps<double>, Mutual)(traits, data, targets, runs);
  }
}

/// The steps of the finer of the two sums in float. A derivative multiplies the error that one step
/// leaves of a rough estimate, so it divides instead.
constexpr int fine_float_steps(int derivatives) {
  return derivatives > 0 && !estimates_cover_double ? exact_steps<double> : 1;
}

/// For no Newton steps, or the `fine_float_steps`.
template <class Traits, Request R>
NearFunction<Traits> float_near_function(int steps, bool mutual) {
  constexpr int fine = fine_float_steps(kernel_derivatives<Traits>(R));
  if (mutual)
    return steps == 0 ? &float_near_sum<Traits, R, 0, true>
                      : &float_near_sum<Traits, R, fine, true>;
  return steps == 0 ? &float_near_sum<Traits, R, 0, false>
                    : &float_near_sum<Traits, R, fine, false>;
}

}  // namespace fmm::inline FMM_ABI::detail
