// The pyramid: a balanced binary tree of boxes, made by splitting at the median.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <vector>

#include "fmm/core/pair.hpp"
#include "fmm/core/points.hpp"
#include "fmm/tree/dense_core.hpp"
#include "fmm/tree/median.hpp"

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
  Fill fill = Fill::even;

  /// As `child`: the children or points of this box are on another rank.
  static constexpr Index absent = std::numeric_limits<Index>::max();

  int longest_axis() const {
    return static_cast<int>(std::max_element(half_sides.begin(), half_sides.end()) -
                            half_sides.begin());
  }
  bool is_leaf() const { return child == 0; }
};

/// Box 1 is the root, and box i has the children 2i and 2i + 1. Every leaf is on the last level,
/// and the boxes of a level differ by at most one block of points.
template <class Real, int Dim>
struct Pyramid {
  int depth = 0;
  std::vector<Box<Dim>> boxes;
  PointSet<Real, Dim> points;

  Index first_leaf() const { return Index{1} << depth; }
  std::size_t bytes() const { return bytes_of(boxes) + points.bytes(); }
};

/// The least depth at which no leaf has more than `leaf_size` points, or two blocks.
template <class Real>
int pyramid_depth(std::size_t points, std::size_t leaf_size) {
  const std::size_t blocks = ceil_div(points, block_size<Real>);
  const std::size_t most = std::max<std::size_t>(2, leaf_size / block_size<Real>);
  int depth = 0;
  while (ceil_div(blocks, std::size_t{1} << depth) > most) ++depth;
  return depth;
}

/// Builds pyramids, and keeps its scratch memory for the next one.
template <class Real, int Dim>
class PyramidBuilder {
 public:
  /// Lengths come out in units of 2^exponent.
  template <class Input>
  void build(MatrixView<const Input> points, int exponent, int depth, int threads,
             Pyramid<Real, Dim>& pyramid) {
    pyramid.depth = depth;
    pyramid.points.reset(static_cast<std::size_t>(points.cols));
    pyramid.boxes.assign(std::size_t{2} << depth, {});
    pyramid.boxes[1].blocks = {0, pyramid.points.blocks()};
    if (points.cols == 0) return;
    stride_ = pyramid.points.original.size();
    coordinates_.reset(2 * Dim * stride_);
    indices_.reset(2 * stride_);
    distances_.reset(stride_);
    read_points<Real, Dim>(points, exponent, threads, [&](int axis, std::size_t i, Real x) {
      plane(0, axis)[i] = x;
      if (axis == 0) indices(0)[i] = static_cast<Index>(i);
    });

    if (stride_ < stream_grain / 4) threads = 1;
    const int top = std::min<int>(depth, threads == 1 ? 0 : std::bit_width(4U * threads));
    for (int level = 0; level <= top; ++level) {
      const std::size_t first = std::size_t{1} << level;
      parallel_for(first, threads, [&](std::size_t i, int) {
        fill(pyramid, static_cast<Index>(first + i), level == top);
      });
    }
  }

  std::size_t bytes() const { return coordinates_.bytes() + indices_.bytes() + distances_.bytes(); }

 private:
  using V = Simd<Real>;
  static constexpr std::size_t block = block_size<Real>;

  // The points of even and odd levels lie in two copies, with one plane a coordinate.
  Real* plane(int level, int axis) { return &coordinates_[(level % 2 * Dim + axis) * stride_]; }
  Index* indices(int level) { return &indices_[level % 2 * stride_]; }

  void fill(Pyramid<Real, Dim>& pyramid, Index index, bool with_descendants) {
    Box<Dim>& box = pyramid.boxes[index];
    measure(box);
    if (box.level == pyramid.depth) return store(box, pyramid.points);
    const std::uint64_t position = 2 * (index - (Index{1} << box.level)) + 1;
    const auto middle = static_cast<Index>(position * pyramid.points.blocks() >> (box.level + 1));
    split(box, middle);
    box.child = 2 * index;
    pyramid.boxes[box.child].blocks = {box.blocks.begin, middle};
    pyramid.boxes[box.child + 1].blocks = {middle, box.blocks.end};
    for (const Index child : {box.child, box.child + 1}) {
      pyramid.boxes[child].level = box.level + 1;
      if (with_descendants) fill(pyramid, child, true);
    }
  }

  [[gnu::flatten]] void measure(Box<Dim>& box) {
    const std::size_t begin = box.blocks.begin * block;
    const std::size_t end = box.blocks.end * block;
    std::array<const Real*, Dim> x;
    std::array<V, Dim> low, high, centre;
    unroll<Dim>([&](auto axis) {
      x[axis] = plane(box.level, axis);
      low[axis] = high[axis] = load(x[axis] + begin);
    });
    for (std::size_t i = begin; i < end; i += V::size) {
      unroll<Dim>([&](auto axis) {
        low[axis] = xsimd::min(low[axis], load(x[axis] + i));
        high[axis] = xsimd::max(high[axis], load(x[axis] + i));
      });
    }
    unroll<Dim>([&](auto axis) {
      const Real from = smallest_lane(low[axis]);
      const Real to = largest_lane(high[axis]);
      const Real middle = from + (to - from) / 2;  // a `Real`, so that offsets from it are exact
      centre[axis] = middle;
      box.centre[axis] = middle;
      box.half_sides[axis] = std::max(to - box.centre[axis], box.centre[axis] - from);
    });
    V farthest(0);
    V squares(0);
    V on_face(0);
    const int longest = box.longest_axis();
    const V face(smallest_lane(low[longest]));
    for (std::size_t i = begin; i < end; i += V::size) {
      std::array<V, Dim> offset;
      unroll<Dim>([&](auto axis) { offset[axis] = load(x[axis] + i) - centre[axis]; });
      const V square = dot(offset, offset);
      farthest = xsimd::max(farthest, square);
      squares += square;
      on_face += xsimd::select(load(x[longest] + i) == face, V(1), V(0));
    }
    const double widest = largest_lane(farthest);
    box.radius = std::sqrt(widest);
    // The mean square is a third to a half of the largest for even points.
    const bool tied = fold(on_face, std::plus<>()) > 1;
    const double rim = (tied ? 0.6 : 0.7) * widest * static_cast<double>(end - begin);
    box.fill = fold(squares, std::plus<>()) >= rim ? Fill::hollow : tied ? Fill::tied : Fill::even;
  }

  // Writes each point's squared distance from the core, and returns those keys.
  const Real* distances_from(const Real* core, const Box<Dim>& box) {
    for (std::size_t i = box.blocks.begin * block; i < box.blocks.end * block; i += V::size) {
      std::array<V, Dim> offset;
      for (int axis = 0; axis < Dim; ++axis)
        offset[axis] = load(plane(box.level, axis) + i) - core[axis];
      dot(offset, offset).store_unaligned(&distances_[i]);
    }
    return distances_.data();
  }

  // Moves the points to the next level's copy. Those lowest along the longest side come first, or
  // those nearest to a dense core.
  void split(const Box<Dim>& box, Index middle_block) {
    const std::size_t begin = box.blocks.begin * block;
    const std::size_t count = box.blocks.size() * block;
    const std::size_t rank = middle_block * block - begin;
    std::array<const Real*, Dim> planes;
    for (int axis = 0; axis < Dim; ++axis) planes[axis] = plane(box.level, axis) + begin;
    const Real* keys = nullptr;
    std::optional<Cut<Real>> cut;
    if (const auto core = dense_core(planes, count, box.radius)) {
      keys = distances_from(core->data(), box);
    } else {
      const int longest = box.longest_axis();
      keys = plane(box.level, longest);
      cut =
          interpolate_rank(keys + begin, count, rank, box.centre[longest] - box.half_sides[longest],
                           box.centre[longest] + box.half_sides[longest]);
    }
    if (!cut) cut = select_rank(keys + begin, count, rank, plane(box.level + 1, 0) + begin);
    partition(box, begin + rank, keys, *cut);
  }

  [[gnu::flatten]] void partition(const Box<Dim>& box, std::size_t middle, const Real* keys,
                                  Cut<Real> cut) {
    const std::size_t begin = box.blocks.begin * block;
    const std::size_t end = box.blocks.end * block;
    std::array<const Real*, Dim> from;
    std::array<Real*, Dim> left, right;
    unroll<Dim>([&](auto axis) {
      from[axis] = plane(box.level, axis);
      left[axis] = plane(box.level + 1, axis) + begin;
      right[axis] = plane(box.level + 1, axis) + middle;
    });
    const Index* from_index = indices(box.level);
    Index* left_index = indices(box.level + 1) + begin;
    Index* right_index = indices(box.level + 1) + middle;
    for (std::size_t i = begin; i < end; i += block) {
      const unsigned bits = bits_before(keys + i, cut);
      unroll<Dim>([&](auto axis) { deal<block>(from[axis] + i, bits, left[axis], right[axis]); });
      deal<block>(from_index + i, bits, left_index, right_index);
    }
  }

  void store(const Box<Dim>& leaf, PointSet<Real, Dim>& points) {
    for (std::size_t i = leaf.blocks.begin * block; i < leaf.blocks.end * block; i += block) {
      for (int axis = 0; axis < Dim; ++axis) {
        std::memcpy(&points.coordinates[i * Dim + axis * block], plane(leaf.level, axis) + i,
                    block * sizeof(Real));
      }
      std::memcpy(&points.original[i], indices(leaf.level) + i, block * sizeof(Index));
    }
  }

  std::size_t stride_ = 0;
  Buffer<Real> coordinates_;
  Buffer<Index> indices_;
  Buffer<Real> distances_;
};

}  // namespace fmm::inline FMM_ABI::detail
