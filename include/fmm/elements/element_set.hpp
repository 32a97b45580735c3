// The elements of a plan, in its order and units.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <span>

#include "fmm/elements/element.hpp"
#include "fmm/tree/pyramid.hpp"

namespace fmm::inline FMM_ABI::detail {

template <int Dim, int Corners>
struct ElementSet {
  static constexpr std::size_t block = block_size<double>;

  LargeVector<Element<Dim, Corners>> elements;  ///< empty ones fill the last block
  Buffer<double> normals;                       ///< in blocks
  Buffer<double> measures;
  Buffer<Index> original;                                      ///< as in `PointSet`
  double narrowest = std::numeric_limits<double>::infinity();  ///< of those that are not empty

  /// `points` are the centroids of `given`, in units of 2^exponent. The caller's targets are
  /// rounded `coarser` times as much as doubles are.
  void assign(std::span<const Element<Dim, Corners>> given, const PointSet<double, Dim>& points,
              int exponent, double coarser) {
    original = points.original;
    elements.reserve(original.size());
    normals.reset(original.size() * Dim);
    measures.reset(original.size());
    const double factor = std::ldexp(1.0, -exponent);
    for (std::size_t place = 0; place < original.size(); ++place) {
      if (place + 8 < original.size()) __builtin_prefetch(given.data() + original[place + 8]);
      auto& element = elements.emplace_back();
      if (original[place] < given.size()) element = given[original[place]];
      element.scale(factor);
      element.resolution *= coarser;
      measures[place] = element.measure;
      if (element.measure > 0) narrowest = std::min(narrowest, element.width);
      for (int axis = 0; axis < Dim; ++axis)
        normals[blocked_offset<double>(place, Dim) + axis * block] = element.normal[axis];
    }
  }

  std::span<const Element<Dim, Corners>> in(BlockRange blocks) const {
    return {elements.data() + blocks.begin * block, blocks.size() * block};
  }

  std::size_t bytes() const {
    return bytes_of(elements) + normals.bytes() + measures.bytes() + original.bytes();
  }
};

/// Widens the boxes of the centroids until they hold the whole elements.
template <int Dim, int Corners>
void widen_boxes(const ElementSet<Dim, Corners>& set, std::span<Box<Dim>> boxes) {
  for (std::size_t i = boxes.size(); i-- > 1;) {
    Box<Dim>& box = boxes[i];
    double squared = box.radius * box.radius;
    if (box.is_leaf()) {
      for (const auto& element : set.in(box.blocks)) {
        if (element.measure == 0) continue;
        // With twice its radius, a quadrature rule serves each element of a wide leaf.
        box.extent = std::max(box.extent, 2 * (element.radius + element.resolution));
        for (const auto& corner : element.corners) {
          const auto arm = difference<double>(corner, box.centre);
          squared = std::max(squared, inner(arm, arm));
          for (int axis = 0; axis < Dim; ++axis)
            box.half_sides[axis] = std::max(box.half_sides[axis], std::abs(arm[axis]));
        }
      }
      box.radius = std::sqrt(squared);
      continue;
    }
    double around_children = 0;
    for (const Box<Dim>& child : boxes.subspan(box.child, 2)) {
      const auto arm = difference<double>(child.centre, box.centre);
      around_children = std::max(around_children, std::sqrt(inner(arm, arm)) + child.radius);
      box.extent = std::max(box.extent, child.extent);
      for (int axis = 0; axis < Dim; ++axis) {
        box.half_sides[axis] =
            std::max(box.half_sides[axis], std::abs(arm[axis]) + child.half_sides[axis]);
      }
    }
    box.radius = std::min({box.radius + box.extent / 2, around_children,
                           std::sqrt(inner(box.half_sides, box.half_sides))});
  }
}

}  // namespace fmm::inline FMM_ABI::detail
