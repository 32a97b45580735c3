// What every plan begins with: checked points, units, threads and the kernel.
#pragma once

#include <cmath>
#include <limits>

#include "fmm/core/options.hpp"
#include "fmm/core/resolution.hpp"
#include "fmm/plan/plan.hpp"
#include "fmm/plan/point_widths.hpp"

namespace fmm::inline FMM_ABI::detail {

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
  add_widths(input, extent);
  return extent;
}

/// Begins a plan for checked points within `extent`: its units, and its kernel in those units.
template <class Traits, class Kernel, class Input>
FMM_COMPACT void begin_plan(const Kernel& kernel, const Options& options,
                            const PointInput<Input>& input, const Extent<Traits::dim>& extent,
                            int threads, Plan<Traits>& plan) {
  using Real = typename Traits::Real;
  const int exponent = Traits::rescales ? length_exponent<Real>(extent) : 0;
  plan.traits.emplace(kernel, exponent);
  if constexpr (has_widths<Traits>) check_narrowest_width(input, exponent);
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
  plan.on_grid = false;
  plan.periodic.reset();
  plan.images.boxes.clear();
  for (auto& kind : plan.rows) kind.clear();
  plan.highest_orders = {};
}

}  // namespace fmm::inline FMM_ABI::detail
