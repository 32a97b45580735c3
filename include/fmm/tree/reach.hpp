// How far each source box must look to find a target, which tells what a decaying kernel may drop.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "fmm/core/threads.hpp"
#include "fmm/tree/criterion.hpp"
#include "fmm/tree/pyramid.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Lowers `best` to the squared distance from `point` to the nearest target under `index` that is
/// not at the point itself. It gives up once `best` is at most `enough`.
template <class Real, int Dim>
void approach(const std::array<double, Dim>& point, const Pyramid<Real, Dim>& targets, Index index,
              double enough, double& best) {
  constexpr std::size_t block = block_size<Real>;
  const auto gap = [&](Index i) {
    double sum = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      const Box<Dim>& box = targets.boxes[i];
      const double outside = std::abs(point[axis] - box.centre[axis]) - box.half_sides[axis];
      sum += outside > 0 ? outside * outside : 0;
    }
    return sum;
  };
  const Box<Dim>& box = targets.boxes[index];
  if (best <= enough || gap(index) >= 0.9 * best) return;  // a near miss of the nearest will do
  if (!box.is_leaf() && box.radius > 0) {
    const Index nearer = gap(box.child + 1) < gap(box.child) ? 1 : 0;
    approach<Real, Dim>(point, targets, box.child + nearer, enough, best);
    approach<Real, Dim>(point, targets, box.child + 1 - nearer, enough, best);
    return;
  }
  const std::size_t end = (box.radius > 0 ? box.blocks.end : box.blocks.begin + 1) * block;
  Simd<double> nearest(best);
  for (std::size_t i = box.blocks.begin * block; i < end; i += lanes<double>) {
    const Real* x = &targets.points.coordinates[blocked_offset<Real>(i, Dim)];
    std::array<Simd<double>, Dim> d;
    unroll<Dim>([&](auto axis) { d[axis] = load_as<double>(x + axis * block) - point[axis]; });
    const Simd<double> sum = dot(d, d);
    nearest = xsimd::select(sum > Simd<double>(0), xsimd::min(nearest, sum), nearest);
  }
  best = smallest_lane(nearest);
}

/// For each source box, a distance within which each of its points has a target elsewhere.
/// None is below `shortest`, which spares most of the search.
template <class Real, int Dim>
void measure_reach(const Pyramid<Real, Dim>& sources, const Pyramid<Real, Dim>& targets,
                   int threads, std::vector<double>& reach, double shortest = 0) {
  constexpr std::size_t block = block_size<Real>;
  const Index first_leaf = sources.first_leaf();
  reach.assign(sources.boxes.size(), shortest);
  parallel_ranges(first_leaf, 64, threads, [&](std::size_t begin, std::size_t end, int) {
    for (std::size_t leaf = first_leaf + begin; leaf < first_leaf + end; ++leaf) {
      const BlockRange blocks = sources.boxes[leaf].blocks;
      const double width = 2 * sources.boxes[leaf].radius;
      if (std::isinf(shortest) || (&sources == &targets && width > 0 && width <= shortest))
        continue;
      double worst = shortest * shortest;
      for (std::size_t i = blocks.begin * block; i < blocks.end * block; ++i) {
        const std::array<double, Dim> point = sources.points.at(i);
        double best = std::numeric_limits<double>::infinity();
        if (&sources == &targets) {
          approach<Real, Dim>(point, targets, static_cast<Index>(leaf), worst, best);
        }
        approach<Real, Dim>(point, targets, 1, worst, best);
        worst = std::max(worst, best);
      }
      reach[leaf] = std::sqrt(worst);
    }
  });
  for (Index box = first_leaf - 1; box > 0; --box) {
    reach[box] = std::max(reach[2 * std::size_t{box}], reach[2 * std::size_t{box} + 1]);
  }
}

}  // namespace fmm::inline FMM_ABI::detail
