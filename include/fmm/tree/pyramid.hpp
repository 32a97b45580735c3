// The pyramid: a balanced binary tree of boxes, made by splitting at the median.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <optional>
#include <vector>

#include "fmm/core/points.hpp"
#include "fmm/tree/box.hpp"
#include "fmm/tree/dense_core.hpp"
#include "fmm/tree/median.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Box 1 is the root, and box i has the children 2i and 2i + 1. Every leaf is on the last level,
/// and the boxes of a level differ by at most one block of points.
template <class Real, int Dim>
struct Pyramid {
  int depth = 0;
  LargeVector<Box<Dim>> boxes;
  PointSet<Real, Dim> points;
  WidthRole width_role = WidthRole::none;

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
             Pyramid<Real, Dim>& pyramid, const WidthInput& widths = {}) {
    pyramid.depth = depth;
    pyramid.width_role = widths.role;
    read_points(points, exponent, threads, pyramid.points);
    read_widths(widths, exponent, pyramid.points);
    pyramid.boxes.assign(std::size_t{2} << depth, {});
    pyramid.boxes[1].blocks = {0, pyramid.points.blocks()};
    if (points.cols == 0) return;
    if (pyramid.points.size < stream_grain / 4) threads = 1;
    scratch_.resize(threads);
    const std::uint64_t blocks = pyramid.points.blocks();
    Portion portion(0.4,
                    blocks * std::min<int>(depth, std::bit_width(blocks / blocks_between_polls)));
    const int top = std::min<int>(depth, threads == 1 ? 0 : std::bit_width(4U * threads));
    for (int level = 0; level <= top; ++level) {
      const std::size_t first = std::size_t{1} << level;
      parallel_for(first, threads, [&](std::size_t i, int thread) {
        fill(pyramid, static_cast<Index>(first + i), level == top, threads, scratch_[thread],
             portion);
      });
    }
  }

  std::size_t bytes() const {
    std::size_t total = 0;
    for (const Scratch& scratch : scratch_)
      total += scratch.keys.bytes() + scratch.distances.bytes();
    return total;
  }

 private:
  using V = Simd<Real>;
  static constexpr std::size_t block = block_size<Real>;
  static constexpr Index blocks_between_polls = 256;

  struct Scratch {
    Buffer<Real> keys, distances;
  };

  static void fill(Pyramid<Real, Dim>& pyramid, Index index, bool with_descendants, int threads,
                   Scratch& scratch, Portion& portion) {
    Box<Dim>& box = pyramid.boxes[index];
    fit_box(pyramid.points.arrays(), pyramid.width_role, box.level == 0 ? threads : 1, box);
    if (box.level == pyramid.depth) return;
    const std::uint64_t position = 2 * (index - (Index{1} << box.level)) + 1;
    const auto middle = static_cast<Index>(position * pyramid.points.blocks() >> (box.level + 1));
    split(box, middle, pyramid.width_role, pyramid.points, scratch);
    if (box.blocks.size() >= blocks_between_polls) portion.advance(box.blocks.size());
    box.child = 2 * index;
    pyramid.boxes[box.child].blocks = {box.blocks.begin, middle};
    pyramid.boxes[box.child + 1].blocks = {middle, box.blocks.end};
    for (const Index child : {box.child, box.child + 1}) {
      pyramid.boxes[child].level = box.level + 1;
      if (with_descendants) fill(pyramid, child, true, threads, scratch, portion);
    }
  }

  // Each point's squared distance from the core.
  static Keys<Real> distances_from(const Real* core, const Real* coordinates, std::size_t blocks,
                                   Buffer<Real>& distances) {
    distances.reset(blocks * block);
    for (std::size_t i = 0; i < blocks * block; i += V::size) {
      std::array<V, Dim> offset;
      for (int axis = 0; axis < Dim; ++axis) {
        offset[axis] = load_coordinate<Dim>(coordinates, axis, i) - core[axis];
      }
      dot(offset, offset).store_unaligned(&distances[i]);
    }
    return {distances.data(), block, blocks};
  }

  // Whether the widths in a box differ by more than its places do. Rare ones do not count, since a
  // median would not part them from the rest.
  static bool differ_most(const Keys<Real>& squared_widths, WidthRole role, double half_side) {
    Real least = squared_widths.drawn(0);
    Real most = least;
    for (std::uint32_t i = 1; i < core_samples; ++i) {
      least = std::min(least, squared_widths.drawn(i));
      most = std::max(most, squared_widths.drawn(i));
    }
    return (most - least) * width_weight(role) > half_side * half_side;
  }

  // A core reaches several widths, while softening enlarges a box by less than one.
  static double width_weight(WidthRole role) { return role == WidthRole::core ? 2 : 0.5; }

  // Puts first the points that are lowest along the longest side, nearest to a dense core, or
  // narrowest.
  static void split(const Box<Dim>& box, Index middle_block, WidthRole role,
                    PointSet<Real, Dim>& points, Scratch& scratch) {
    Real* coordinates = &points.coordinates[box.blocks.begin * block * Dim];
    Index* original = &points.original[box.blocks.begin * block];
    const std::size_t middle = middle_block - box.blocks.begin;
    std::array<Keys<Real>, Dim> axes;
    for (int axis = 0; axis < Dim; ++axis) {
      axes[axis] = {coordinates + axis * block, block * Dim, box.blocks.size()};
    }
    const int longest = box.longest_axis();
    Keys<Real> keys = axes[longest];
    std::optional<Cut<Real>> cut;
    Real* widths =
        role == WidthRole::none ? nullptr : &points.squared_widths[box.blocks.begin * block];
    if (widths != nullptr &&
        differ_most({widths, block, keys.blocks}, role, box.half_sides[longest])) {
      keys = {widths, block, keys.blocks};
    } else if (const auto core =
                   dense_core(axes, std::min(box.radius, 2 * box.half_sides[longest]))) {
      keys = distances_from(core->data(), coordinates, keys.blocks, scratch.distances);
    } else if (keys.size() < many_keys) {
      cut = interpolate_rank(keys, middle * block, box.centre[longest] - box.half_sides[longest],
                             box.centre[longest] + box.half_sides[longest]);
    }
    if (!cut) cut = select_rank(keys, middle * block, scratch.keys);
    partition_at(keys, middle, *cut, [=](std::size_t i, std::size_t j) {
      Real* a = coordinates + blocked_offset<Real>(i, Dim);
      Real* b = coordinates + blocked_offset<Real>(j, Dim);
      unroll<Dim>([=](auto axis) { std::swap(a[axis * block], b[axis * block]); });
      std::swap(original[i], original[j]);
      if (widths != nullptr) std::swap(widths[i], widths[j]);
    });
  }

  std::vector<Scratch> scratch_;  // by thread
};

}  // namespace fmm::inline FMM_ABI::detail
