// A plan: all that an evaluation needs and that depends on the points alone.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <vector>

#include "fmm/core/options.hpp"
#include "fmm/core/points.hpp"
#include "fmm/core/resolution.hpp"
#include "fmm/core/stats.hpp"
#include "fmm/engine/near/near_schedule.hpp"
#include "fmm/engine/plan/box_series.hpp"
#include "fmm/expansion/family.hpp"
#include "fmm/tree/connectivity.hpp"
#include "fmm/tree/pyramid.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The caller's points. Without `targets`, they are the sources.
template <class Input>
struct PointInput {
  MatrixView<const Input> sources;
  std::optional<MatrixView<const Input>> targets;
};

template <class Traits>
struct Plan {
  using Real = typename Traits::Real;
  static constexpr int dim = Traits::dim;

  std::optional<Traits> traits;
  ExpansionSettings settings;
  int threads = 1;
  bool same_points = false;    ///< the targets are the sources
  bool has_tiny_gaps = false;  ///< the square of some distance may underflow a float
  Pyramid<Real, dim> sources;
  Pyramid<Real, dim> separate_targets;
  NearSchedule near;

  // The far field. A direct plan has no expansion, and its pyramids have points but no boxes.
  std::optional<typename Traits::Expansion> expansion;
  Connectivity rows;
  LargeVector<BoxSeries> source_series;
  LargeVector<BoxSeries> target_series;
  Orders highest_orders{};
  bool fits_float = false;  ///< float has the range for every shift

  const Pyramid<Real, dim>& targets() const { return same_points ? sources : separate_targets; }
  /// Each near pair is computed once, for both its ends.
  bool mutual() const { return same_points && Traits::parity != 0; }

  std::size_t bytes() const {
    std::size_t total = sources.bytes() + separate_targets.bytes() + near.bytes() +
                        bytes_of(source_series) + bytes_of(target_series);
    for (const auto& kind : rows) total += kind.bytes();
    return total;
  }
};

/// Whether the many small pairs may shift in float. Its rounding then adds about 1e-7 to the error.
template <class Traits>
constexpr bool shifts_in_float(double tolerance) {
  return sizeof(typename Traits::Real) == 8 && Traits::Expansion::float_shifts &&
         tolerance > 0.99e-6;
}

/// OpenMP is asked only if need be, since that starts its runtime.
inline int allowed_threads(const Options& options) {
  if (!has_threads) return 1;
  return options.threads ? *options.threads : default_threads();
}

/// Threads worth waking for a sum between so many points.
inline int useful_threads(const Options& options, std::ptrdiff_t sources, std::ptrdiff_t targets) {
  const bool small = static_cast<double>(sources) * static_cast<double>(targets) < 2e5;
  return small ? 1 : allowed_threads(options);
}

/// Checks the points, and returns the extent of them all.
template <int Dim, class Input>
Extent<Dim> check_input(const PointInput<Input>& input, int threads) {
  Extent<Dim> extent = check_points<Dim>(input.sources, "sources", threads);
  if (input.targets) extent.merge(check_points<Dim>(*input.targets, "targets", threads));
  return extent;
}

/// Begins a plan for checked points within `extent`: its units, and its kernel in those units.
template <class Traits, class Kernel, class Input>
void begin_plan(const Kernel& kernel, const Options& options, const PointInput<Input>& input,
                const Extent<Traits::dim>& extent, int threads, Plan<Traits>& plan) {
  using Real = typename Traits::Real;
  const int exponent = Traits::rescales ? length_exponent<Real>(extent) : 0;
  plan.traits.emplace(kernel, exponent);
  if (plan.traits->singular()) {
    check_resolution<Real>(input.sources, input.targets.value_or(MatrixView<const Input>{}), extent,
                           exponent);
  }
  const double tolerance = options.order ? 1e-15 : options.tolerance;
  plan.settings = {tolerance,
                   options.theta.value_or(plan.traits->tuning(options.tolerance).theta),
                   options.theta.has_value(),
                   0,
                   exponent,
                   std::ldexp(extent.diameter(), -exponent),
                   options.force_blas,
                   options.order.has_value(),
                   !input.targets,
                   options.leaf_size.has_value()};
  plan.settings.parent_coupling = options.parent_coupling;
  plan.traits->check_plan(plan.settings);
  plan.threads = threads;
  plan.same_points = !input.targets;
  // Distinct coordinates differ by the last bit of the smallest one, at least.
  plan.has_tiny_gaps =
      std::ldexp(extent.smallest, -exponent) * std::numeric_limits<Input>::epsilon() < 0x1p-61;
  plan.expansion.reset();
  for (auto& kind : plan.rows) kind.clear();
  plan.highest_orders = {};
}

/// Completes a plan that sums every pair directly, with the points in the caller's order.
template <class Traits, class Input>
void plan_direct(const PointInput<Input>& input, Plan<Traits>& plan) {
  using Real = typename Traits::Real;
  constexpr int dim = Traits::dim;
  const auto copy = [&](MatrixView<const Input> from, Pyramid<Real, dim>& to) {
    to.depth = 0;
    to.boxes.clear();
    read_points(from, plan.settings.length_exponent, plan.threads, to.points);
    find_places(to.points, plan.threads);
  };
  copy(input.sources, plan.sources);
  if (input.targets) copy(*input.targets, plan.separate_targets);

  // Tiles stand in for leaves.
  const Index target_blocks = plan.targets().points.blocks();
  const Index source_blocks = plan.sources.points.blocks();
  const auto tile = [](Index blocks, Index i) {
    const Index size = std::max<Index>(16, blocks / 1024);
    return BlockRange{std::min(blocks, i * size), std::min(blocks, (i + 1) * size)};
  };
  Index target_tiles = 0;
  while (tile(target_blocks, target_tiles).size() > 0) ++target_tiles;
  plan.near.build(
      target_tiles, [&](Index t) { return tile(target_blocks, t); },
      [&](Index t, auto visit) {
        for (Index s = plan.mutual() ? t : 0; tile(source_blocks, s).size() > 0; ++s) {
          visit(s, tile(source_blocks, s));
        }
      },
      plan.mutual(), plan.threads);
}

template <class Real>
void add_pairs(const Connectivity& rows, const NearSchedule& near, Stats& stats) {
  stats.far_pairs += rows[weak].entries();
  stats.particle_to_local_pairs += rows[particle_to_local].entries();
  stats.multipole_to_particle_pairs += rows[multipole_to_particle].entries();
  stats.near_pairs += near.block_pairs() * block_size<Real> * block_size<Real>;
}

template <class Traits>
Stats stats_of(const Plan<Traits>& plan) {
  constexpr std::uint64_t block = block_size<typename Traits::Real>;
  Stats stats;
  const int depth = std::max(plan.sources.depth, plan.targets().depth);
  stats.levels = depth + 1;
  stats.theta = plan.settings.theta;
  for (const auto* pyramid : {&plan.sources, &plan.targets()}) {
    const std::size_t fullest = block * ceil_div(pyramid->points.blocks(), pyramid->first_leaf());
    stats.leaf_size =
        std::max(stats.leaf_size, std::min<std::size_t>(fullest, pyramid->points.size));
  }
  stats.order = plan.highest_orders[Traits::base_derivatives];
  if (stats.order > 0) {
    stats.error_bound = std::pow(stats.theta, stats.order + 1) / std::pow(1 - stats.theta, 2);
  }
  add_pairs<typename Traits::Real>(plan.rows, plan.near, stats);
  stats.bytes = plan.bytes();
  stats.instruction_set = instruction_set;
  stats.threads = plan.threads;
  return stats;
}

}  // namespace fmm::inline FMM_ABI::detail
