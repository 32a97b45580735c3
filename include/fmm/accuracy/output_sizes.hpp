// How large the outputs are, over the targets of all ranks.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>
#include <numeric>
#include <vector>

#include "fmm/core/points.hpp"
#include "fmm/core/request.hpp"
#include "fmm/simd/rough_log.hpp"

namespace fmm::inline FMM_ABI::detail {

/// For each real of a point's outputs.
struct OutputSizes {
  std::vector<double> largest;  ///< not finite if any output is not
  std::vector<double> squares;  ///< their mean, over the square of the largest

  bool are_finite() const {
    return std::isfinite(*std::max_element(largest.begin(), largest.end()));
  }

  /// The root mean square of one output.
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
OutputSizes measure_blocks(const Real* blocked, std::size_t reals, std::size_t begin,
                           std::size_t end) {
  using V = Simd<Real>;
  constexpr std::size_t block = block_size<Real>;
  const FlushToZero flush;
  OutputSizes sizes{std::vector<double>(reals), std::vector<double>(reals)};
  for (std::size_t c = 0; c < reals; ++c) {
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

/// `blocked` has `reals` outputs a point.
template <class Site, class Real>
OutputSizes measure_outputs(const Site& site, const Buffer<Real>& blocked, std::size_t reals) {
  const std::size_t targets = blocked.size() / reals;
  const OutputSizes own = merge_ranges(targets / block_size<Real>, 256, site.plan().threads,
                                       [&](std::size_t begin, std::size_t end) {
                                         return measure_blocks(blocked.data(), reals, begin, end);
                                       });
  OutputSizes all{own.largest, {}};
  site.take_largest(all.largest);
  for (std::size_t c = 0; c < reals; ++c)
    all.squares.push_back(own.squares_over(c, all.largest[c]));
  all.squares.push_back(static_cast<double>(targets));
  site.add_up(all.squares);
  for (double& squares : all.squares) squares /= std::max(all.squares.back(), 1.0);
  all.squares.pop_back();
  return all;
}

/// A little less than the root mean square of one output without its largest 1%. Some thousand
/// targets are counted by the exponent of their square, which all ranks can add up.
template <class Site, class Real>
double norm_without_largest(const Site& site, const Buffer<Real>& blocked, std::size_t reals,
                            OutputRows rows, double whole_norm) {
  constexpr double left_out = 0.0175;  // with room for the luck of the draw
  constexpr int bins = 256;
  constexpr int bins_above_norm = 16;
  const std::size_t targets = blocked.size() / reals;
  const std::size_t stride = targets / 4096 | 1;
  const double inverse = 1 / std::max(whole_norm, std::numeric_limits<double>::min());
  std::array<double, 2 * bins> table{};  // the targets in each bin, then the sums of their squares
  for (std::size_t i = 0; i < targets; i += stride) {
    double square = 0;
    for (int c = rows.first; c < rows.first + rows.count; ++c) {
      const double x = blocked[blocked_offset<Real>(i, reals) + c * block_size<Real>] * inverse;
      square += x * x;
    }
    const int bin =
        std::clamp(static_cast<int>(rough_log2(square) + bins - bins_above_norm), 0, bins - 1);
    table[bin] += static_cast<double>(stride);
    table[bins + bin] += static_cast<double>(stride) * square;
  }
  site.add_up(table);
  const double kept = (1 - left_out) * std::accumulate(table.begin(), table.begin() + bins, 0.0);
  double room = kept;
  double squares = 0;
  for (int bin = 0; bin < bins && room > 0; room -= table[bin++]) {
    squares += table[bins + bin] * (table[bin] > room ? room / table[bin] : 1);
  }
  return kept > 0 ? whole_norm * std::min(std::sqrt(squares / kept), 1.0) : 0;
}

template <class Real>
void clear_outputs(Buffer<Real>& outputs, int threads) {
  parallel_ranges(outputs.size(), 8 * stream_grain, threads,
                  [&](std::size_t begin, std::size_t end, int) {
                    std::fill(outputs.data() + begin, outputs.data() + end, Real{0});
                  });
}

}  // namespace fmm::inline FMM_ABI::detail
