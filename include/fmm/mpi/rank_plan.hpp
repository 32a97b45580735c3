// One rank's share of a plan: the serial plan of the points that it owns, and its ghosts.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "fmm/engine/planner.hpp"
#include "fmm/mpi/agreement.hpp"
#include "fmm/mpi/ghosts.hpp"
#include "fmm/mpi/partition.hpp"

namespace fmm::inline FMM_ABI::detail {

template <int Dim>
Extent<Dim> extent_of_all_ranks(const Communicator& comm, Extent<Dim> extent) {
  std::array<double, 2 * Dim + 1> lowest{extent.smallest};
  for (int axis = 0; axis < Dim; ++axis) {
    lowest[1 + axis] = extent.low[axis];
    lowest[1 + Dim + axis] = -extent.high[axis];
  }
  comm.reduce(lowest, MPI_MIN);
  extent.smallest = lowest[0];
  for (int axis = 0; axis < Dim; ++axis) {
    extent.low[axis] = lowest[1 + axis];
    extent.high[axis] = -lowest[1 + Dim + axis];
  }
  return extent;
}

/// `Alone`, on ranks.
struct AllRanks {
  const Communicator& comm;

  void add_up(std::span<double> values) const { comm.reduce(values, MPI_SUM); }
  void take_largest(std::span<double> values) const { comm.reduce(values, MPI_MAX); }

  std::vector<Tiling::Key> join(const std::vector<Tiling::Key>& own) const {
    std::vector<Tiling::Key> all;
    for (const auto& keys : trade(comm, ByRank<Tiling::Key>(comm.size(), own))) {
      all.insert(all.end(), keys.begin(), keys.end());
    }
    return all;
  }
};

template <class Traits>
struct RankPlan {
  using Real = typename Traits::Real;
  static constexpr int dim = Traits::dim;

  Plan<Traits> plan;
  Route sources;
  std::optional<Route> separate_targets;
  Ghosts<Traits> ghosts;

  const Route& targets() const { return separate_targets ? *separate_targets : sources; }

  /// Collective.
  template <class Kernel, class Input>
  RankPlan(const Communicator& comm, const Kernel& kernel, const Options& options,
           const PointInput<Input>& handed) {
    check_options<Input>(options, Traits::Expansion::max_order);
    require_equal_options(comm, options, handed.targets.has_value());
    if constexpr (has_widths<Traits>)
      comm.require_equal({{"whether the width rule is symmetric", kernel.is_symmetric()}});
    const PointInput<Input> given = with_widths<Traits>(kernel, handed);
    const int threads = allowed_threads(options);
    const auto extent = extent_of_all_ranks(comm, check_input<dim>(given, threads));
    if (options.lattice.empty()) {
      plan_points(comm, kernel, options, given, extent, nullptr);
    } else if constexpr (can_repeat<Traits>) {
      const PointsInCell in_cell(options.lattice, given, threads, AllRanks{comm});
      const auto wrapped = extent_of_all_ranks(comm, check_input<dim>(in_cell.points(), threads));
      plan_points(comm, kernel, options, in_cell.points(), in_cell.with_images(wrapped), &in_cell);
    } else {
      refuse_lattice<Kernel>();
    }
  }

  /// Collective. Finds the couplings for the plan's settings.
  void couple(const Communicator& comm, const Options& options) {
    const std::vector<double> reach = couple_own_sources(options, plan);
    ghosts = {};
    ghosts.build(comm, options, reach, source_depth_, plan);

    // All ranks must choose alike whether multipoles travel in float.
    std::array<double, max_derivatives + 2> highest{};
    std::copy(plan.highest_orders.begin(), plan.highest_orders.end(), highest.begin());
    highest.back() = plan.fits_float ? 0 : 1;
    comm.reduce(highest, MPI_MAX);
    for (int k = 0; k <= max_derivatives; ++k)
      plan.highest_orders[k] = static_cast<std::uint8_t>(highest[k]);
    plan.fits_float = highest.back() == 0;
  }

 private:
  template <class Kernel, class Input>
  void plan_points(const Communicator& comm, const Kernel& kernel, const Options& options,
                   const PointInput<Input>& given, const Extent<dim>& extent,
                   [[maybe_unused]] const PointsInCell* in_cell) {
    begin_plan(kernel, options, given, extent, allowed_threads(options), plan);
    require_equal_kernels(comm, plan);

    std::array<Messages<Input>, 2> coordinates;
    const auto take_over = [&](MatrixView<const Input> points, Route& route,
                               Messages<Input>& owned) {
      route = Partitioner<dim, Input>(comm, points).route();
      Messages<Input> scratch;
      send_to_owners(
          comm, route, dim,
          [&](Index i, std::size_t axis) { return points(static_cast<int>(axis), i); }, scratch,
          owned);
      return MatrixView<const Input>{owned.data(), dim, static_cast<std::ptrdiff_t>(route.owned()),
                                     1, dim};
    };
    PointInput<Input> owned{take_over(given.sources, sources, coordinates[0]), std::nullopt};
    if (given.targets)
      owned.targets = take_over(*given.targets, separate_targets.emplace(), coordinates[1]);
    std::array<Messages<double>, 2> widths;
    if constexpr (has_widths<Traits>) {
      owned.source_widths = take_over_widths(comm, sources, given.source_widths, widths[0]);
      if (given.targets)
        owned.target_widths = take_over_widths(comm, targets(), given.target_widths, widths[1]);
    }
    {
      PyramidBuilder<Real, dim> builder;
      build_pyramids(options, owned, builder, plan);
    }
    // All ranks must make the same family from the settings.
    std::array<double, 3> shape{1.0 * plan.sources.depth, 1.0 * plan.targets().depth,
                                -plan.settings.small_leaf_radius};
    comm.reduce(shape, MPI_MAX);
    plan.settings.levels = static_cast<int>(shape[0] + shape[1]);
    plan.settings.small_leaf_radius = -shape[2];
    const double sources_across = extent_of_all_ranks(comm, extent_of(plan.sources)).diameter();
    plan.settings.smaller_diameter =
        std::min(sources_across, extent_of_all_ranks(comm, extent_of(plan.targets())).diameter());
    source_depth_ = static_cast<int>(shape[0]);
    if constexpr (can_repeat<Traits>) {
      if (in_cell != nullptr) {
        const auto periodic =
            in_cell->periodicity(kernel, plan, plan.settings.tolerance, options.tolerance);
        if (periodic) tile_cell(plan, AllRanks{comm}, *periodic);
        plan.periodic = periodic;
      }
    }
    couple(comm, options);
    check_resolution_across_ranks(owned, extent);
    sample(comm);
  }

  static WidthInput take_over_widths(const Communicator& comm, const Route& route,
                                     const WidthInput& given, Messages<double>& owned) {
    Messages<double> scratch;
    send_to_owners(
        comm, route, 1,
        [&](Index i, std::size_t) { return given.widths != nullptr ? given.widths[i] : 0; },
        scratch, owned);
    return {given.role, owned.data(), given.share};
  }

  // Each rank draws its share of the samples, and all learn where they lie.
  void sample(const Communicator& comm) {
    std::array<std::int64_t, 1> count{static_cast<std::int64_t>(sample_count(plan))};
    std::array<std::int64_t, 1> targets{plan.targets().points.size};
    const std::int64_t before = comm.sums_below({targets[0]})[0];
    comm.reduce(count, MPI_MAX);
    comm.reduce(targets, MPI_SUM);
    draw_samples(plan.targets(),
                 {static_cast<std::size_t>(count[0]), static_cast<std::size_t>(targets[0]),
                  static_cast<std::size_t>(before)},
                 plan.samples);
    comm.reduce(plan.samples.coordinates, MPI_SUM);
    comm.reduce(plan.samples.weights, MPI_SUM);
    if constexpr (has_widths<Traits>) comm.reduce(plan.samples.squared_widths, MPI_SUM);
  }

  // Points that different ranks handed over meet here for the first time.
  template <class Input>
  void check_resolution_across_ranks(const PointInput<Input>& owned,
                                     const Extent<dim>& extent) const {
    const int exponent = plan.settings.length_exponent;
    if (!plan.traits->singular() || extent.smallest >= Resolution<Real, Input>(exponent).tiny)
      return;
    std::vector<Input> points(ghosts.points() * dim);
    for (std::size_t k = 0; k < points.size(); ++k) {
      const std::size_t at = blocked_offset<Real>(k / dim, dim) + k % dim * block_size<Real>;
      points[k] = static_cast<Input>(std::ldexp(double{ghosts.view().coordinates[at]}, exponent));
    }
    const MatrixView<const Input> ghost_points{points.data(), dim, std::ssize(points) / dim, 1,
                                               dim};
    try {
      check_resolution<Real>(ghost_points, owned.targets.value_or(owned.sources), extent, exponent);
      if (owned.targets) check_resolution<Real>(owned.sources, *owned.targets, extent, exponent);
    } catch (const std::invalid_argument&) {
      fail(
          "two distinct points of different ranks are too close to tell apart in a cloud of this "
          "size");
    }
  }

  int source_depth_ = 0;  // of the deepest pyramid of any rank
};

}  // namespace fmm::inline FMM_ABI::detail
