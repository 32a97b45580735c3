// The direct sums of a double evaluator in float, which has twice the lanes.
//
// Coordinates are taken from the centre of the targets, so an offset is rounded by 2⁻²⁴ of their
// radius. That is too much for points that almost touch: a few targets that meet such a pair in a
// tile of sources discard their float sums, and sum that tile in double.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <limits>
#include <span>
#include <utility>

#include "fmm/engine/near/near_sum.hpp"
#include "fmm/tree/box.hpp"

namespace fmm::inline FMM_ABI::detail {

/// `Formula` is `Traits`, or what its `simpler()` gives.
template <class Traits, class Formula, Request R, int Steps, bool Mutual>
class FloatNearSum {
  using V = Simd<float>;

 public:
  static void run(const Traits& traits, const Formula& formula, const NearData<double>& data,
                  BlockRange targets, std::span<const BlockRange> runs) {
    const auto in_double = near_function<Traits, R, false, 1>(steps_for<double>(1e-6), Mutual);
    const auto bounds =
        Bounds<double, dim>::of(data.targets, targets.begin * block, targets.end * block);
    Frame frame{};
    for (int axis = 0; axis < dim; ++axis) {
      const double half_side = (bounds.high[axis] - bounds.low[axis]) / 2;
      frame.centre[axis] = bounds.low[axis] + half_side;
      frame.closest_square +=
          static_cast<float>(half_side * half_side) * data.closest * data.closest;
    }
    frame.closest_square = std::max(frame.closest_square, shortest * shortest);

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
  static constexpr int rows = static_cast<int>(
      std::bit_floor(static_cast<unsigned>(std::clamp(vector_registers * 3 / 4 / out, 1, 8))));
  static constexpr double weight = Formula::template pair_weight<R.derivatives(), Steps>;
  static constexpr bool flips = Traits::parity != 0;
  // Float has the range for five inverse powers of this distance.
  static constexpr float shortest = 0x1p-22F;

  struct Frame {
    std::array<double, dim> centre;
    float closest_square;
  };

  // Some blocks of sources, which stay in the first cache. A row holds one number of each source.
  struct Tile {
    static constexpr std::size_t capacity =
        2 * (30000 / 64 / (dim + in + (Mutual ? 2 * out : 0)) | 1);
    using Row = std::array<float, capacity * block>;

    alignas(64) std::array<Row, dim + in> sources;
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
        unroll<dim + in>([&](auto c) {
          if constexpr (c < dim) {
            round_block(data.sources + (b * dim + c) * block, frame.centre[c],
                        &sources[c][k * block]);
          } else {
            round_block(k < size ? data.strengths + (b * in + c - dim) * block : zeros.data(), 0,
                        &sources[c][k * block]);
          }
        });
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

  static constexpr std::array<double, block> zeros{};
  using Doubles = NativeVector<double, block>::type;
  using Floats = NativeVector<float, block>::type;

  static void round_block(const double* from, double origin, float* to) {
    Doubles wide;
    std::memcpy(&wide, from, sizeof(wide));
    const Floats narrow = __builtin_convertvector(wide - origin, Floats);
    std::memcpy(to, &narrow, sizeof(narrow));
  }

  static void add_block(const float* from, double* to) {
    for (std::size_t i = 0; i < block; i += lanes<double>)
      add_to(to + i, load_as<double>(from + i) * weight);
  }

  // Returns false, and changes nothing, if it meets a close pair.
  FMM_INTERLEAVED [[gnu::noinline, gnu::flatten]] static bool sum_block(
      const Formula formula, const NearData<double>& data, const Frame& frame, std::size_t b,
      Tile& tile) {
    constexpr int all = skipped + out;
    std::array<std::array<float, block>, dim + in> own;
    unroll<dim>([&](auto c) {
      round_block(data.targets + (b * dim + c) * block, frame.centre[c], own[c].data());
    });
    if constexpr (Mutual) {
      unroll<in>([&](auto c) {
        round_block(data.strengths + (b * in + c) * block, 0, own[dim + c].data());
      });
    }
    std::array<V, round_up<int>(out * block, V::size)> totals;
    std::fill(totals.begin() + out * block, totals.end(), V(0));
    V closest(std::numeric_limits<float>::max());
    for (std::size_t first = 0; first < block; first += rows) {
      std::array<std::array<V, all>, rows> sums;
      FMM_UNROLLED
      for (int i = 0; i < rows * all; ++i) sums[i / all][i % all] = V(0);
      const int from = first == 0 ? tile.current : 1 - tile.current;
      const int to = 1 - tile.current;
      for (std::size_t j = 0, end = tile.points(); j < end; j += V::size) {
        std::array<V, dim + in> source;
        std::array<V, all> reactions;
        unroll<dim + in>([&](auto c) { source[c] = load(&tile.sources[c][j]); });
        if constexpr (Mutual) {
          unroll<all>([&](auto c) {
            reactions[c] =
                c < skipped ? V(0) : load(&tile.reactions[from][std::max(c - skipped, 0)][j]);
          });
        }
        const float* target = unhoisted(own[0].data() + first);
        std::array<V, 2> squares{closest, V(std::numeric_limits<float>::max())};
        FMM_UNROLLED
        for (int row = 0; row < rows; ++row, ++target) {
          std::array<V, dim> d;
          FMM_UNROLLED
          for (int axis = 0; axis < dim; ++axis) {
            d[axis] = flips ? source[axis] - V(target[axis * block])
                            : V(target[axis * block]) - source[axis];
          }
          squares[row % 2] = xsimd::min(squares[row % 2], dot(d, d));
          const auto terms = formula.template pair_terms<R.derivatives(), Steps>(d);
          Formula::template interact<R, Traits::parity, flips>(terms, &source[dim],
                                                               sums[row].data());
          if constexpr (Mutual) {
            std::array<V, in> strength;
            FMM_UNROLLED
            for (int c = 0; c < in; ++c) strength[c] = target[(dim + c) * block];
            Formula::template interact<R, Traits::parity, !flips>(terms, strength.data(),
                                                                  reactions.data());
          }
        }
        closest = xsimd::min(squares[0], squares[1]);
        if constexpr (Mutual) {
          unroll<out>(
              [&](auto c) { reactions[skipped + c].store_unaligned(&tile.reactions[to][c][j]); });
        }
      }
      FMM_UNROLLED
      for (int i = 0; i < rows * out; ++i)
        totals[i / rows * block + first + i % rows] = sums[i % rows][skipped + i / rows];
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

/// For 0 or 1 Newton steps.
template <class Traits, Request R>
NearFunction<Traits> float_near_function(int steps, bool mutual) {
  if (mutual)
    return steps == 0 ? &float_near_sum<Traits, R, 0, true> : &float_near_sum<Traits, R, 1, true>;
  return steps == 0 ? &float_near_sum<Traits, R, 0, false> : &float_near_sum<Traits, R, 1, false>;
}

}  // namespace fmm::inline FMM_ABI::detail
