// The shortest of the offsets between a target and the images of a source.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "fmm/core/cell.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Offsets are along the caller's axes, in units of 2^length_exponent.
class NearestImage {
 public:
  NearestImage(const Lattice& lattice, int dim, int length_exponent)
      : cell_(lattice, dim),
        unit_(std::ldexp(1.0, length_exponent)),
        to_cell_(std::ldexp(1.0, length_exponent - cell_.exponent())) {
    // No lattice vector is shorter than the least side of the brick.
    double least = cell_.side(0);
    for (int axis = 1; axis < cell_.periods(); ++axis) least = std::min(least, cell_.side(axis));
    inner_ = 0.499 * least;
    squared_inner_ = (inner_ / to_cell_) * (inner_ / to_cell_);
  }

  /// Whether an offset is too short for any image to be nearer.
  bool is_surely_nearest(const Point3& d) const { return dot3(d, d) < squared_inner_; }

  /// The length of the longest lattice vector, roughly.
  double period() const { return cell_.side(cell_.periods() - 1) / to_cell_; }

  /// Of images that are equally near, the two ends of a pair must take the same. So one of them
  /// `leads`, and the other does not.
  Point3 of(const Point3& d, bool leads) const {
    Point3 at = cell_.to_frame(d, to_cell_);
    Point3 steps{};
    for (int axis = 2; axis >= 0; --axis) {
      if (axis >= cell_.periods()) {
        at[axis] = 0;
        continue;
      }
      steps[axis] = -std::rint(at[axis] / cell_.side(axis));
      for (int k = 0; k <= axis; ++k) at[k] += steps[axis] * cell_.basis()[axis][k];
    }
    if (dot3(at, at) >= inner_ * inner_) {
      const Point3 further = search(at, leads);
      for (int axis = 0; axis < 3; ++axis) steps[axis] += further[axis];
    }
    if (steps == Point3{}) return d;
    const Point3 moved = cell_.moved({d[0] * unit_, d[1] * unit_, d[2] * unit_}, steps);
    return {moved[0] / unit_, moved[1] / unit_, moved[2] / unit_};
  }

 private:
  // The steps that make an offset in the frame shortest. A slight tilt breaks the ties.
  Point3 search(const Point3& at, bool leads) const {
    constexpr Point3 tilt{1.0e-11, 0.37e-11, 0.113e-11};
    const Point3 opposite{-at[0], -at[1], -at[2]};
    const double radius = std::sqrt(dot3(at, at)) * (1 + 1e-14) + 1e-9;
    Point3 best{};
    double lowest = std::numeric_limits<double>::infinity();
    cell_.for_each_site({opposite, opposite}, radius, 0, [&](const Cell::Site& site) {
      // |at + site|² − |at|², with the tilt.
      const double score =
          dot3(site.at, site.at) + 2 * dot3(site.at, at) + (leads ? 1 : -1) * dot3(site.at, tilt);
      if (score < lowest) best = site.steps;
      lowest = std::min(lowest, score);
      return true;
    });
    return best;
  }

  Cell cell_;
  double unit_;
  double to_cell_;
  double inner_;  // in the units of the cell
  double squared_inner_;
};

}  // namespace fmm::inline FMM_ABI::detail
