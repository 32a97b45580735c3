// Hands a kernel to the planner. Only the methods that the kernel can take are compiled.
#pragma once

#include <cmath>
#include <memory>
#include <type_traits>

#include "fmm/accuracy/grid_far_field.hpp"
#include "fmm/accuracy/matern_far_field.hpp"
#include "fmm/engine/split_planner.hpp"
#include "fmm/kernels/operators/bound_kernel.hpp"
#include "fmm/kernels/operators/with_widths.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Periodic sums compute in double, since float would round the points that they move.
template <class Traits>
inline constexpr bool has_periodic_sum = sizeof(typename Traits::Real) == 8 &&
                                         (
                                             requires { &Traits::potential; } ||
                                             requires { Traits::is_formula; });

template <int Dim>
Extent<Dim> in_units_of(const Plan<double, Dim>& plan, Extent<Dim> extent) {
  for (int axis = 0; axis < Dim; ++axis) {
    extent.low[axis] = std::ldexp(extent.low[axis], -plan.settings.length_exponent);
    extent.high[axis] = std::ldexp(extent.high[axis], -plan.settings.length_exponent);
  }
  return extent;
}

/// As `Planner::make_grid`, for traits that have `gaussian_width()`.
template <class Traits, int Dim = Traits::dim>
std::shared_ptr<const FarFieldPlan<double, Dim>> make_gaussian_grid(const Plan<double, Dim>& plan,
                                                                    Extent<Dim> extent,
                                                                    double sources,
                                                                    double targets) {
  const GridShape<Dim> shape{static_cast<const Traits*>(plan.kernel->traits())->gaussian_width(),
                             in_units_of(plan, extent)};
  const double cost = shape.grid(plan.settings.tolerance / 8, 1).cost(sources, targets);
  if (!(cost < CostModel<double, Dim>::least_beside_grid(sources, targets))) return nullptr;
  return std::make_shared<GridPlan<Dim>>(shape);
}

/// The same for traits that have a short range beside their grid.
template <class Traits, int Dim = Traits::dim>
std::shared_ptr<const FarFieldPlan<double, Dim>> make_matern_grid(const Plan<double, Dim>& plan,
                                                                  Extent<Dim> extent,
                                                                  double sources, double targets) {
  const auto& traits = *static_cast<const Traits*>(plan.kernel->traits());
  auto grid = std::make_shared<MaternPlan<Dim>>(matern::Shape{traits.nu(), traits.kappa()},
                                                in_units_of(plan, extent));
  return grid->may_suit(std::max(sources, targets)) ? grid : nullptr;
}

template <class Traits, bool Fast, bool OnRanks, class Kernel, int Dim, class Input>
void plan_on_lattice([[maybe_unused]] const Kernel& kernel, [[maybe_unused]] const Options& options,
                     const Planner<double, Dim>& planner, const PointInput<Input>& input) {
  if constexpr (Fast) {
    plan_fast_on_lattice(planner, input, [&]([[maybe_unused]] const PointsInCell& in_cell) {
      if constexpr (Dim == 3 && !OnRanks && requires { Traits::split_kernel(kernel); }) {
        return plan_split_sum(planner, in_cell, Traits::split_kernel(kernel), input.tree_surcharge);
      }
      return false;
    });
  } else {
    plan_direct_on_lattice(planner, input, options.lattice, options.tolerance);
  }
}

/// Makes `plan` anew, in the memory that it has. Unless it is `Fast`, its sums are direct.
template <class Traits, bool Fast, bool OnRanks = false, class Kernel, class Input, class Real,
          int Dim>
FMM_COMPACT void make_plan(const Kernel& kernel, const Options& options,
                           const PointInput<Input>& given, Distribution<Real, Dim>& ranks,
                           PyramidBuilder<Real, Dim>& builder, SumPlan<Real, Dim>& plan) {
  check_options<std::conditional_t<Fast, Input, double>>(options, Traits::Expansion::max_order);
  const PointInput<Input> input = with_widths<Traits>(kernel, given);
  const auto make_kernel = [&](int exponent) -> std::shared_ptr<KernelTable<Real, Dim>> {
    auto table = std::make_shared<BoundKernel<Traits, Fast, OnRanks>>(kernel, exponent);
    if constexpr (std::is_same_v<Real, double>) {
      if (input.elements) {
        return static_cast<const ElementTables<Dim>&>(*input.elements)
            .table(table, {exponent, Fast ? options.tolerance : 0,
                           static_cast<std::size_t>(input.target_count())});
      }
    }
    return table;
  };
  if (input.elements && !options.lattice.empty())
    fail("a lattice is given, but Triangles and Segments have no periodic sum");
  plan.elements = input.elements;
  const Options used = Fast ? options : Options{};
  const int threads = ranks.is_one_process()
                          ? useful_threads(options, input.sources.cols, input.target_count())
                          : allowed_threads(options);
  Planner<Real, Dim> planner{make_kernel, Traits::rescales, nullptr, used,
                             ranks,       builder,          plan,    threads};
  if constexpr (Fast && requires(const Traits& traits) { traits.gaussian_width(); })
    planner.make_grid = &make_gaussian_grid<Traits>;
  // The errors of a grid are alike everywhere, also where a target's own result is small.
  if constexpr (Fast && Traits::has_short_range)
    planner.make_grid = options.per_target ? nullptr : &make_matern_grid<Traits>;

  with_threads(threads, [&] {
    if (options.lattice.empty()) {
      if constexpr (Fast) {
        plan_fast_sum(planner, input);
      } else {
        plan_direct_sum(planner, input);
      }
    } else if constexpr (has_periodic_sum<Traits>) {
      plan_on_lattice<Traits, Fast, OnRanks>(kernel, options, planner, input);
    } else {
      fail("a lattice is given, but the kernel ", name_of_kernel<Kernel>(), " has no periodic sum");
    }
  });
}

}  // namespace fmm::inline FMM_ABI::detail
