// A Matérn kernel in space, as Gaussians on one grid and the rest between near leaves. That takes
// the place of all couplings where the points fill their bounding box about evenly.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <utility>

#include "fmm/accuracy/grid_far_field.hpp"
#include "fmm/mesh/matern/mixture_grid.hpp"
#include "fmm/passes/near_field.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Calls visit(leaf, blocks) in order for the source leaves under `index` that come within `cutoff`
/// of `target`. In a mutual plan it skips those before the target.
template <int Dim, class Visit>
void for_each_leaf_within(const Plan<double, Dim>& plan, const Box<Dim>& target, double cutoff,
                          Visit& visit, Index index = 1) {
  const Box<Dim>& box = plan.sources.boxes[index];
  if (plan.mutual() && box.blocks.end <= target.blocks.begin) return;
  double squared = 0;
  for (int axis = 0; axis < Dim; ++axis) {
    const double gap = std::abs(box.centre[axis] - target.centre[axis]) - box.half_sides[axis] -
                       target.half_sides[axis];
    squared += gap > 0 ? gap * gap : 0;
  }
  if (squared > cutoff * cutoff) return;
  if (box.is_leaf()) return visit(index - plan.sources.first_leaf(), box.blocks);
  for_each_leaf_within(plan, target, cutoff, visit, box.child);
  for_each_leaf_within(plan, target, cutoff, visit, box.child + 1);
}

template <int Dim>
class MaternFarField;

template <int Dim>
class MaternPlan final : public FarFieldPlan<double, Dim> {
 public:
  struct Choice {
    matern::Split split;
    matern::MixtureGrid<Dim> grid;
    double cost;  ///< in the units of a grid's cost
  };

  /// The extent is in the plan's units.
  MaternPlan(matern::Shape shape, const Extent<Dim>& extent) : shape_(shape), extent_(extent) {}

  /// A test that needs no pyramids. A kernel that is longer has Taylor series of low order, and one
  /// that is shorter has few far pairs.
  bool may_suit(double points) const {
    const double lengths = shape_.kappa * extent_.diameter();
    return lengths > accuracy_constants.matern_fewest_lengths &&
           lengths < 5 * std::pow(points, 1.0 / Dim);
  }

  int leaf_size() const override { return 32; }

  bool suits(const Plan<double, Dim>& plan) const override {
    return cheapest(
               plan, 0, [&](double) { return plan.settings.tolerance / 4; }, 1)
        .has_value();
  }

  std::unique_ptr<FarField> far_field(Evaluation<double, Dim>& evaluation) const override {
    return std::make_unique<MaternFarField<Dim>>(evaluation, *this);
  }

  const Extent<Dim>& extent() const { return extent_; }
  double kappa() const { return shape_.kappa; }

  /// None if it would cost `excuse` times as much as the multipole method is likely to.
  FMM_COMPACT std::optional<Choice> cheapest(const Plan<double, Dim>& plan, int derivatives,
                                             matern::Precision precision, double excuse) const {
    const double sources = plan.sources.points.size;
    const double targets = plan.targets().points.size;
    const double digits = -std::log10(plan.settings.tolerance);
    double least =
        excuse * accuracy_constants.matern_tree_cost * digits * digits * (sources + targets);
    std::optional<Choice> best;
    // From about a quarter of the points' spacing, the grid gets cheaper and the pairs dearer.
    const double diameter = extent_.diameter();
    for (double h = diameter / std::pow(std::max(sources, targets), 1.0 / Dim) / 6; h < diameter;
         h *= 1.15) {
      if (!(std::min(precision(h), precision(diameter)) >= 1e-15)) continue;
      matern::Split split(shape_, h, diameter, derivatives, precision);
      const double near = accuracy_constants.matern_pair_cost * (1 + 0.5 * derivatives) *
                          near_pairs(plan, split.cutoff());
      if (near >= least) break;
      matern::MixtureGrid<Dim> grid(split.terms(), extent_, derivatives, sources, targets);
      if (!(near + grid.cost() < least)) continue;
      least = near + grid.cost();
      best = {std::move(split), std::move(grid), least};
    }
    return best;
  }

 private:
  // From a sample of the target leaves.
  static double near_pairs(const Plan<double, Dim>& plan, double cutoff) {
    const Pyramid<double, Dim>& targets = plan.targets();
    const Index stride = targets.first_leaf() / 64 | 1;
    double block_pairs = 0;
    for (Index leaf = stride / 2; leaf < targets.first_leaf(); leaf += stride) {
      const Box<Dim>& target = targets.boxes[targets.first_leaf() + leaf];
      auto count = [&](Index, BlockRange blocks) {
        block_pairs += 1.0 * blocks.size() * target.blocks.size();
      };
      for_each_leaf_within(plan, target, cutoff, count);
    }
    return block_pairs * stride * block_size<double> * block_size<double>;
  }

  matern::Shape shape_;
  Extent<Dim> extent_;
};

template <int Dim>
class MaternFarField final : public FarField {
 public:
  /// Both must outlive it.
  MaternFarField(Evaluation<double, Dim>& evaluation, const MaternPlan<Dim>& planned)
      : evaluation_(evaluation), planned_(planned) {}

  FMM_COMPACT Outcome add(int column, Report& /*report*/) override {
    if (column > 0) return {};
    const Plan<double, Dim>& plan = *evaluation_.plan;
    const int derivatives = evaluation_.request.channels.derivatives;
    const GridPrecision<Dim> of_grid(evaluation_, planned_.extent());
    // The kernel's own derivatives are powers of κ, and not of 1/h. And an error that reaches
    // further than the kernel does meets more strengths, which may all have one sign.
    const double kappa = planned_.kappa();
    const auto precision = [&](double h) {
      const double met = of_grid.share_within(std::min(h, 1.5 / kappa)) / of_grid.share_within(h);
      return of_grid(h, met * std::pow(std::min(kappa * h, 1.0), derivatives));
    };
    // The multipole method would pay more for derivatives and for cancellation too.
    const auto choice = planned_.cheapest(plan, derivatives, precision, 8);
    if (!choice) return {false, std::numeric_limits<double>::infinity()};
    add_short_range(choice->split);
    add_on_grid(choice->grid, evaluation_);
    return {};
  }

 private:
  void add_short_range(const matern::Split& split) const {
    const Plan<double, Dim>& plan = *evaluation_.plan;
    auto& workspace = evaluation_.workspace;
    const Stopwatch watch(workspace.times.near);
    const Box<Dim>* leaves = &plan.targets().boxes[plan.targets().first_leaf()];
    NearSchedule schedule;
    schedule.build(
        plan.targets().first_leaf(), [&](Index leaf) { return leaves[leaf].blocks; },
        [&](Index leaf, auto visit) {
          for_each_leaf_within(plan, leaves[leaf], split.cutoff(), visit);
        },
        plan.mutual(), plan.threads);
    const SmoothPart smooth = split.smooth_part();
    const NearData<double> data =
        near_data(plan, evaluation_.request, {exact_steps<double>}, plan.sources.points.arrays(),
                  workspace.own.strengths.data(), workspace.outputs.data());
    schedule.run(plan.threads, [&](BlockRange targets, std::span<const BlockRange> runs) {
      evaluation_.request.add_short_range(smooth, plan.mutual(), data, targets, runs);
      Watch::poll();
    });
  }

  Evaluation<double, Dim>& evaluation_;
  const MaternPlan<Dim>& planned_;
};

}  // namespace fmm::inline FMM_ABI::detail
