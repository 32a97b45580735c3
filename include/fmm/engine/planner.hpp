// Makes the plan of the fast method: pyramids, couplings, orders and the near schedule.
#pragma once

#include <algorithm>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "fmm/engine/grid_plan.hpp"
#include "fmm/periodic/image_couplings.hpp"
#include "fmm/periodic/periodic_plan.hpp"
#include "fmm/plan/direct_plan.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Traits>
int leaf_size_of(const Plan<Traits>& plan, const Options& options) {
  return options.leaf_size.value_or(plan.traits->tuning(options.tolerance).leaf_size);
}

/// A caller who shapes the method gets the method.
inline bool is_shaped(const Options& options) {
  return options.theta || options.order || options.leaf_size;
}

/// Whether the direct sum is faster than a far field that takes `setup` near pairs at any size.
template <class Traits>
bool prefers_direct(const Plan<Traits>& plan, const Options& options, double sources,
                    double targets, double setup) {
  if (sources == 0 || targets == 0) return true;
  if (is_shaped(options)) return false;
  const double leaves_met = (Traits::dim == 2 ? 6 : 16) * (plan.mutual() ? 1.5 : 1);
  // The setup counts where a direct sum is cheapest: there each pair serves both its ends.
  return sources * targets <= (sources + targets) * leaves_met * leaf_size_of(plan, options) +
                                  (plan.mutual() ? 2 * setup : 0);
}

/// The radius that 98% of the leaves exceed.
template <class Real, int Dim>
FMM_COMPACT double small_leaf_radius(const Pyramid<Real, Dim>& pyramid) {
  std::vector<double> radii;
  const std::size_t stride = pyramid.first_leaf() / 1024 | 1;  // a sample will do
  for (std::size_t i = pyramid.first_leaf(); i < pyramid.boxes.size(); i += stride) {
    radii.push_back(pyramid.boxes[i].radius);
  }
  const auto small = radii.begin() + static_cast<std::ptrdiff_t>(radii.size() / 50);
  std::nth_element(radii.begin(), small, radii.end());
  return *small;
}

template <class Real, int Dim>
Extent<Dim> extent_of(const Pyramid<Real, Dim>& pyramid) {
  Extent<Dim> extent;
  for (int axis = 0; axis < Dim && pyramid.points.size > 0; ++axis) {
    extent.low[axis] = pyramid.boxes[1].centre[axis] - pyramid.boxes[1].half_sides[axis];
    extent.high[axis] = pyramid.boxes[1].centre[axis] + pyramid.boxes[1].half_sides[axis];
  }
  return extent;
}

template <class Traits, class Input>
FMM_COMPACT void build_pyramids(const Options& options, const PointInput<Input>& input,
                                PyramidBuilder<typename Traits::Real, Traits::dim>& builder,
                                Plan<Traits>& plan) {
  const auto build = [&](MatrixView<const Input> points, const WidthInput& widths, auto& pyramid) {
    const int depth =
        pyramid_depth<typename Traits::Real>(points.cols, leaf_size_of(plan, options));
    builder.build(points, plan.settings.length_exponent, depth, plan.threads, pyramid, widths);
    find_places(pyramid.points, plan.threads);
  };
  build(input.sources, input.source_widths, plan.sources);
  if (input.targets) build(*input.targets, input.target_widths, plan.separate_targets);
  plan.settings.levels = plan.sources.depth + plan.targets().depth;
  plan.settings.smaller_diameter =
      std::min(extent_of(plan.sources).diameter(), extent_of(plan.targets()).diameter());
  plan.settings.small_leaf_radius =
      std::min(small_leaf_radius(plan.sources), small_leaf_radius(plan.targets()));
}

/// About what the near field of a sum of values costs, in vector instructions a lane.
template <class Traits>
double near_cost(const Plan<Traits>& plan) {
  constexpr double block = block_size<typename Traits::Real>;
  return static_cast<double>(plan.near.block_pairs()) * block * block * Traits::pair_cost /
         (plan.mutual() ? 2 : 1);
}

/// The same for its far field.
template <class Traits>
double far_cost(const Plan<Traits>& plan) {
  const int order = std::max(1, plan.highest_orders[Traits::base_derivatives] * 3 / 4);
  const double points = 1.0 * plan.sources.points.size + plan.targets().points.size;
  return Traits::channels *
         (static_cast<double>(plan.rows[weak].entries()) * plan.expansion->shift_cost(order) +
          points * plan.expansion->point_cost(order));
}

/// Each far pair is cheaper than its direct sum, but a few do not pay for the passes of all points.
/// Polynomials keep those cheap, with low orders in small boxes.
template <class Traits>
bool far_field_is_a_loss(const Plan<Traits>& plan) {
  if (Traits::Expansion::polynomial || !plan.has_terms()) return false;
  constexpr double clear_loss = 1.3;
  // A rehearsal takes a large part of a small tree.
  const double rehearsed = std::min(1.0, 2.0 * most_pilots / plan.targets().first_leaf());
  constexpr double usual_share = 0.75;  // of `far_cost`, since most pairs have lower orders
  const double weight = usual_share * budget_constants.far_weight * (1 + rehearsed);
  const double all_pairs = 1.0 * plan.sources.points.size * plan.targets().points.size *
                           Traits::pair_cost / (plan.mutual() ? 2 : 1);
  return plan.highest_orders[0] > 0 &&
         near_cost(plan) + weight * far_cost(plan) > clear_loss * all_pairs;
}

/// As many samples as cost a fiftieth of the sum, within what their statistics need.
template <class Traits>
std::size_t sample_count(const Plan<Traits>& plan) {
  if (plan.on_grid) return 32;
  // On a lattice, each image of a box is a thousand points at most.
  const double images = plan.periodic ? static_cast<double>(plan.periodic->images.size()) : 0;
  const double sources = std::max<double>(plan.sources.points.size, 1);
  const double each = (sources + images * std::min(sources, 1e3)) * Traits::pair_cost;
  constexpr double negligible_cost = 5e6;  // some tens of microseconds
  const double affordable =
      std::max((near_cost(plan) + far_cost(plan)) / 50, negligible_cost) / each;
  return round_up(static_cast<std::size_t>(std::clamp(affordable, 32.0, 256.0)), 16);
}

/// Completes a plan that has its pyramids.
template <class Traits>
FMM_COMPACT void couple_and_sample(const Options& options, Plan<Traits>& plan) {
  plan.all_near = false;
  if (plan.on_grid) {
    plan.falls_fast = true;
    plan.near = {};
  } else {
    couple_all(options, plan);
    plan.all_near = !is_shaped(options) && !plan.periodic && far_field_is_a_loss(plan);
    if (plan.all_near) couple_all(options, plan);
  }
  const std::size_t count = plan.targets().points.size;
  draw_samples(plan.targets(), {sample_count(plan), count, 0}, plan.samples);
}

/// `Fast` is the fast method, and else the plan is that of Ewald's sum.
template <bool Fast, class Traits, class Kernel, class Input>
FMM_COMPACT void plan_on_lattice(const Kernel& kernel, const Options& options,
                                 const PointInput<Input>& input, int threads,
                                 PyramidBuilder<typename Traits::Real, Traits::dim>& builder,
                                 Plan<Traits>& plan) {
  if constexpr (can_repeat<Traits>) {
    check_input<Traits::dim>(input, threads);
    std::optional<PointsInCell> in_cell(std::in_place, options.lattice, input, threads, Alone{});
    const PointInput<double> points = in_cell->points();
    begin_plan(kernel, Fast ? options : Options{}, points,
               in_cell->with_images(check_input<Traits::dim>(points, threads)), threads, plan);
    const auto periodic = in_cell->periodicity(kernel, plan, Fast ? plan.settings.tolerance : 1e-15,
                                               options.tolerance);
    plan.periodic = periodic;
    if (!Fast || !periodic) return plan_direct(points, plan);
    if constexpr (Fast) {
      build_pyramids(options, points, builder, plan);
      in_cell.reset();
      tile_cell(plan, Alone{}, *periodic);
      couple_and_sample(options, plan);
    }
  } else {
    refuse_lattice<Kernel>();
  }
}

/// Makes `plan` anew, in the memory that it has. Unless it is `Fast`, its sums are direct.
template <bool Fast, class Traits, class Kernel, class Input>
FMM_COMPACT void make_plan(const Kernel& kernel, const Options& options,
                           const PointInput<Input>& given,
                           PyramidBuilder<typename Traits::Real, Traits::dim>& builder,
                           Plan<Traits>& plan) {
  check_options<std::conditional_t<Fast, Input, double>>(options, Traits::Expansion::max_order);
  const PointInput<Input> input = with_widths<Traits>(kernel, given);
  const std::ptrdiff_t sources = input.sources.cols;
  const std::ptrdiff_t targets = input.targets ? input.targets->cols : sources;
  const int threads = useful_threads(options, sources, targets);
  with_threads(threads, [&] {
    if (!options.lattice.empty()) {
      return plan_on_lattice<Fast>(kernel, options, input, threads, builder, plan);
    }
    begin_plan(kernel, Fast ? options : Options{}, input, check_input<Traits::dim>(input, threads),
               threads, plan);
    if constexpr (Fast) {
      const auto beats_direct = [&](double setup) {
        return !prefers_direct(plan, options, static_cast<double>(sources),
                               static_cast<double>(targets), setup);
      };
      const bool series_pay = beats_direct(setup_pairs<typename Traits::Expansion>);
      if (series_pay || (HasGrid<Traits> && beats_direct(0))) {
        build_pyramids(options, input, builder, plan);
        if constexpr (HasGrid<Traits>) plan.on_grid = !is_shaped(options) && prefers_grid(plan);
        if (series_pay || plan.on_grid) return couple_and_sample(options, plan);
      }
    }
    plan_direct(input, plan);
  });
}

}  // namespace fmm::inline FMM_ABI::detail
