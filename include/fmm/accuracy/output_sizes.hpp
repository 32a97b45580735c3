// How large the outputs are, over the targets of all ranks.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>
#include <numeric>
#include <vector>

#include "fmm/accuracy/norms.hpp"
#include "fmm/core/points.hpp"
#include "fmm/simd/simd.hpp"
#include "fmm/tree/pyramid.hpp"

namespace fmm::inline FMM_ABI::detail {

/// For some reals of a point's outputs.
struct OutputSizes {
  std::vector<double> largest;  ///< not finite if any output is not
  std::vector<double> squares;  ///< their mean, over the square of the largest

  bool are_finite() const {
    return std::isfinite(*std::max_element(largest.begin(), largest.end()));
  }

  /// The root mean square of one output among those reals.
  double norm(OutputRows rows) const {
    double norm = 0;
    for (int c = rows.first; c < rows.first + rows.count; ++c) {
      norm = std::hypot(norm, largest[c] * std::sqrt(squares[c]));
    }
    return norm;
  }

  /// Takes in more targets. Until all are in, `squares` are sums.
  void merge(const OutputSizes& other) {
    for (std::size_t c = 0; c < largest.size(); ++c) {
      const double most = std::max(largest[c], other.largest[c]);
      squares[c] = squares_over(c, most) + other.squares_over(c, most);
      largest[c] = most;
    }
  }

  double squares_over(std::size_t c, double most) const {
    return most > 0 ? squares[c] * (largest[c] / most) * (largest[c] / most) : 0;
  }
};

template <class Real>
OutputSizes measure_blocks(const Real* blocked, std::size_t reals, std::size_t count,
                           std::size_t begin, std::size_t end) {
  using V = Simd<Real>;
  constexpr std::size_t block = block_size<Real>;
  const FlushToZero flush;
  OutputSizes sizes{std::vector<double>(count), std::vector<double>(count)};
  for (std::size_t c = 0; c < count; ++c) {
    const auto at = [&](std::size_t i) {
      return load(blocked + blocked_offset<Real>(i, reals) + c * block);
    };
    V most(0);
    for (std::size_t i = begin * block; i < end * block; i += V::size)
      most = xsimd::max(most, xsimd::abs(at(i)));
    const Real largest = largest_lane(most);
    const Real inverse = 1 / std::max(largest, std::numeric_limits<Real>::min());
    V squares(0);
    for (std::size_t i = begin * block; i < end * block; i += V::size) {
      const V x = at(i) * inverse;
      squares = add_product(squares, x, x);
    }
    sizes.squares[c] = fold(squares, std::plus<>());
    sizes.largest[c] =
        std::isfinite(sizes.squares[c]) ? largest : std::numeric_limits<double>::infinity();
  }
  return sizes;
}

/// The outputs of one process, with `reals` a point.
template <class Real>
struct BlockedOutputs {
  const Buffer<Real>& blocked;
  std::size_t reals;
  const Collective& ranks;
  int threads;

  std::size_t targets() const { return blocked.size() / reals; }
  Real at(std::size_t target, std::size_t c) const {
    return blocked[blocked_offset<Real>(target, reals) + c * block_size<Real>];
  }

  /// Of `count` reals from `first` on.
  FMM_COMPACT OutputSizes sizes(std::size_t first, std::size_t count) const {
    const Real* from = blocked.size() > 0 ? blocked.data() + first * block_size<Real> : nullptr;
    const OutputSizes own = merge_ranges(targets() / block_size<Real>, 256, threads,
                                         [&](std::size_t begin, std::size_t end) {
                                           return measure_blocks(from, reals, count, begin, end);
                                         });
    OutputSizes all{own.largest, {}};
    ranks.take_largest(all.largest);
    for (std::size_t c = 0; c < count; ++c)
      all.squares.push_back(own.squares_over(c, all.largest[c]));
    all.squares.push_back(static_cast<double>(targets()));
    ranks.add_up(all.squares);
    for (double& squares : all.squares) squares /= std::max(all.squares.back(), 1.0);
    all.squares.pop_back();
    return all;
  }

  /// A little less than the norms of one output, from some thousand targets. `whole` is known.
  Norms norms(OutputRows rows, double whole, double least) const {
    constexpr double largest_share = 0.0175;  // 1%, with room for the luck of the draw
    const std::size_t stride = targets() / 4096 | 1;
    SizeBins bins(whole);
    for (std::size_t i = 0; i < targets(); i += stride) {
      bins.add(size_of_output(rows, [&](int c) { return at(i, c); }), static_cast<double>(stride));
    }
    return Norms::of(bins.of_all(ranks), whole, largest_share, least);
  }

  /// For each box of the targets, the size u that stands for its results in a mean of (error / u)²:
  /// their harmonic root mean square, or else the `smallest`. None counts as less than `least`.
  template <int Dim>
  std::vector<double> sizes_by_box(OutputRows rows, const Pyramid<Real, Dim>& pyramid, double least,
                                   bool smallest) const {
    using V = Simd<Real>;
    constexpr std::size_t block = block_size<Real>;
    const V unit(static_cast<Real>(std::clamp<double>(least, std::numeric_limits<Real>::min(),
                                                      std::numeric_limits<Real>::max())));
    const std::size_t leaves = pyramid.first_leaf();
    std::vector<double> means(2 * leaves);  // of (least / u)²
    parallel_ranges(leaves, 1024, threads, [&](std::size_t begin, std::size_t end, int) {
      const FlushToZero flush;
      for (std::size_t leaf = leaves + begin; leaf < leaves + end; ++leaf) {
        const BlockRange blocks = pyramid.boxes[leaf].blocks;
        V squares(0);
        for (std::size_t i = blocks.begin * block; i < blocks.end * block; i += V::size) {
          const Real* first = &blocked[blocked_offset<Real>(i, reals) + rows.first * block];
          V size = unit;
          for (int c = 0; c < rows.count; ++c)
            size = xsimd::max(size, xsimd::abs(load(first + c * block)));
          const V ratio = unit / size;
          squares =
              smallest ? xsimd::max(squares, ratio * ratio) : add_product(squares, ratio, ratio);
        }
        means[leaf] =
            smallest ? largest_lane(squares)
                     : fold(squares, std::plus<>()) / std::max(1.0 * block * blocks.size(), 1.0);
      }
    });
    for (std::size_t box = leaves - 1; box > 0; --box) {
      const double left = means[2 * box], right = means[2 * box + 1];
      means[box] = smallest ? std::max(left, right) : (left + right) / 2;
    }
    for (double& mean : means)
      mean = unit.get(0) / std::sqrt(std::max<double>(mean, std::numeric_limits<Real>::min()));
    return means;
  }
};

}  // namespace fmm::inline FMM_ABI::detail
