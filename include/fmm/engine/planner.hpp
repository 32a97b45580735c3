// The planner: it checks the points, chooses the method, and makes its plan.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include "fmm/accuracy/far_field.hpp"
#include "fmm/core/resolution.hpp"
#include "fmm/engine/distribution.hpp"
#include "fmm/plan/cost_model.hpp"
#include "fmm/plan/couplings.hpp"
#include "fmm/plan/direct_plan.hpp"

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

/// One plan in the making, in the memory that `plan` has.
template <class Real, int Dim>
struct Planner {
  /// Gives the kernel's table, for lengths in units of 2^exponent.
  FunctionRef<std::shared_ptr<KernelTable<Real, Dim>>(int exponent)> make_kernel;
  bool rescales;  ///< otherwise that exponent is 0
  /// Gives a method that sums all pairs within an extent at less than the cost of the multipole
  /// method, or null. It gets the numbers of sources and of targets. It may be null itself.
  std::shared_ptr<const FarFieldPlan<Real, Dim>> (*make_grid)(const Plan<Real, Dim>&, Extent<Dim>,
                                                              double, double);
  const Options& options;
  Distribution<Real, Dim>& ranks;
  PyramidBuilder<Real, Dim>& builder;
  SumPlan<Real, Dim>& plan;
  int threads;

  /// Gives the plan its units and its kernel, for checked points within `extent`.
  template <class Input>
  FMM_COMPACT void begin(const PointInput<Input>& input, const Extent<Dim>& extent) const {
    const int exponent = rescales ? length_exponent<Real>(extent) : 0;
    plan.kernel = make_kernel(exponent);
    // Estimates of 1/√x may pass through float, so a squared width has to fit that.
    check_widths(input, std::ldexp(0x1p-60, exponent));
    if (plan.kernel->facts.singular) {
      check_resolution<Real>(input.sources, input.targets.value_or(MatrixView<const Input>{}),
                             extent, exponent);
    }
    plan.settings = {
        .tolerance = options.order ? 1e-15 : options.tolerance,
        .theta = options.theta.value_or(CostModel<Real, Dim>::tuning(*plan.kernel, options).theta),
        .theta_is_given = options.theta.has_value(),
        .length_exponent = exponent,
        .diameter = std::ldexp(extent.diameter(), -exponent),
        .force_blas = options.force_blas,
        .order_is_given = options.order.has_value(),
        .same_points = !input.targets,
        .leaf_size_is_given = options.leaf_size.has_value(),
        .parent_coupling = options.parent_coupling};
    plan.kernel->check_plan(plan.settings);
    plan.threads = threads;
    plan.expansions.reset();
    plan.foreign.reset();
    plan.far_field.reset();
    plan.near.clear();
    for (auto& kind : plan.rows) kind.clear();
    plan.highest_orders = {};
    plan.method = Method::direct;
    plan.has_budget = plan.falls_fast = false;
    plan.images = 0;
    ranks.agree_on_kernel(plan);
  }

  /// Keeps the points in the caller's order, without boxes.
  template <class Input>
  FMM_COMPACT void copy_points(const PointInput<Input>& input) const {
    const auto copy = [&](MatrixView<const Input> from, const WidthInput& widths,
                          Pyramid<Real, Dim>& to) {
      to.depth = 0;
      to.boxes.clear();
      read_points(from, plan.settings.length_exponent, threads, to.points);
      read_widths(widths, plan.settings.length_exponent, to.points);
      find_places(to.points, threads);
    };
    copy(input.sources, input.source_widths, plan.sources);
    if (input.targets) copy(*input.targets, input.target_widths, plan.separate_targets);
    plan.kernel->adopt_sources(plan.sources, threads);
  }

  template <class Input>
  void plan_direct(const PointInput<Input>& input) const {
    copy_points(input);
    schedule_all_pairs(plan, plan.near);
  }

  /// Builds the pyramids of the points that this process works on. Without `given_size`, the cost
  /// model chooses the size of the leaves.
  template <class Input>
  FMM_COMPACT void build_pyramids(const PointInput<Input>& handed, int given_size = 0) const {
    const PointInput<Input> input = ranks.take_over(handed);
    const CostModel<Real, Dim> costs(plan, options);
    const auto build = [&](MatrixView<const Input> points, const WidthInput& widths,
                           auto& pyramid) {
      // A process does not know how many points of the others its own will meet.
      const auto own = static_cast<double>(points.cols);
      const auto all = static_cast<double>(input.sources.cols + input.target_count());
      const int leaf_size = given_size > 0
                                ? given_size
                                : costs.leaf_size(own, ranks.is_one_process() ? all - own : own);
      builder.build(points, plan.settings.length_exponent,
                    pyramid_depth<Real>(points.cols, leaf_size), threads, pyramid, widths);
      find_places(pyramid.points, threads);
    };
    build(input.sources, input.source_widths, plan.sources);
    if (input.targets) build(*input.targets, input.target_widths, plan.separate_targets);
    plan.kernel->adopt_sources(plan.sources, threads);

    // All processes must make the same family from the settings.
    std::array<double, 3> shape{
        1.0 * plan.sources.depth, 1.0 * plan.targets().depth,
        -std::min(small_leaf_radius(plan.sources), small_leaf_radius(plan.targets()))};
    ranks.take_largest(shape);
    plan.settings.levels = static_cast<int>(shape[0] + shape[1]);
    plan.settings.small_leaf_radius = -shape[2];
    const double across_sources = diameter_of(plan.sources);
    plan.settings.smaller_diameter = std::min(across_sources, diameter_of(plan.targets()));
  }

  /// Completes a plan that has its pyramids, with its couplings.
  FMM_COMPACT void plan_multipole(std::shared_ptr<ForeignSources<Real, Dim>> foreign) const {
    couple(options, std::move(foreign), plan);
    plan.falls_fast = falls_fast(plan);
    plan.has_budget = !options.order;
    const CostModel<Real, Dim> costs(plan, options);
    const double sources = plan.sources.points.size;
    const double block_pairs = 1.0 * plan.sources.points.blocks() * plan.targets().points.blocks();
    const bool is_all_near = !plan.has_far_pairs() && !plan.far_field &&
                             static_cast<double>(plan.near.block_pairs()) >= block_pairs;
    plan.method = is_all_near && ranks.is_one_process() ? Method::direct : Method::multipole;
    // As many samples as cost a fiftieth of the sum, within what their statistics need. On a
    // lattice, each image of a box is a thousand points at most.
    constexpr double negligible_cost = 5e6;  // some tens of microseconds
    const double each =
        (std::max(sources, 1.0) + static_cast<double>(plan.images) * std::min(sources, 1e3)) *
        plan.kernel->facts.pair_cost;
    draw(std::clamp(std::max(costs.multipole() / 50, negligible_cost) / each, 32.0, 256.0));
  }

  /// Each process draws its share of about so many samples, and all learn where they lie.
  FMM_COMPACT void draw(double wanted) const {
    const std::int64_t own = plan.targets().points.size;
    std::array<double, 1> count{wanted}, targets{static_cast<double>(own)};
    ranks.take_largest(count);
    ranks.add_up(targets);
    auto& samples = plan.samples;
    draw_samples(
        plan.targets(),
        {round_up(static_cast<std::size_t>(count[0]), 16), static_cast<std::size_t>(targets[0]),
         static_cast<std::size_t>(ranks.sum_before(own))},
        samples);
    for (auto* numbers : {&samples.coordinates, &samples.weights, &samples.squared_widths})
      ranks.add_up(*numbers);
  }

 private:
  // The radius that 98% of the leaves exceed.
  FMM_COMPACT static double small_leaf_radius(const Pyramid<Real, Dim>& pyramid) {
    std::vector<double> radii;
    const std::size_t stride = pyramid.first_leaf() / 1024 | 1;  // a sample will do
    for (std::size_t i = pyramid.first_leaf(); i < pyramid.boxes.size(); i += stride)
      radii.push_back(pyramid.boxes[i].radius);
    const auto small = radii.begin() + static_cast<std::ptrdiff_t>(radii.size() / 50);
    std::nth_element(radii.begin(), small, radii.end());
    return *small;
  }

  FMM_COMPACT double diameter_of(const Pyramid<Real, Dim>& pyramid) const {
    Extent<Dim> extent;
    for (int axis = 0; axis < Dim && pyramid.points.size > 0; ++axis) {
      extent.low[axis] = pyramid.boxes[1].centre[axis] - pyramid.boxes[1].half_sides[axis];
      extent.high[axis] = pyramid.boxes[1].centre[axis] + pyramid.boxes[1].half_sides[axis];
    }
    return extent_of_all(ranks, extent).diameter();
  }
};

/// The plan of `fmm::Direct` in free space.
template <class Real, int Dim, class Input>
FMM_COMPACT void plan_direct_sum(const Planner<Real, Dim>& planner,
                                 const PointInput<Input>& input) {
  planner.begin(input, check_input<Dim>(input, planner.ranks, planner.threads));
  planner.plan_direct(input);
}

/// The plan of `fmm::Evaluator` in free space, by the method that costs least.
template <class Real, int Dim, class Input>
FMM_COMPACT void plan_fast_sum(const Planner<Real, Dim>& planner, const PointInput<Input>& input) {
  SumPlan<Real, Dim>& plan = planner.plan;
  const Extent<Dim> extent = check_input<Dim>(input, planner.ranks, planner.threads);
  planner.begin(input, extent);
  if (planner.ranks.is_one_process()) {
    const auto sources = static_cast<double>(input.sources.cols);
    const auto targets = static_cast<double>(input.target_count());
    const CostModel<Real, Dim> costs(plan, planner.options);
    const double direct = costs.direct(sources, targets);
    const bool may_choose = !is_shaped(planner.options);
    if (may_choose && planner.make_grid != nullptr &&
        direct > costs.least_with_pyramids(sources, targets)) {
      plan.far_field = planner.make_grid(plan, extent, sources, targets);
    }
    if (plan.far_field) {
      // The pyramids put neighbours side by side, and serve a repeat.
      planner.build_pyramids(input, plan.far_field->leaf_size());
      if (plan.far_field->suits(plan)) {
        plan.method = Method::grid;
        plan.has_budget = plan.falls_fast = true;
        return planner.draw(32);
      }
      plan.far_field.reset();
    }
    if (direct == 0 || (may_choose && direct <= costs.expected_multipole(sources, targets)))
      return planner.plan_direct(input);
  }
  planner.build_pyramids(input);
  planner.plan_multipole(planner.ranks.ghosts({}));
}

}  // namespace fmm::inline FMM_ABI::detail
