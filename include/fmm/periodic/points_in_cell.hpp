// The steps that a lattice adds to a plan.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <memory>
#include <numbers>
#include <optional>
#include <span>
#include <vector>

#include "fmm/core/point_input.hpp"
#include "fmm/periodic/periodicity.hpp"
#include "fmm/periodic/wrap.hpp"
#include "fmm/plan/plan.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The caller's points, moved into one cell.
class PointsInCell {
 public:
  /// The points must have been checked. join(points) is `join_twins`, over all processes.
  template <class Input>
  FMM_COMPACT PointsInCell(const Lattice& lattice, const PointInput<Input>& input, int threads,
                           const Collective& ranks, FunctionRef<void(std::span<MovedPoint>)> join)
      : cell_(lattice, static_cast<int>(input.sources.rows)),
        moved_(input.sources.cols + (input.targets ? input.targets->cols : 0)),
        points_{view(0, input.sources.cols), std::nullopt, input.source_widths,
                input.target_widths} {
    Crowds crowds{};
    count_crowds(cell_, input.sources, crowds);
    if (input.targets) count_crowds(cell_, *input.targets, crowds);
    ranks.add_up(crowds);
    const Brick sources =
        wrap_points(cell_, crowds, input.sources, "sources", threads, moved_.data());
    Brick targets = sources;
    if (input.targets) {
      points_.targets = view(input.sources.cols, input.targets->cols);
      targets = wrap_points(cell_, crowds, *input.targets, "targets", threads,
                            moved_.data() + input.sources.cols);
    }
    // The caller may have moved separate targets to and fro.
    for (auto i = static_cast<std::size_t>(input.sources.cols); i < moved_.size(); ++i)
      moved_[i].move += std::numbers::sqrt2;
    join({moved_.data(), moved_.size()});

    // For each axis: −low and high of the sources, and of the targets.
    std::array<double, 12> sides;
    for (int i = 0; i < 12; ++i) {
      const Brick& own = i % 4 >= 2 ? targets : sources;
      sides[i] = i % 2 == 0 ? -own.low[i / 4] : own.high[i / 4];
    }
    ranks.take_largest(sides);
    widest_[0] = check_widths(input, 0);
    ranks.take_largest(widest_);
    has_pairs_ = std::isfinite(sides[0] + sides[2]);
    for (int axis = 0; axis < 3 && has_pairs_; ++axis) {
      const double* side = &sides[4 * axis];
      bounds_.low[axis] = -std::max(side[0], side[2]);
      bounds_.high[axis] = std::max(side[1], side[3]);
      if (axis < cell_.periods()) continue;
      gap_ = std::hypot(gap_, std::max({0.0, -side[0] - side[3], -side[2] - side[1]}));
    }
  }

  const PointInput<double>& points() const { return points_; }
  const Cell& cell() const { return cell_; }
  const Brick& bounds() const { return bounds_; }  ///< of all points, in the frame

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
  template <int Dim>
  FMM_COMPACT std::shared_ptr<Periodicity> periodicity(const Plan<double, Dim>& plan, double wanted,
                                                       double tolerance) const {
    const PeriodicKernel periodic = periodic_kernel(
        *plan.kernel, cell_, plan.settings.length_exponent, wanted, tolerance, gap_, widest_[0]);
    return has_pairs_ ? std::make_shared<Periodicity>(Periodicity{periodic, bounds_}) : nullptr;
  }

 private:
  MatrixView<const double> view(std::ptrdiff_t first, std::ptrdiff_t count) const {
    const auto* coordinates = reinterpret_cast<const double*>(moved_.data() + first);
    return {coordinates, cell_.dim(), count, 1, sizeof(MovedPoint) / sizeof(double)};
  }

  Cell cell_;
  Buffer<MovedPoint> moved_;  // the sources, then any separate targets
  PointInput<double> points_;
  Brick bounds_;
  double gap_ = 0;
  std::array<double, 1> widest_{};
  bool has_pairs_ = false;
};

/// Finds the near images, and the series of the others, once the plan has its pyramids.
template <int Dim>
FMM_COMPACT void tile_cell(const Plan<double, Dim>& plan, const Collective& ranks,
                           Periodicity& periodic) {
  constexpr double spare_bits = 12;  // for the further degrees, and for what the images cancel
  const Cell& cell = periodic.kernel.cell;
  Tiling& tiling = periodic.tiling.emplace(periodic.kernel, periodic.bounds);
  tiling.near().for_each(cell, [&](const Cell::Site& site) {
    if (site.steps != Point3{}) periodic.images.push_back(periodic.image_at(site.steps));
    return true;
  });
  if (!periodic.has_remainder()) return;

  periodic.runs[0] = periodic.runs_of(plan.sources.points);
  periodic.runs[1] =
      plan.settings.same_points ? periodic.runs[0] : periodic.runs_of(plan.targets().points);
  std::array<std::vector<Tiling::Key>, 2> occupied;
  for (int side = 0; side < 2; ++side) {
    std::vector<std::int64_t> keys;
    for (const TilePoints& run : periodic.runs[side]) {
      for (const std::int64_t index : run.key) keys.push_back(index);
    }
    keys = ranks.join(std::move(keys));
    for (std::size_t i = 0; i < keys.size(); i += 3)
      occupied[side].push_back({keys[i], keys[i + 1], keys[i + 2]});
  }
  tiling.couple(cell, occupied);
  periodic.tables = {periodic.kernel, tiling, spare_bits - std::log2(plan.settings.tolerance),
                     periodic.kernel.potential.order() + 1, plan.threads};
}

}  // namespace fmm::inline FMM_ABI::detail
