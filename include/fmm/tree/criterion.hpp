// The θ-criterion, and the geometry of the pairs that meet it.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "fmm/core/pair.hpp"
#include "fmm/tree/pyramid.hpp"

namespace fmm::inline FMM_ABI::detail {

template <int Dim>
double squared_distance(const Box<Dim>& a, const Box<Dim>& b) {
  double sum = 0;
  for (int axis = 0; axis < Dim; ++axis) {
    sum += (a.centre[axis] - b.centre[axis]) * (a.centre[axis] - b.centre[axis]);
  }
  return sum;
}

/// The same as a softened kernel sees it.
template <int Dim>
double squared_separation(const Box<Dim>& a, const Box<Dim>& b) {
  return squared_distance(a, b) + (a.least_squared_width + b.least_squared_width);
}

/// No point of one box is nearer than this to a point of the other.
template <int Dim>
double gap_between(const Box<Dim>& a, const Box<Dim>& b) {
  double sum = 0;
  for (int axis = 0; axis < Dim; ++axis) {
    const double apart = std::abs(a.centre[axis] - b.centre[axis]);
    const double gap = std::max(apart - a.half_sides[axis] - b.half_sides[axis], 0.0);
    sum += gap * gap;
  }
  return std::max(std::sqrt(sum), std::sqrt(squared_distance(a, b)) - a.radius - b.radius);
}

/// Whether that gap is at least `least`. The balls alone mostly show it.
template <int Dim>
bool has_gap(const Box<Dim>& a, const Box<Dim>& b, double least) {
  const double needed = a.radius + b.radius + least;
  return needed * needed <= squared_distance(a, b) || gap_between(a, b) >= least;
}

/// R + θr ≤ θd, for boxes at a distance d > 0.
template <int Dim>
bool well_separated(const Box<Dim>& a, const Box<Dim>& b, double theta) {
  const double needed = std::max(a.radius, b.radius) + theta * std::min(a.radius, b.radius);
  const double squared = squared_separation(a, b);
  return needed * needed <= theta * theta * squared && squared > 0;
}

/// The geometry of a box and the loose points of a wide leaf, whose `coordinates` are those of
/// its whole point set. The ratio is r over the distance to the nearest of them. That is at most
/// r/(d − R), so ratio ≤ θ admits all that the criterion with r and R exchanged does.
template <class Real, int Dim>
PairGeometry<Dim> pointwise_pair(const Box<Dim>& leaf, const Real* coordinates, const Box<Dim>& box,
                                 bool leaf_is_target, bool both_ways) {
  using V = Simd<Real>;
  constexpr std::size_t block = block_size<Real>;
  V nearest(std::numeric_limits<Real>::max());
  for (std::size_t i = leaf.blocks.begin * block; i < leaf.blocks.end * block; i += V::size) {
    std::array<V, Dim> offset;
    for (int axis = 0; axis < Dim; ++axis) {
      offset[axis] =
          load_coordinate<Dim>(coordinates, axis, i) - static_cast<Real>(box.centre[axis]);
    }
    nearest = xsimd::min(nearest, dot(offset, offset));
  }
  PairGeometry<Dim> pair{};
  pair.distance =
      std::sqrt(smallest_lane(nearest) + (leaf.least_squared_width + box.least_squared_width)) -
      leaf.extent;
  (leaf_is_target ? pair.source_radius : pair.target_radius) = box.radius;
  pair.ratio = pair.distance > 0 ? box.radius / pair.distance : 1;
  pair.levels = leaf.level + box.level;
  pair.pointwise = true;
  pair.farthest = std::sqrt(squared_separation(leaf, box)) + leaf.radius;
  pair.both_ways = both_ways;
  return pair;
}

}  // namespace fmm::inline FMM_ABI::detail
