// How strong a box of sources is, degree by degree.
//
// Against a partner of its own size or smaller, a box errs by its moments of about the order p.
// Against a larger one it errs by those of lower degree, spread about their mean much as in
// Poisson's law. So a box keeps its moments averaged about a few such means.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <span>
#include <vector>

#include "fmm/accuracy/constants.hpp"
#include "fmm/core/collective.hpp"
#include "fmm/expansion/operators/channels.hpp"
#include "fmm/expansion/operators/expansions.hpp"
#include "fmm/passes/expansion_store.hpp"
#include "fmm/simd/rough_log.hpp"

namespace fmm::inline FMM_ABI::detail {

/// log₂|x|. For 0 it lies far below that of any aim, even if it is halved for a root.
inline float log_moment(double x) { return x == 0 ? -4000 : rough_log2(x); }

/// The mean degrees: 0, and the powers of two from 1 to 16.
inline constexpr int mean_degrees = 6;

template <class T>
using ByMeanDegree = std::array<T, mean_degrees>;

/// Interpolates at the degree 2^log_degree. Below degree 1, what exceeds degree 0 is a dipole at
/// most.
template <class T>
Simd<float> about_degree(const ByMeanDegree<T>& log_sizes, Simd<float> log_degree) {
  using V = Simd<float>;
  V size = xsimd::max(V(log_sizes[1]) + xsimd::min(log_degree, V(0)),
                      xsimd::select(log_degree < V(0), V(log_sizes[0]), V(log_sizes[1])));
  FMM_UNROLLED
  for (int j = 1; j + 1 < mean_degrees; ++j) {
    const V within = xsimd::min(xsimd::max(log_degree - static_cast<float>(j - 1), V(0)), V(1));
    size = add_product(size, within, V(log_sizes[j + 1] - log_sizes[j]));
  }
  return size;
}

/// Of one box, or of a vector of them. Sizes are base-2 logarithms, in units of the box's scale.
template <class T>
struct BasicMoments {
  T log_scale;
  T planned_order;
  ByMeanDegree<T> log_sizes;
};

using Moments = BasicMoments<float>;

/// Room for the moments of some boxes, and for a vector that is read from the last.
inline Moments* reset_moments(Buffer<Moments>& moments, std::size_t boxes) {
  moments.reset(boxes + 1)[boxes] = {};
  return moments.data();
}

/// `Box::tail` for each mean degree n. Near a corner it falls as a power of n + 2, until one point
/// is all that is left.
template <class Real, int Dim>
ByMeanDegree<float> tails_of(const Box<Dim>& box) {
  ByMeanDegree<float> tails{0, 0.25F, 0.43F, 0.68F, 1, 1.37F};  // log₅(1 + n/2)
  const float one_point = -rough_log2(1.0 * block_size<Real> * box.blocks.size()) / 2;
  for (float& tail : tails) tail = std::max(tail * box.tail, one_point);
  return tails;
}

/// Sums over the strengths of a box, for its charges and for its dipoles.
struct StrengthSums {
  std::array<double, 2> squares{};
  std::array<double, 2> totals{};  ///< of all components

  void merge(const StrengthSums& other) {
    for (int kind = 0; kind < 2; ++kind) {
      squares[kind] += other.squares[kind];
      totals[kind] += other.totals[kind];
    }
  }
};

/// Of the first right-hand side at `strengths`.
template <class Real, int Dim>
StrengthSums sum_strengths(const Channels<Real, Dim>& channels, const Real* strengths,
                           BlockRange blocks) {
  using V = Simd<Real>;
  constexpr std::size_t block = block_size<Real>;
  StrengthSums sums;
  for (int c = 0; c < channels.strength_size; ++c) {
    V squares(0);
    V total(0);
    for (std::size_t i = blocks.begin * block; i < blocks.end * block; i += V::size) {
      const V x = load(strengths + blocked_offset<Real>(i, channels.strength_reals()) + c * block);
      squares = add_product(squares, x, x);
      total += x;
    }
    const int kind = c < channels.charge_size ? 0 : 1;
    sums.squares[kind] += fold(squares, std::plus<>());
    sums.totals[kind] += fold(total, std::plus<>());
  }
  return sums;
}

/// The `StrengthSums` of each box, for the first right-hand side at `strengths`.
template <class Real, int Dim>
std::vector<StrengthSums> sum_strengths(const Channels<Real, Dim>& channels, const Real* strengths,
                                        std::span<const Box<Dim>> boxes, int threads) {
  const std::size_t first_leaf = boxes.size() / 2;
  std::vector<StrengthSums> sums(boxes.size());
  parallel_ranges(first_leaf, 1024, threads, [&](std::size_t begin, std::size_t end, int) {
    for (std::size_t leaf = first_leaf + begin; leaf < first_leaf + end; ++leaf) {
      sums[leaf] = sum_strengths(channels, strengths, boxes[leaf].blocks);
    }
  });
  for (std::size_t box = boxes.size() - 1; box > 1; --box) sums[box / 2].merge(sums[box]);
  return sums;
}

/// How evenly the strengths of one right-hand side are spread. Of charges and dipoles, the less
/// even count.
struct Concentration {
  double leaves = 0x1p40;  ///< (Σ s)² / Σ s², for the sum s of the squares in each leaf
  double all_leaves = 0;
  double sources = 0x1p40;  ///< (Σ √s)² / Σ s, which is at most (Σ |q|)² / Σ q²

  FMM_COMPACT Concentration(std::span<const StrengthSums> by_box, const Collective& ranks) {
    std::array<double, 7> sums{};
    for (const StrengthSums& leaf : by_box.subspan(by_box.size() / 2)) {
      for (int kind = 0; kind < 2; ++kind) {
        sums[kind] += std::sqrt(leaf.squares[kind]);
        sums[2 + kind] += leaf.squares[kind];
        sums[4 + kind] += leaf.squares[kind] * leaf.squares[kind];
      }
      ++sums[6];
    }
    ranks.add_up(sums);
    all_leaves = sums[6];
    for (int kind = 0; kind < 2; ++kind) {
      if (!(sums[4 + kind] > 0)) continue;
      leaves = std::min(leaves, sums[2 + kind] * sums[2 + kind] / sums[4 + kind]);
      sources = std::min(sources, sums[kind] * sums[kind] / sums[2 + kind]);
    }
  }
};

/// A guess from the strengths alone, for the order of the upward pass. Random signs leave the root
/// of the sum of squares, and the part of one sign cancels a little faster with the degree.
template <class Real, int Dim>
void guess_moments(std::span<const StrengthSums> sums, TreeView<Real, Dim> tree,
                   std::span<const BoxSeries> series, int threads, Buffer<Moments>& moments) {
  reset_moments(moments, tree.boxes.size());
  parallel_ranges(tree.boxes.size(), 2048, threads, [&](std::size_t begin, std::size_t end, int) {
    for (std::size_t box = begin; box < end; ++box) {
      const float log_scale = rough_log2(series[box].scale);
      const auto& [squares, totals] = sums[box];
      const std::array random{log_moment(squares[0]) / 2, log_moment(squares[1]) / 2 - log_scale};
      const std::array even{log_moment(totals[0]), log_moment(totals[1]) - log_scale};
      moments[box].log_scale = log_scale;
      moments[box].planned_order = series[box].orders[0];
      const auto tails = tails_of<Real>(tree.boxes[box]);
      for (int j = 0; j < mean_degrees; ++j) {
        const float tail = tails[j];
        const float log_degree = j == 0 ? -2000 : static_cast<float>(j - 1);
        moments[box].log_sizes[j] =
            std::max({random[0] + tail, random[1] + tail + log_degree,
                      even[0] + accuracy_constants.even_tail * tail,
                      even[1] + accuracy_constants.even_tail * tail + log_degree});
      }
    }
  });
}

/// Higher degrees weigh nothing in any of the means.
inline constexpr int highest_moment = 32;

/// For each mean degree, Poisson's weights.
struct MomentWeights {
  using Row = std::array<double, 8>;

  std::array<Row, highest_moment + 1> of_degree{};
  /// Of all degrees above one, if the moments fall from there as 1/n.
  std::array<Row, highest_moment + 1> beyond{};

  MomentWeights() {
    for (int j = 0; j < mean_degrees; ++j) {
      const double mean = j == 0 ? 0 : 1 << (j - 1);
      of_degree[0][j] = std::exp(-mean);
      for (int n = 1; n <= highest_moment; ++n) {
        of_degree[n][j] = of_degree[n - 1][j] * mean / n;
        for (int last = 0; last < n; ++last)
          beyond[last][j] += of_degree[n][j] * (last + 1) / (n + 1);
      }
    }
  }
};

/// The moments of one right-hand side's multipoles.
template <class Real, int Dim>
Moments measure_moments(const Expansions<Real, Dim>& family, const Channels<Real, Dim>& channels,
                        const Slot<Dim>& slot, const BoxSeries& series) {
  static const MomentWeights weights;
  const int order = std::min(slot.order, highest_moment);
  std::array<double, highest_moment + 1> squares{};
  for (int channel = 0; channel < channels.count && order > 0; ++channel) {
    double unit = 1;
    for (int k = 0; k < channels.lengths_in(channel); ++k) unit /= slot.scale * slot.scale;
    family.add_squared_moments(slot, channel, unit, std::span(squares).first(order + 1));
  }
  MomentWeights::Row sums{};
  const auto add = [&](const MomentWeights::Row& row, double square) {
    const double size = std::sqrt(square);
    for (std::size_t j = 0; j < sums.size(); ++j) sums[j] += row[j] * size;
  };
  for (int n = 0; n <= order; ++n) add(weights.of_degree[n], squares[n]);
  add(weights.beyond[order], std::max(squares[order], squares[std::max(order - 1, 0)]));
  Moments moments{rough_log2(slot.scale), static_cast<float>(series.orders[0]), {}};
  for (int j = 0; j < mean_degrees; ++j) moments.log_sizes[j] = log_moment(sums[j]);
  return moments;
}

}  // namespace fmm::inline FMM_ABI::detail
