// Chooses among Ewald's sum, the mesh and the tree, for a cell that is periodic on three axes.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>

#include "fmm/accuracy/split_far_field.hpp"
#include "fmm/engine/lattice_planner.hpp"

namespace fmm::inline FMM_ABI::detail {

class SplitPlan final : public FarFieldPlan<double, 3> {
 public:
  SplitLists lists;
  double tree_cost = 0;

  std::unique_ptr<Reference> reference(Evaluation<double, 3>& evaluation) const override {
    return std::make_unique<SplitReference>(evaluation, lists);
  }

  std::unique_ptr<FarField> far_field(Evaluation<double, 3>& evaluation) const override {
    // What makes a split sum dear, such as a result that cancels, makes the tree so too.
    constexpr double patience = 16;
    return std::make_unique<SplitFarField>(
        evaluation, static_cast<const SplitReference&>(*evaluation.reference).call(),
        evaluation.plan->settings.same_points ? lists.sources : lists.separate_targets,
        patience * tree_cost);
  }

  FMM_COMPACT std::unique_ptr<SumPlan<double, 3>> last_resort(
      const SumPlan<double, 3>& plan, const Options& options) const override {
    const Buffer<double> sources = callers_points(plan, plan.sources.points);
    const Buffer<double> targets = callers_points(plan, plan.targets().points);
    const auto view = [](const Buffer<double>& points) -> MatrixView<const double> {
      return {points.data(), 3, static_cast<std::ptrdiff_t>(points.size() / 3), 1, 3};
    };
    PointInput<double> input{view(sources), std::nullopt};
    if (!plan.settings.same_points) input.targets = view(targets);

    auto tree = std::make_unique<SumPlan<double, 3>>();
    tree->kernel = plan.kernel;
    tree->settings = plan.settings;
    tree->threads = plan.threads;
    Distribution<double, 3> alone;
    PyramidBuilder<double, 3> builder;
    const auto same_kernel = [&](int) { return plan.kernel; };
    const Planner<double, 3> planner{same_kernel, false,   nullptr, options,
                                     alone,       builder, *tree,   plan.threads};
    plan_tree_in_cell(planner, std::make_unique<PointsInCell>(options.lattice, input, plan.threads,
                                                              alone, [](std::span<MovedPoint>) {}));
    return tree;
  }

  std::size_t bytes() const override {
    return lists.sources.bytes() + lists.separate_targets.bytes();
  }

 private:
  FMM_COMPACT static Buffer<double> callers_points(const SumPlan<double, 3>& plan,
                                                   const PointSet<double, 3>& points) {
    Buffer<double> all(3 * std::size_t{points.size});
    for (std::size_t i = 0; i < all.size(); ++i) {
      all[i] = std::ldexp(points.at(points.places[i / 3])[i % 3], plan.settings.length_exponent);
    }
    return all;
  }
};

/// The plan and one gradient of the tree on a lattice, in the units of `ewald::Setting::cost`. To
/// fit it again, time evenly spread charges with a given `theta`, in cubes and in flat cells.
inline double periodic_tree_cost(const ewald::Job& job, double tolerance) {
  const double digits = std::max(2.0, -std::log10(tolerance));
  const double tiles = job.cell.volume() / std::pow(job.cell.side(0), 3);
  const double setup = 1e6 * digits * std::sqrt(std::min(tiles, 1e6));
  // A softened kernel or a Gaussian takes Taylor series there.
  const double series = job.kernel.softening() > 0 || job.kernel.is_gaussian() ? 3 : 1;
  return setup + series * (job.sources + job.targets) * 60 * std::pow(digits, 1.5);
}

/// Completes a plan that has begun in `in_cell` as a split sum, if that costs less than the tree.
FMM_COMPACT inline bool plan_split_sum(const Planner<double, 3>& planner,
                                       const PointsInCell& in_cell, SplitKernel kernel,
                                       double tree_surcharge) {
  SumPlan<double, 3>& plan = planner.plan;
  const PointInput<double>& input = in_cell.points();
  const int exponent = plan.settings.length_exponent;
  if (in_cell.cell().periods() < 3 || is_shaped(planner.options) || input.sources.cols == 0 ||
      input.target_count() == 0) {
    return false;
  }
  kernel.width = std::ldexp(kernel.width, -exponent);
  if (kernel.width == 0) kernel = {};
  const ewald::PeriodicCell cell(in_cell.cell(), exponent, in_cell.bounds().low);
  // The powers of such a width stay within the range of double. A core must lie within the cutoff.
  const double widest = kernel.is_gaussian() ? 0x1p50 : cell.side(0) / 4;
  if (kernel.width > 0 && !(kernel.width > 0x1p-50 && kernel.width < widest)) return false;

  auto split = std::make_shared<SplitPlan>();
  SplitLists& lists = split->lists;
  const auto sort = [&](MatrixView<const double> points, ewald::CellList& list,
                        Pyramid<double, 3>& to) {
    to.depth = 0;
    to.boxes.clear();
    list.sort(cell, points, exponent, planner.threads, to.points);
  };
  sort(input.sources, lists.sources, plan.sources);
  if (input.targets) sort(*input.targets, lists.separate_targets, plan.separate_targets);
  lists.job =
      ewald::job_of(kernel, lists.sources, input.targets ? lists.separate_targets : lists.sources,
                    points_of(plan.targets().points));
  ewald::Job job = lists.job;
  job.request.output = Output::gradient;
  // A split errs in proportion to the whole sum of a Gaussian, of which a narrow one leaves little.
  if (kernel.is_gaussian() && kernel.width < job.spacing(job.sources) / 2) return false;

  const double tolerance = plan.settings.tolerance;
  const ewald::ByOrder limits = job.usual_sizes(split_slack * accuracy_constants.aim * tolerance);
  ewald::Setting best = ewald::SettingSearch(job, limits, false).best();
  if (best.cost > ewald::least_mesh_cost) {
    const ewald::Setting mesh = ewald::SettingSearch(job, limits, true).best();
    if (mesh.cost < best.cost) best = mesh;
  }
  split->tree_cost = periodic_tree_cost(job, tolerance);
  if (!(best.cost < tree_surcharge * split->tree_cost)) return false;

  plan.method = method_of(best, kernel);
  plan.has_budget = true;
  plan.falls_fast = kernel.is_gaussian();
  plan.far_field = std::move(split);
  planner.draw(32);
  return true;
}

}  // namespace fmm::inline FMM_ABI::detail
