// A box of the pyramid, and how it is fitted to its points.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>

#include "fmm/core/pair.hpp"
#include "fmm/core/points.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Some consecutive points, with their bounding box and the ball about its centre.
template <int Dim>
struct Box {
  std::array<double, Dim> centre{};
  double radius = 0;
  std::array<double, Dim> half_sides{};
  std::array<float, Dim> lean{};  ///< from the centre to the mean of the points, over the radius
  BlockRange blocks;
  Index child = 0;  ///< the first of two adjacent children; 0 in a leaf
  int level = 0;
  Fill fill = Fill::even;

  /// As `child`: the children or points of this box are on another rank.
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
  double widest;                    ///< the largest squared distance
  double squares;                   ///< the sum of them all
  double on_face;                   ///< how many have the coordinate `face` along the longest side
  std::array<double, Dim> offsets;  ///< their sum

  template <class Real>
  [[gnu::flatten]] static Spread of(const Real* coordinates, std::size_t begin, std::size_t end,
                                    const Box<Dim>& box, Real face) {
    using V = Simd<Real>;
    const int longest = box.longest_axis();
    V widest(0);
    V squares(0);
    V on_face(0);
    std::array<V, Dim> offsets;
    unroll<Dim>([&](auto axis) { offsets[axis] = V(0); });
    for (std::size_t i = begin; i < end; i += V::size) {
      std::array<V, Dim> offset;
      unroll<Dim>([&](auto axis) {
        offset[axis] =
            load_coordinate<Dim>(coordinates, axis, i) - static_cast<Real>(box.centre[axis]);
        offsets[axis] += offset[axis];
      });
      const V square = dot(offset, offset);
      widest = xsimd::max(widest, square);
      squares += square;
      on_face +=
          xsimd::select(load_coordinate<Dim>(coordinates, longest, i) == V(face), V(1), V(0));
    }
    const auto total = [](V x) { return fold(x, std::plus<>()); };
    Spread spread{largest_lane(widest), total(squares), total(on_face), {}};
    unroll<Dim>([&](auto axis) { spread.offsets[axis] = total(offsets[axis]); });
    return spread;
  }

  void merge(const Spread& other) {
    widest = std::max(widest, other.widest);
    squares += other.squares;
    on_face += other.on_face;
    for (int axis = 0; axis < Dim; ++axis) offsets[axis] += other.offsets[axis];
  }
};

/// Fits the shape of `box` to the points in its blocks.
template <class Real, int Dim>
void fit_box(const Real* coordinates, int threads, Box<Dim>& box) {
  const std::size_t first = std::size_t{box.blocks.begin} * block_size<Real>;
  const std::size_t count = std::size_t{box.blocks.size()} * block_size<Real>;
  const auto bounds =
      merge_ranges(count, stream_grain, threads, [&](std::size_t begin, std::size_t end) {
        return Bounds<Real, Dim>::of(coordinates, first + begin, first + end);
      });
  for (int axis = 0; axis < Dim; ++axis) {
    const Real low = bounds.low[axis];
    const Real high = bounds.high[axis];
    box.centre[axis] = low + (high - low) / 2;  // a `Real`, so that offsets from it are exact
    box.half_sides[axis] = std::max(high - box.centre[axis], box.centre[axis] - low);
  }
  const Spread<Dim> spread =
      merge_ranges(count, stream_grain, threads, [&](std::size_t begin, std::size_t end) {
        return Spread<Dim>::of(coordinates, first + begin, first + end, box,
                               bounds.low[box.longest_axis()]);
      });
  box.radius = std::sqrt(spread.widest);
  const double to_lean = box.radius > 0 ? 1 / (box.radius * static_cast<double>(count)) : 0;
  for (int axis = 0; axis < Dim; ++axis) {
    box.lean[axis] = static_cast<float>(spread.offsets[axis] * to_lean);
  }
  // The mean square is a third to a half of the largest for even points.
  const bool tied = spread.on_face > 1;
  const double rim = (tied ? 0.6 : 0.7) * spread.widest * static_cast<double>(count);
  box.fill = spread.squares >= rim ? Fill::hollow : tied ? Fill::tied : Fill::even;
}

}  // namespace fmm::inline FMM_ABI::detail
