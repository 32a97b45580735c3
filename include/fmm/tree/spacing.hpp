// Tells crystals and meshes from random points.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "fmm/tree/reach.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Whether the points of a leaf have their nearest neighbours at about one distance.
template <class Real, int Dim>
bool is_evenly_spaced(const Pyramid<Real, Dim>& pyramid, Index leaf) {
  // The distance deviates by 0.36 of its mean for random points in space, and more in the plane.
  constexpr double deviation = 0.18;
  const BlockRange blocks = pyramid.boxes[leaf].blocks;
  const std::size_t count = std::min<std::size_t>(blocks.size() * block_size<Real>, 16);
  double sum = 0;
  double squares = 0;
  for (std::size_t i = 0; i < count; ++i) {
    double square = std::numeric_limits<double>::infinity();
    approach<Real, Dim>(pyramid.points.at(blocks.begin * block_size<Real> + i), pyramid, leaf, 0,
                        square);
    sum += std::sqrt(square);
    squares += square;
  }
  return squares * static_cast<double>(count) < (1 + deviation * deviation) * sum * sum;
}

/// Whether that holds for a third of a sample of the leaves.
template <class Real, int Dim>
bool is_evenly_spaced(const Pyramid<Real, Dim>& pyramid) {
  const std::size_t stride = pyramid.first_leaf() / 16 | 1;
  int sampled = 0;
  int even = 0;
  for (std::size_t i = pyramid.first_leaf(); i < pyramid.boxes.size(); i += stride, ++sampled) {
    even += is_evenly_spaced(pyramid, static_cast<Index>(i)) ? 1 : 0;
  }
  return 3 * even >= sampled;
}

}  // namespace fmm::inline FMM_ABI::detail
