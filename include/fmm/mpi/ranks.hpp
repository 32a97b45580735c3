// The points of a sum, spread over the ranks of a communicator.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>
#include <tuple>
#include <vector>

#include "fmm/core/resolution.hpp"
#include "fmm/engine/distribution.hpp"
#include "fmm/mpi/agreement.hpp"
#include "fmm/mpi/ghosts.hpp"
#include "fmm/mpi/partition.hpp"

namespace fmm::inline FMM_ABI::detail {

/// It serves one plan. All members that it overrides are collective.
template <class Real, int Dim>
class Ranks final : public Distribution<Real, Dim> {
 public:
  explicit Ranks(const Communicator& comm) : comm_(comm) {}

  void add_up(std::span<double> values) const override { comm_.reduce(values, MPI_SUM); }
  void take_largest(std::span<double> values) const override { comm_.reduce(values, MPI_MAX); }
  std::int64_t sum_before(std::int64_t value) const override {
    return comm_.sums_below({value})[0];
  }

  std::vector<std::int64_t> join(std::vector<std::int64_t> own) const override {
    std::vector<std::int64_t> all;
    for (const auto& list : trade(comm_, ByRank<std::int64_t>(comm_.size(), own)))
      all.insert(all.end(), list.begin(), list.end());
    return all;
  }

  bool is_one_process() const override { return false; }
  void agree_on_kernel(const Plan<Real, Dim>& plan) const override {
    require_equal_kernels(comm_, plan);
  }
  PointInput<float> take_over(const PointInput<float>& handed) override {
    return send_points(handed);
  }
  PointInput<double> take_over(const PointInput<double>& handed) override {
    return send_points(handed);
  }

  std::shared_ptr<ForeignSources<Real, Dim>> ghosts(
      const std::vector<Point3>& shifts) const override {
    return std::make_shared<Ghosts<Real, Dim>>(comm_, shifts, bytes_sent);
  }

  /// Twins meet on the rank of their cube, in a grid so coarse that none lie across a face.
  bool join_twins_of_all(std::span<MovedPoint> own) const override {
    std::array<double, 3> most{0, -Extent<Dim>::infinity, -Extent<Dim>::infinity};
    for (const MovedPoint& point : own) {
      most = {std::max(most[0], point.rounding), std::max(most[1], point.move),
              std::max(most[2], -point.move)};
    }
    take_largest(most);
    if (!(most[1] > -most[2])) return true;  // all were moved alike
    const auto rank_of = [&](const MovedPoint& point) {
      return (hash_of_cube(cube_of(point.at, 0x1p-40 / most[0], 0)) >> 32) % comm_.size();
    };
    ByRank<MovedPoint> lists(comm_.size());
    for (const MovedPoint& point : own) lists[rank_of(point)].push_back(point);
    lists = trade(comm_, lists);
    std::vector<MovedPoint> all;
    for (const auto& list : lists) all.insert(all.end(), list.begin(), list.end());
    join_twins(all);
    auto next = all.begin();
    for (auto& list : lists) {
      for (MovedPoint& point : list) point = *next++;
    }
    lists = trade(comm_, lists);
    std::vector<std::size_t> taken(comm_.size());
    for (MovedPoint& point : own) {
      const std::size_t rank = rank_of(point);
      point = lists[rank][taken[rank]++];
    }
    return true;
  }

  /// Once the plan is made. Points that different ranks handed over meet there for the first time.
  void finish(const Plan<Real, Dim>& plan) {
    arrived_ = {};
    if (!plan.kernel->facts.singular) return;
    const double tiny = Resolution<Real, Real>(0).tiny;
    std::vector<Real> suspects;  // the points with a tiny coordinate, which may be 0
    bool any = false;
    const auto collect = [&](const Real* blocked, std::size_t count) {
      for (std::size_t i = 0; i < count; ++i) {
        const auto at = [&](int axis) {
          return blocked[blocked_offset<Real>(i, Dim) + axis * block_size<Real>];
        };
        bool is_suspect = false;
        for (int axis = 0; axis < Dim; ++axis) {
          is_suspect = is_suspect || std::abs(at(axis)) < tiny;
          any = any || (at(axis) != 0 && std::abs(at(axis)) < tiny);
        }
        for (int axis = 0; axis < Dim && is_suspect; ++axis) suspects.push_back(at(axis));
      }
    };
    collect(plan.foreign->coordinates.data(), plan.foreign->points());
    collect(plan.sources.points.coordinates.data(), plan.sources.points.original.size());
    collect(plan.separate_targets.points.coordinates.data(),
            plan.separate_targets.points.original.size());
    if (!any) return;
    Extent<Dim> extent;
    extent.smallest = 0;
    try {
      check_resolution<Real, Dim, Real>({suspects.data(), Dim, std::ssize(suspects) / Dim, 1, Dim},
                                        {}, extent, 0);
    } catch (const std::invalid_argument&) {
      fail(
          "two distinct points of different ranks are too close to tell apart in a cloud of this "
          "size");
    }
  }

  const Route& sources() const { return routes_[0]; }
  const Route& targets() const { return routes_[has_targets_ ? 1 : 0]; }
  std::size_t bytes() const { return bytes_of(routes_[0].order) + bytes_of(routes_[1].order); }

  mutable std::uint64_t bytes_sent = 0;  ///< in the last evaluation

 private:
  // The coordinates and widths of the points that this rank owns.
  struct Arrived {
    std::tuple<Messages<float>, Messages<double>> coordinates;
    Messages<double> widths;
  };

  template <class Input>
  PointInput<Input> send_points(PointInput<Input> points) {
    const auto send = [&](int side, MatrixView<const Input>& view, WidthInput& widths) {
      const Route& route = routes_[side] = Partitioner<Dim, Input>(comm_, view).route();
      auto& owned = std::get<Messages<Input>>(arrived_[side].coordinates);
      Messages<Input> scratch;
      send_to_owners(
          comm_, route, Dim,
          [&](Index i, std::size_t axis) { return view(static_cast<int>(axis), i); }, scratch,
          owned);
      view = {owned.data(), Dim, static_cast<std::ptrdiff_t>(route.owned()), 1, Dim};
      if (widths.role == WidthRole::none) return;
      Messages<double> width_scratch;
      send_to_owners(
          comm_, route, 1,
          [&](Index i, std::size_t) { return widths.widths != nullptr ? widths.widths[i] : 0; },
          width_scratch, arrived_[side].widths);
      widths.widths = arrived_[side].widths.data();
    };
    has_targets_ = points.targets.has_value();
    send(0, points.sources, points.source_widths);
    if (has_targets_) send(1, *points.targets, points.target_widths);
    return points;
  }

  const Communicator& comm_;
  std::array<Route, 2> routes_;  // of the sources, and of separate targets
  std::array<Arrived, 2> arrived_;
  bool has_targets_ = false;
};

}  // namespace fmm::inline FMM_ABI::detail
