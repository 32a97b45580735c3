// Shifted copies of those source boxes that the targets meet among the near images.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "fmm/core/cell.hpp"
#include "fmm/plan/box_series.hpp"
#include "fmm/plan/near_schedule.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The roots are the images of the root. A box has the multipoles of its original, and points
/// of its own only if they are needed.
template <class Real, int Dim>
struct ImageForest {
  static constexpr std::size_t block = block_size<Real>;

  LargeVector<Box<Dim>> boxes;
  LargeVector<Index> originals;  ///< by box
  LargeVector<Index> images;     ///< by box
  LargeVector<BoxSeries> series;
  LargeVector<BlockRange> copied;  ///< the original points, in the order of their copies
  Buffer<Real> coordinates;
  int depth = 0;
  Connectivity rows;
  NearSchedule near;

  bool empty() const { return boxes.size() <= 1; }
  TreeView<Real, Dim> view() const { return {boxes, coordinates.data(), depth}; }

  /// Leaves the root of each image, and returns their numbers.
  std::vector<Index> plant(const Pyramid<Real, Dim>& sources, std::span<const Point3> shifts) {
    boxes.assign(1, {});
    originals.assign(1, 0);
    images.assign(1, 0);
    depth = sources.depth;
    std::vector<Index> roots;
    for (Index image = 0; image < shifts.size(); ++image) {
      roots.push_back(static_cast<Index>(boxes.size()));
      adopt(sources, 1, image, shifts);
    }
    return roots;
  }

  /// Gives a box its children, or makes it a leaf.
  void open(Index box, const Pyramid<Real, Dim>& sources, std::span<const Point3> shifts) {
    const Box<Dim>& original = sources.boxes[originals[box]];
    boxes[box].child = original.is_leaf() ? 0 : static_cast<Index>(boxes.size());
    for (Index child = 0; child < 2 && !original.is_leaf(); ++child) {
      adopt(sources, original.child + child, images[box], shifts);
    }
  }

  /// Gives points to the boxes for which wants_points(box) holds, and to no others.
  template <class WantsPoints>
  void copy_points(const Pyramid<Real, Dim>& sources, std::span<const Point3> shifts,
                   WantsPoints wants_points) {
    copied.clear();
    std::size_t blocks = 0;
    for (Index box = 1; box < boxes.size(); ++box) {
      if (wants_points(box))
        blocks += copied.emplace_back(sources.boxes[originals[box]].blocks).size();
    }
    if (blocks > max_points / block) {
      fail<std::length_error>("the near images of the lattice have more points than fit");
    }
    coordinates = Buffer<Real>();
    Real* to = coordinates.reset(blocks * block * Dim);
    for (Index box = 1, next = 0, copy = 0; box < boxes.size(); ++box) {
      if (!wants_points(box)) continue;
      const BlockRange original = copied[copy++];
      boxes[box].blocks = {next, next + original.size()};
      next += original.size();
      const Real* from = &sources.points.coordinates[original.begin * block * Dim];
      for (std::size_t row = 0; row < original.size() * std::size_t{Dim}; ++row) {
        const auto shift = static_cast<Real>(shifts[images[box]][row % Dim]);
        for (std::size_t k = 0; k < block; ++k) *to++ = *from++ + shift;
      }
    }
  }

  /// The strengths of the copies, with `reals` a point.
  void copy_strengths(const Real* own, std::size_t reals, Buffer<Real>& strengths) const {
    Real* to = strengths.reset(coordinates.size() / Dim * reals);
    for (const BlockRange blocks : copied) {
      to = std::copy(own + blocks.begin * block * reals, own + blocks.end * block * reals, to);
    }
  }

  std::size_t bytes() const {
    std::size_t total = bytes_of(boxes) + bytes_of(originals) + bytes_of(images) +
                        bytes_of(series) + bytes_of(copied) + coordinates.bytes() + near.bytes();
    for (const auto& kind : rows) total += kind.bytes();
    return total;
  }

 private:
  void adopt(const Pyramid<Real, Dim>& sources, Index original, Index image,
             std::span<const Point3> shifts) {
    Box<Dim>& box = boxes.emplace_back(sources.boxes[original]);
    for (int axis = 0; axis < Dim; ++axis) box.centre[axis] += shifts[image][axis];
    box.child = Box<Dim>::absent;
    originals.push_back(original);
    images.push_back(image);
  }
};

}  // namespace fmm::inline FMM_ABI::detail
