// A box of the pyramid, and how it is fitted to its points.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>

#include "fmm/core/points.hpp"
#include "fmm/core/widths.hpp"
#include "fmm/simd/rough_log.hpp"
#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Some consecutive points, with their bounding box and the ball about its centre.
template <int Dim>
struct Box {
  std::array<double, Dim> centre{};
  double radius = 0;
  std::array<double, Dim> half_sides{};
  BlockRange blocks;
  Index child = 0;  ///< the first of two adjacent children; 0 in a leaf
  int level = 0;
  /// log₂ of the root mean square of (distance from the centre / radius)⁸: how far the terms of
  /// degree 8 stay below their worst case.
  float tail = 0;
  /// No point's squared width is above this.
  float most_squared_width = 0;
  /// The least squared width, if widths soften. What a point has above it counts as a further
  /// square of its offset, in `radius` and `tail`.
  double least_squared_width = 0;
  /// No source reaches further than this from its point. `radius` and `half_sides` include it.
  double extent = 0;

  /// As `child`: the children or points of this box have not been fetched.
  static constexpr Index absent = std::numeric_limits<Index>::max();

  int longest_axis() const {
    return static_cast<int>(std::max_element(half_sides.begin(), half_sides.end()) -
                            half_sides.begin());
  }
  bool is_leaf() const { return child == 0; }
};

template <class Real, int Dim>
struct Bounds {
  std::array<Real, Dim> low, high;

  [[gnu::flatten]] static Bounds of(const Real* coordinates, std::size_t begin, std::size_t end) {
    std::array<Simd<Real>, Dim> low, high;
    unroll<Dim>([&](auto axis) {
      low[axis] = high[axis] = load_coordinate<Dim>(coordinates, axis, begin);
    });
    for (std::size_t i = begin; i < end; i += lanes<Real>) {
      unroll<Dim>([&](auto axis) {
        low[axis] = xsimd::min(low[axis], load_coordinate<Dim>(coordinates, axis, i));
        high[axis] = xsimd::max(high[axis], load_coordinate<Dim>(coordinates, axis, i));
      });
    }
    Bounds bounds;
    unroll<Dim>([&](auto axis) {
      bounds.low[axis] = smallest_lane(low[axis]);
      bounds.high[axis] = largest_lane(high[axis]);
    });
    return bounds;
  }

  void merge(const Bounds& other) {
    for (int axis = 0; axis < Dim; ++axis) {
      low[axis] = std::min(low[axis], other.low[axis]);
      high[axis] = std::max(high[axis], other.high[axis]);
    }
  }
};

/// How points lie about a box's centre.
template <int Dim>
struct Spread {
  double widest;  ///< the largest squared distance
  double powers;  ///< the sum of (squared distance · `per_square`)⁸

  template <class Real>
  [[gnu::flatten]] static Spread of(PointArrays<Real> points, std::size_t begin, std::size_t end,
                                    const Box<Dim>& box, Real per_square) {
    using V = Simd<Real>;
    V widest(0);
    V powers(0);
    for (std::size_t i = begin; i < end; i += V::size) {
      std::array<V, Dim> offset;
      unroll<Dim>([&](auto axis) {
        offset[axis] =
            load_coordinate<Dim>(points.coordinates, axis, i) - static_cast<Real>(box.centre[axis]);
      });
      V square = dot(offset, offset);
      if (points.squared_widths != nullptr) {
        square += load(points.squared_widths + i) - static_cast<Real>(box.least_squared_width);
      }
      widest = xsimd::max(widest, square);
      V power = xsimd::max(square * per_square, V(Real{0x1p-12}));  // lest it turn subnormal
      power *= power;
      power *= power;
      powers = add_product(powers, power, power);
    }
    return {largest_lane(widest), fold(powers, std::plus<>())};
  }

  void merge(const Spread& other) {
    widest = std::max(widest, other.widest);
    powers += other.powers;
  }
};

/// Fits the shape of `box` to the points in its blocks.
template <class Real, int Dim>
void fit_box(PointArrays<Real> points, WidthRole role, int threads, Box<Dim>& box) {
  const std::size_t first = std::size_t{box.blocks.begin} * block_size<Real>;
  const std::size_t count = std::size_t{box.blocks.size()} * block_size<Real>;
  const auto bounds =
      merge_ranges(count, stream_grain, threads, [&](std::size_t begin, std::size_t end) {
        return Bounds<Real, Dim>::of(points.coordinates, first + begin, first + end);
      });
  for (int axis = 0; axis < Dim; ++axis) {
    const Real low = bounds.low[axis];
    const Real high = bounds.high[axis];
    box.centre[axis] = low + (high - low) / 2;  // a `Real`, so that offsets from it are exact
    box.half_sides[axis] = std::max(high - box.centre[axis], box.centre[axis] - low);
  }
  double longest = box.half_sides[box.longest_axis()];
  if (role != WidthRole::none) {
    const auto [least, most] =
        std::minmax_element(points.squared_widths + first, points.squared_widths + first + count);
    box.most_squared_width = static_cast<float>(*most * (1 + 0x1p-20));
    if (role == WidthRole::softening) {
      box.least_squared_width = *least;
      longest = std::max<double>(longest, std::sqrt(*most - *least));
    }
  }
  if (role != WidthRole::softening) points.squared_widths = nullptr;
  const bool is_point = longest * longest < std::numeric_limits<Real>::min();
  const auto per_square = static_cast<Real>(is_point ? 0 : 1 / (longest * longest));
  const Spread<Dim> spread =
      merge_ranges(count, stream_grain, threads, [&](std::size_t begin, std::size_t end) {
        return Spread<Dim>::of(points, first + begin, first + end, box, per_square);
      });
  box.radius = std::sqrt(spread.widest);
  box.tail = is_point ? 0
                      : rough_log2(spread.powers / static_cast<double>(count)) / 2 -
                            4 * rough_log2(spread.widest * per_square);
}

}  // namespace fmm::inline FMM_ABI::detail
