// Pairs of boxes in batches, with one box in each lane of a vector.
#pragma once

#include <array>
#include <cstddef>
#include <limits>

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
  V floor = V(0);

  [[gnu::always_inline]] BoxLanes(const Box<Dim>* boxes, const BoxPair* pairs, Index BoxPair::*end,
                                  bool has_floors) {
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
    if (!has_floors) return;
    std::array<double, width> floors;
    for (int lane = 0; lane < width; ++lane) floors[lane] = boxes[pairs[lane].*end].floor;
    floor = load(floors.data());
  }
};

/// As in criterion.hpp.
template <int Dim>
Simd<double> squared_separation(const BoxLanes<Dim>& a, const BoxLanes<Dim>& b) {
  Simd<double> sum = a.floor + b.floor;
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

}  // namespace fmm::inline FMM_ABI::detail
