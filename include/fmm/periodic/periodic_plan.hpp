// The steps that a lattice adds to a plan.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "fmm/periodic/wrap.hpp"
#include "fmm/plan/begin_plan.hpp"

namespace fmm::inline FMM_ABI::detail {

/// What these steps ask of the ranks, for a single process.
struct Alone {
  static void add_up(std::span<double> /*values*/) {}
  static void take_largest(std::span<double> /*values*/) {}
  /// The lists of all ranks, end to end.
  static std::vector<Tiling::Key> join(std::vector<Tiling::Key> own) { return own; }
};

/// The caller's points, moved into one cell.
class PointsInCell {
 public:
  /// The points must have been checked.
  template <class Input, class Ranks>
  FMM_COMPACT PointsInCell(const Lattice& lattice, const PointInput<Input>& input, int threads,
                           const Ranks& ranks)
      : cell_(lattice, static_cast<int>(input.sources.rows)) {
    Crowds crowds{};
    count_crowds(cell_, input.sources, crowds);
    if (input.targets) count_crowds(cell_, *input.targets, crowds);
    ranks.add_up(crowds);
    sources_ = wrap_points(cell_, crowds, input.sources, "sources", threads);
    if (input.targets) targets_ = wrap_points(cell_, crowds, *input.targets, "targets", threads);

    std::array<double, 12>
        sides;  // for each axis: −low and high of the sources, and of the targets
    for (int i = 0; i < 12; ++i) {
      const Brick& own = (i % 4 >= 2 && targets_ ? *targets_ : sources_).bounds;
      sides[i] = i % 2 == 0 ? -own.low[i / 4] : own.high[i / 4];
    }
    ranks.take_largest(sides);
    has_pairs_ = std::isfinite(sides[0] + sides[2]);
    for (int axis = 0; axis < 3 && has_pairs_; ++axis) {
      const double* side = &sides[4 * axis];
      bounds_.low[axis] = -std::max(side[0], side[2]);
      bounds_.high[axis] = std::max(side[1], side[3]);
      if (axis < cell_.periods()) continue;
      gap_ = std::hypot(gap_, std::max({0.0, -side[0] - side[3], -side[2] - side[1]}));
    }
  }

  PointInput<double> points() const {
    return {sources_.view(), targets_ ? std::optional(targets_->view()) : std::nullopt};
  }

  /// Widens the extent of the points by the nearest images.
  template <int Dim>
  Extent<Dim> with_images(Extent<Dim> extent) const {
    const double longest = std::ldexp(cell_.side(cell_.periods() - 1), cell_.exponent());
    for (int axis = 0; axis < Dim; ++axis) {
      extent.low[axis] -= longest / 2;
      extent.high[axis] += longest / 2;
    }
    return extent;
  }

  /// Refuses a kernel that has no periodic sum. It is null if there is nothing to sum.
  template <class Kernel, class Traits>
  std::shared_ptr<Periodicity> periodicity(const Kernel& kernel, const Plan<Traits>& plan,
                                           double wanted, double tolerance) const {
    const PeriodicKernel periodic = periodic_kernel(
        kernel, *plan.traits, cell_, plan.settings.length_exponent, wanted, tolerance, gap_);
    return has_pairs_ ? std::make_shared<Periodicity>(Periodicity{periodic, bounds_}) : nullptr;
  }

 private:
  Cell cell_;
  WrappedPoints sources_;
  std::optional<WrappedPoints> targets_;
  Brick bounds_;
  double gap_ = 0;
  bool has_pairs_ = false;
};

/// Finds the near images, and the series of the others, once the plan has its pyramids.
template <class Traits, class Ranks>
FMM_COMPACT void tile_cell(const Plan<Traits>& plan, const Ranks& ranks, Periodicity& periodic) {
  constexpr double spare_bits = 6;
  const Cell& cell = periodic.kernel.cell;
  Tiling& tiling = periodic.tiling.emplace(periodic.kernel, periodic.bounds);
  tiling.near().for_each(cell, [&](const Cell::Site& site) {
    if (site.steps != Point3{}) periodic.images.push_back(periodic.image_at(site.steps));
    return true;
  });
  if (!periodic.has_remainder()) return;

  periodic.runs[0] = periodic.runs_of(plan.sources.points);
  periodic.runs[1] = plan.same_points ? periodic.runs[0] : periodic.runs_of(plan.targets().points);
  std::array<std::vector<Tiling::Key>, 2> occupied;
  for (int side = 0; side < 2; ++side) {
    for (const TilePoints& run : periodic.runs[side]) occupied[side].push_back(run.key);
    occupied[side] = ranks.join(std::move(occupied[side]));
  }
  tiling.couple(cell, occupied);
  periodic.tables = {periodic.kernel, tiling, spare_bits - std::log2(plan.settings.tolerance),
                     periodic.kernel.potential.order() + 1, plan.threads};
}

}  // namespace fmm::inline FMM_ABI::detail
