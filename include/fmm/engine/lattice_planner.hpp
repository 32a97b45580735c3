// The plan of a sum on a lattice.
#pragma once

#include <array>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "fmm/accuracy/lattice_far_field.hpp"
#include "fmm/engine/planner.hpp"
#include "fmm/periodic/ewald_sum.hpp"
#include "fmm/periodic/images.hpp"
#include "fmm/periodic/points_in_cell.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Ewald's sum to every digit, for `fmm::Direct`.
template <int Dim>
class FullEwaldPlan final : public FarFieldPlan<double, Dim> {
 public:
  explicit FullEwaldPlan(std::shared_ptr<const Periodicity> periodic)
      : periodic_(std::move(periodic)) {}

  FMM_COMPACT void add_in_full(Evaluation<double, Dim>& evaluation) const override {
    const SumPlan<double, Dim>& plan = *evaluation.plan;
    add_ewald_sum(*periodic_, evaluation.request, plan.sources.points,
                  evaluation.workspace.own.strengths.data(), plan.targets().points,
                  evaluation.workspace.outputs.data(), plan.threads);
  }

 private:
  std::shared_ptr<const Periodicity> periodic_;
};

/// Moves the points into the cell, and begins a plan for them.
template <int Dim, class Input>
FMM_COMPACT std::unique_ptr<PointsInCell> begin_in_cell(const Planner<double, Dim>& planner,
                                                        const Lattice& lattice,
                                                        const PointInput<Input>& input) {
  check_input<Dim>(input, planner.ranks, planner.threads);
  const auto join = [&](std::span<MovedPoint> points) {
    if (!planner.ranks.join_twins_of_all(points)) join_twins(points);
  };
  auto in_cell =
      std::make_unique<PointsInCell>(lattice, input, planner.threads, planner.ranks, join);
  planner.begin(in_cell->points(), in_cell->with_images(check_input<Dim>(
                                       in_cell->points(), planner.ranks, planner.threads)));
  return in_cell;
}

/// The plan of `fmm::Direct`. The images of a formula are summed to `tolerance` at least.
template <int Dim, class Input>
FMM_COMPACT void plan_direct_on_lattice(const Planner<double, Dim>& planner,
                                        const PointInput<Input>& input, const Lattice& lattice,
                                        double tolerance) {
  const auto in_cell = begin_in_cell(planner, lattice, input);
  const auto periodic = in_cell->periodicity(planner.plan, 1e-15, tolerance);
  planner.copy_points(in_cell->points());
  planner.plan.method = Method::ewald;
  if (periodic) planner.plan.far_field = std::make_shared<FullEwaldPlan<Dim>>(periodic);
}

/// Completes a plan that has begun in `in_cell`, with couplings.
template <int Dim>
FMM_COMPACT void plan_tree_in_cell(const Planner<double, Dim>& planner,
                                   std::unique_ptr<PointsInCell> in_cell) {
  SumPlan<double, Dim>& plan = planner.plan;
  const auto periodic =
      in_cell->periodicity(plan, plan.settings.tolerance, planner.options.tolerance);
  if (!periodic && planner.ranks.is_one_process()) return planner.copy_points(in_cell->points());

  planner.build_pyramids(in_cell->points());
  in_cell.reset();
  std::vector<Point3> shifts;
  if (periodic) {
    tile_cell(plan, planner.ranks, *periodic);
    shifts = periodic->images;
    plan.far_field = std::make_shared<LatticePlan<Dim>>(periodic);
  }
  plan.images = shifts.size();
  auto foreign = planner.ranks.ghosts(shifts);
  planner.plan_multipole(foreign ? std::move(foreign)
                                 : std::make_shared<Images<Dim>>(std::move(shifts)));
}

/// The plan of `fmm::Evaluator`. try_other(points) may complete it by another method, and says so.
template <int Dim, class Input>
FMM_COMPACT void plan_fast_on_lattice(const Planner<double, Dim>& planner,
                                      const PointInput<Input>& input,
                                      FunctionRef<bool(const PointsInCell&)> try_other) {
  auto in_cell = begin_in_cell(planner, planner.options.lattice, input);
  if (!try_other(*in_cell)) plan_tree_in_cell(planner, std::move(in_cell));
}

}  // namespace fmm::inline FMM_ABI::detail
