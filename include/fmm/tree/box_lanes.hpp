// Pairs of boxes in batches, with one box in each lane of a vector.
#pragma once

#include <array>
#include <cstddef>
#include <limits>

#include "fmm/core/pair.hpp"
#include "fmm/tree/box.hpp"

namespace fmm::inline FMM_ABI::detail {

struct BoxPair {
  Index target, source;
};

inline constexpr std::size_t batch_size = 64;
using PairBatch = std::array<BoxPair, batch_size>;

/// The shapes of the boxes at one `end` of a vector of pairs.
template <int Dim>
struct BoxLanes {
  using V = Simd<double>;
  std::array<V, Dim> centre, half_sides;
  V radius;
  V least_squared_width = V(0);

  [[gnu::always_inline]] BoxLanes(const Box<Dim>* boxes, const BoxPair* pairs, Index BoxPair::*end,
                                  bool softens) {
    constexpr int width = lanes<double>;
    constexpr int squares = ceil_div(2 * Dim + 1, width);
    static_assert(offsetof(Box<Dim>, radius) == Dim * sizeof(double) &&
                  offsetof(Box<Dim>, half_sides) == (Dim + 1) * sizeof(double) &&
                  sizeof(Box<Dim>) >= squares * sizeof(V));
    std::array<std::array<V, width>, squares> numbers;
    FMM_UNROLLED
    for (int square = 0; square < squares; ++square) {
      FMM_UNROLLED
      for (int lane = 0; lane < width; ++lane)
        numbers[square][lane] =
            load(reinterpret_cast<const double*>(boxes + pairs[lane].*end) + square * width);
      transpose(numbers[square]);
    }
    const auto number = [&](int i) { return numbers[i / width][i % width]; };
    radius = number(Dim);
    FMM_UNROLLED
    for (int axis = 0; axis < Dim; ++axis) {
      centre[axis] = number(axis);
      half_sides[axis] = number(Dim + 1 + axis);
    }
    if (!softens) return;
    std::array<double, width> least_squares;
    for (int lane = 0; lane < width; ++lane)
      least_squares[lane] = boxes[pairs[lane].*end].least_squared_width;
    least_squared_width = load(least_squares.data());
  }
};

/// As in criterion.hpp.
template <int Dim>
Simd<double> squared_separation(const BoxLanes<Dim>& a, const BoxLanes<Dim>& b) {
  Simd<double> sum = a.least_squared_width + b.least_squared_width;
  unroll<Dim>([&](auto axis) {
    sum = add_product(sum, a.centre[axis] - b.centre[axis], a.centre[axis] - b.centre[axis]);
  });
  return sum;
}

/// R + θr ≤ θd, for boxes at a distance d > 0.
template <int Dim>
auto well_separated(const BoxLanes<Dim>& a, const BoxLanes<Dim>& b, double theta) {
  using V = Simd<double>;
  const V needed =
      add_product(xsimd::max(a.radius, b.radius), xsimd::min(a.radius, b.radius), V(theta));
  const V squared = squared_separation(a, b);
  return (needed * needed <= squared * (theta * theta)) & (squared > V(0));
}

/// Some well-separated pairs, with these members of their `PairGeometry`.
struct SeparatedPairs {
  std::size_t count = 0;
  PairBatch boxes{};  ///< those past the count name boxes too, if only box 0
  alignas(64) std::array<double, batch_size> distance{}, ratio{}, target_radius{}, source_radius{};

  /// Measures the pairs. The points of a box lie in both its ball and its bounding box, so the
  /// farther of the two bounds their distance from the other's centre.
  template <int Dim>
  [[gnu::flatten]] void measure(const Box<Dim>* targets, const Box<Dim>* sources, bool softens) {
    using V = Simd<double>;
    for (std::size_t first = 0; first < count; first += V::size) {
      const BoxLanes<Dim> a(targets, &boxes[first], &BoxPair::target, softens);
      const BoxLanes<Dim> b(sources, &boxes[first], &BoxPair::source, softens);
      const V length = xsimd::sqrt(squared_separation(a, b));
      const auto squared_ratio = [&](const BoxLanes<Dim>& series, const BoxLanes<Dim>& points) {
        V to_box = a.least_squared_width + b.least_squared_width;
        unroll<Dim>([&](auto axis) {
          const V outside = xsimd::max(
              xsimd::abs(a.centre[axis] - b.centre[axis]) - points.half_sides[axis], V(0));
          to_box = add_product(to_box, outside, outside);
        });
        const V to_ball = length - points.radius;
        return series.radius * series.radius / xsimd::max(to_box, to_ball * to_ball);
      };
      length.store_unaligned(&distance[first]);
      xsimd::sqrt(xsimd::max(squared_ratio(a, b), squared_ratio(b, a)))
          .store_unaligned(&ratio[first]);
      a.radius.store_unaligned(&target_radius[first]);
      b.radius.store_unaligned(&source_radius[first]);
    }
  }

  /// Of pair i, which is between these boxes.
  template <int Dim>
  PairGeometry<Dim> geometry(std::size_t i, const Box<Dim>& target, const Box<Dim>& source,
                             bool both_ways) const {
    PairGeometry<Dim> pair{};
    for (int axis = 0; axis < Dim; ++axis)
      pair.offset[axis] = target.centre[axis] - source.centre[axis];
    pair.farthest = pair.distance = distance[i];
    pair.target_radius = target_radius[i];
    pair.source_radius = source_radius[i];
    pair.ratio = ratio[i];
    pair.levels = target.level + source.level;
    pair.both_ways = both_ways;
    return pair;
  }
};

}  // namespace fmm::inline FMM_ABI::detail
