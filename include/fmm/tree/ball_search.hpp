// Finds the points of a cloud that lie within a ball.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "fmm/tree/pyramid.hpp"

namespace fmm::inline FMM_ABI::detail {

/// A ball includes its rim. Searches are safe from several threads at once.
template <int Dim>
class BallSearch {
 public:
  struct Ball {
    std::array<double, Dim> centre;
    double radius;
  };

  /// Balls are measured in units of 2^exponent.
  BallSearch(MatrixView<const double> points, int exponent, int threads) {
    PyramidBuilder<double, Dim>().build(points, exponent, pyramid_depth<double>(points.cols, 16),
                                        threads, pyramid_);
    const auto& original = pyramid_.points.original;
    points_before_.assign(pyramid_.points.blocks() + 1, 0);
    for (std::size_t i = 0, count = 0; i < original.size(); ++i) {
      if (original[i] < pyramid_.points.size) ++count;
      points_before_[i / block + 1] = static_cast<Index>(count);
    }
  }

  /// It takes no time for the points of a box that is wholly inside.
  std::size_t count(const Ball& ball) const {
    std::size_t total = 0;
    descend(1, ball, [&](BlockRange blocks, bool is_inside) {
      if (is_inside) {
        total += points_before_[blocks.end] - points_before_[blocks.begin];
      } else {
        for_each_point(blocks, &ball, [&](Index) { ++total; });
      }
    });
    return total;
  }

  /// Writes the caller's indices of those `count` points, in rising order.
  void list(const Ball& ball, int* indices) const {
    int* end = indices;
    descend(1, ball, [&](BlockRange blocks, bool is_inside) {
      for_each_point(blocks, is_inside ? nullptr : &ball,
                     [&](Index i) { *end++ = static_cast<int>(i); });
    });
    std::sort(indices, end);
  }

 private:
  static constexpr std::size_t block = block_size<double>;
  // Rounding must not decide for a whole box.
  static constexpr double slack = 1 + 0x1p-48;

  // Calls visit(blocks, whether they are wholly inside) for boxes that hold all points in the ball.
  template <class Visit>
  void descend(Index index, const Ball& ball, const Visit& visit) const {
    const Box<Dim>& box = pyramid_.boxes[index];
    double nearest = 0;
    double farthest = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      const double offset = std::abs(ball.centre[axis] - box.centre[axis]);
      const double gap = std::max(offset / slack - box.half_sides[axis] * slack, 0.0);
      const double reach = (offset + box.half_sides[axis]) * slack;
      nearest += gap * gap;
      farthest += reach * reach;
    }
    const double square = ball.radius * ball.radius;
    if (nearest > square) return;
    if (farthest <= square || box.is_leaf()) return visit(box.blocks, farthest <= square);
    descend(box.child, ball, visit);
    descend(box.child + 1, ball, visit);
  }

  // Those within `ball`, or all if that is null. Its products are fused, so that the count and the
  // list round alike.
  template <class Visit>
  void for_each_point(BlockRange blocks, const Ball* ball, Visit visit) const {
    using V = Simd<double>;
    const auto& points = pyramid_.points;
    for (std::size_t first = blocks.begin * block; first < blocks.end * block; first += V::size) {
      std::array<double, V::size> squares{};
      if (ball != nullptr) {
        std::array<V, Dim> d;
        for (int axis = 0; axis < Dim; ++axis)
          d[axis] =
              load_coordinate<Dim>(points.coordinates.data(), axis, first) - ball->centre[axis];
        dot(d, d).store_unaligned(squares.data());
      }
      const double most = ball != nullptr ? ball->radius * ball->radius : 0;
      for (std::size_t lane = 0; lane < V::size; ++lane) {
        const Index original = points.original[first + lane];
        if (squares[lane] <= most && original < points.size) visit(original);
      }
    }
  }

  Pyramid<double, Dim> pyramid_;
  std::vector<Index> points_before_;  // by block, without the fillers
};

}  // namespace fmm::inline FMM_ABI::detail
