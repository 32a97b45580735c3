// The direct sums of a double evaluator in float, which has twice the lanes.
//
// Coordinates are taken from the centre of the targets, so an offset is rounded by 2⁻²⁴ of their
// radius. That is too much for points that almost touch, so a source that is close to any target is
// taken out beforehand and summed in double, as are the targets among themselves.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <span>

#include "fmm/near/close_sources.hpp"
#include "fmm/near/float_tile.hpp"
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
    const auto is_own = [&](BlockRange run) {
      return data.targets == data.sources && run.begin <= targets.begin && targets.end <= run.end;
    };
    if (std::any_of(runs.begin(), runs.end(), is_own))
      in_double(Mutual)(traits, data, targets, {&targets, 1});
    for (Index first = targets.begin; first < targets.end; first += most_blocks) {
      FloatNearSum sum(traits, formula, data, {first, std::min(first + most_blocks, targets.end)});
      for (BlockRange run : runs) {
        if (is_own(run)) {
          if constexpr (!Mutual) sum.add({run.begin, targets.begin});
          run.begin = targets.end;
        }
        sum.add(run);
      }
      sum.sum_tile();
      sum.sum_close_sources();
    }
  }

 private:
  static constexpr int dim = Traits::dim;
  static constexpr int axes = pair_axes<Traits>;
  static constexpr std::size_t block = block_size<double>;
  static constexpr int in = strength_size<Traits>(R);
  static constexpr int skipped = skipped_outputs<Traits>(R);
  static constexpr int out = output_size<Traits>(R) - skipped;
  static constexpr int rows = static_cast<int>(
      std::bit_floor(static_cast<unsigned>(std::clamp(vector_registers * 3 / 4 / out, 1, 8))));
  static constexpr double weight = Formula::template pair_weight<R.derivatives(), Steps>;
  static constexpr bool flips = Traits::parity != 0;
  static constexpr Index most_blocks = 32;  // of targets about one centre

  // A single output has long tiles, and most of its rounding would be that of long sums.
  static constexpr bool shortens_sums = Steps > 0 && out == 1;
  static constexpr std::size_t longest_sum = 24 * V::size;

  // Float has the range for five inverse powers of this distance.
  static constexpr float shortest = 0x1p-22F;

  using TargetBlock = std::array<std::array<float, block>, axes + in>;
  using Totals = std::array<V, round_up<int>(out* block, V::size)>;  // by output, then by target

  static NearFunction<Traits> in_double(bool mutual) {
    return near_function<Traits, R, false, 1>(steps_for<double>(Steps > 1 ? 0x1p-24 : 1e-6),
                                              mutual);
  }

  // Derivatives come mostly from close pairs, which therefore get more digits. A term that cancels
  // within itself takes the rounding of its offset whole.
  static float closest_share(float share) {
    if (cancels_within_terms<Traits>(R)) return std::max(2 * share, 0.125F);
    return kernel_derivatives<Traits>(R) > 0 ? 1.6F * share : share;
  }

  FloatNearSum(const Traits& traits, const Formula& formula, const NearData<double>& data,
               BlockRange targets)
      : traits_(traits), formula_(formula), data_(data), targets_(targets) {
    const auto bounds =
        Bounds<double, dim>::of(data.targets, targets.begin * block, targets.end * block);
    float squared_radius = 0;
    for (int axis = 0; axis < dim; ++axis) {
      const double half_side = (bounds.high[axis] - bounds.low[axis]) / 2;
      centre_[axis] = bounds.low[axis] + half_side;
      half_sides_[axis] = static_cast<float>(half_side * (1 + 0x1p-22));
      squared_radius += half_sides_[axis] * half_sides_[axis];
    }
    const float radius = std::sqrt(squared_radius);
    closest_ =
        std::max({closest_share(data.closest.share) * radius, shortest, data.closest.distance});
    outside_ = 2 * (radius + closest_);
    for (Index b = targets.begin; b < targets.end; ++b) {
      round_points<axes, Mutual ? in : 0>({data.targets, data.target_widths}, data.strengths, b,
                                          centre_,
                                          [&](int c) { return own_[b - targets.begin][c].data(); });
    }
  }

  void add(BlockRange run) {
    for (Index b = run.begin; b < run.end; ++b) {
      tile_.blocks[tile_.size++] = b;
      if (tile_.size == tile_.blocks.size()) sum_tile();
    }
  }

  [[gnu::noinline]] void sum_tile() {
    if (tile_.size == 0) return;
    tile_.fill({data_.sources, data_.source_widths}, data_.strengths, centre_, outside_);
    std::array<std::uint16_t, Tile::capacity * block> removed;
    std::size_t count = 0;
    for (std::size_t j = 0, points = tile_.points(); j < points; j += V::size) {
      for (unsigned bits = close_lanes(j); bits != 0; bits &= bits - 1) {
        const std::size_t source = j + std::countr_zero(bits);
        removed[count++] = static_cast<std::uint16_t>(source);
        tile_.remove(source, outside_);
        close_.push(tile_.place_of(source));
        if (close_.is_full()) sum_close_sources();
      }
    }
    for (Index b = 0; b < targets_.size() && count < tile_.size * block; ++b) {
      sum_block(formula_, own_[b], tile_, data_.outputs + (targets_.begin + b) * (out * block));
    }
    if constexpr (Mutual) {
      for (auto& row : tile_.reactions) {
        for (std::size_t i = 0; i < count; ++i) row[removed[i]] = 0;
      }
      tile_.add_reactions(weight, data_.outputs);
    }
    tile_.size = 0;
  }

  [[gnu::noinline]] void sum_close_sources() {
    close_.add_to(data_, targets_, Mutual,
                  [&](const auto&... pairs) { in_double(false)(traits_, pairs...); });
  }

  // The offsets between a vector of sources and one target, whose numbers lie a block apart.
  static std::array<V, axes> offset(const V* source, const float* target) {
    std::array<V, axes> d;
    if constexpr (axes > dim) d[dim] = source[dim] + V(target[dim * block]);
    unroll<dim>([&](auto axis) {
      d[axis] =
          flips ? source[axis] - V(target[axis * block]) : V(target[axis * block]) - source[axis];
    });
    return d;
  }

  // Those of the sources from j on that are close to a target. Few are so near the targets' box.
  [[gnu::flatten]] unsigned close_lanes(std::size_t j) const {
    std::array<V, axes> source;
    unroll<axes>([&](auto c) { source[c] = load(&tile_.sources[c][j]); });
    V beyond = xsimd::abs(source[0]) - half_sides_[0];
    unroll<dim - 1>([&](auto c) {
      beyond = xsimd::max(beyond, xsimd::abs(source[c + 1]) - half_sides_[c + 1]);
    });
    if (bits_of<float>(beyond < V(closest_)) == 0) return 0;
    std::array<V, 2> least{V(closest_ * closest_), V(closest_ * closest_)};
    for (Index b = 0; b < targets_.size(); ++b) {
      unroll<block>([&](auto i) {
        least[i % 2] = xsimd::min(
            least[i % 2], squared_separation_for(formula_, offset(source.data(), &own_[b][0][i])));
      });
    }
    return bits_of<float>(xsimd::min(least[0], least[1]) < V(closest_ * closest_));
  }

  using Tile = FloatTile<axes, in, Mutual ? out : 0>;

  // Forces between charges take one product less if the strength multiplies the slope, and not each
  // component of the gradient.
  static constexpr bool by_slope =
      Formula::has_slope && R.output == Output::gradient && !R.dipoles && in == 1;

  static auto terms_at(const Formula& formula, const std::array<V, axes>& d) {
    if constexpr (by_slope) {
      return formula.template value_and_slope<Steps>(d);
    } else {
      return formula.template pair_terms<R.derivatives(), Steps>(d);
    }
  }

  template <bool Reversed, class Terms>
  static void interact(const Terms& terms, [[maybe_unused]] const std::array<V, axes>& d,
                       const V* strengths, V* outputs) {
    if constexpr (by_slope) {
      outputs[0] = add_product(outputs[0], terms[0], strengths[0]);
      const V pull = terms[1] * strengths[0];
      unroll<dim>([&](auto axis) {
        outputs[1 + axis] = add_product<(Reversed ? 1 : -1)>(outputs[1 + axis], pull, d[axis]);
      });
    } else {
      Formula::template interact<R, Traits::parity, Reversed>(terms, strengths, outputs);
    }
  }

  // `rows` targets from `first` on, with the tile's points from `begin` to `end`.
  static void sum_rows(const Formula& formula, const TargetBlock& own, std::size_t first,
                       std::size_t begin, std::size_t end, Tile& tile, Totals& totals) {
    constexpr int all = skipped + out;
    std::array<std::array<V, all>, rows> sums;
    FMM_UNROLLED
    for (int i = 0; i < rows * all; ++i) sums[i / all][i % all] = V(0);
    for (std::size_t j = begin; j < end; j += V::size) {
      std::array<V, axes + in> source;
      std::array<V, all> reactions;
      const auto earlier = [&](int c) { return load(&tile.reactions[c][j]); };
      unroll<axes + in>([&](auto c) { source[c] = load(&tile.sources[c][j]); });
      if constexpr (Mutual) {
        FMM_UNROLLED
        for (int c = 0; c < all; ++c)
          reactions[c] = c < skipped || shortens_sums ? V(0) : earlier(c - skipped);
      }
      const float* target = unhoisted(own[0].data() + first);
      FMM_UNROLLED
      for (int row = 0; row < rows; ++row, ++target) {
        const std::array<V, axes> d = offset(source.data(), target);
        const auto terms = terms_at(formula, d);
        interact<flips>(terms, d, &source[axes], sums[row].data());
        if constexpr (Mutual) {
          std::array<V, in> strength;
          FMM_UNROLLED
          for (int c = 0; c < in; ++c) strength[c] = target[(axes + c) * block];
          interact<!flips>(terms, d, strength.data(), reactions.data());
        }
      }
      if constexpr (Mutual) {
        FMM_UNROLLED
        for (int c = 0; c < out; ++c) {
          if constexpr (shortens_sums) reactions[skipped + c] += earlier(c);
          reactions[skipped + c].store_unaligned(&tile.reactions[c][j]);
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

  FMM_INTERLEAVED [[gnu::noinline, gnu::flatten]] static void sum_block(const Formula formula,
                                                                        const TargetBlock& own,
                                                                        Tile& tile,
                                                                        double* outputs) {
    Totals totals;
    FMM_UNROLLED
    for (std::size_t i = shortens_sums ? 0 : out * block; i < totals.size(); ++i) totals[i] = V(0);
    const std::size_t points = tile.points();
    for (std::size_t first = 0; first < block; first += rows) {
      if constexpr (shortens_sums) {
        for (std::size_t j = 0; j < points; j += longest_sum)
          sum_rows(formula, own, first, j, std::min(j + longest_sum, points), tile, totals);
      } else {
        sum_rows(formula, own, first, 0, points, tile, totals);
      }
    }
    std::array<float, totals.size()> by_output;
    for (std::size_t i = 0; i < totals.size(); i += V::size) {
      std::array<V, V::size> square;
      FMM_UNROLLED
      for (std::size_t k = 0; k < V::size; ++k) square[k] = totals[i + k];
      sum_lanes(square).store_unaligned(&by_output[i]);
    }
    unroll<out>([&](auto c) { add_block(&by_output[c * block], weight, outputs + c * block); });
  }

  const Traits& traits_;
  const Formula& formula_;
  const NearData<double>& data_;
  BlockRange targets_;
  std::array<double, dim> centre_;
  std::array<float, dim> half_sides_;
  float closest_;
  float outside_;
  std::array<TargetBlock, most_blocks> own_;
  Tile tile_;
  CloseSources<dim, axes, in, out> close_;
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
/// leaves of a rough estimate.
constexpr int fine_float_steps(int derivatives) {
  return derivatives > 0 && !estimates_cover_double ? 2 : 1;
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
