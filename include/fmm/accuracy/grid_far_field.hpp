// A wide Gaussian on one grid, which takes the place of all couplings.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <vector>

#include "fmm/accuracy/far_field.hpp"
#include "fmm/accuracy/moments.hpp"
#include "fmm/mesh/gaussian/grid.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The Gaussian's width and the extent of all points, in the plan's units.
template <int Dim>
struct GridShape {
  double width;
  Extent<Dim> extent;

  GaussGrid<Dim> grid(double precision, int derivatives) const {
    return {extent.low, extent.high, width, precision, derivatives};
  }
};

/// The error that the budgets allow one term of a grid, times width^k for its k-th derivative. The
/// errors of the terms add up at random, or else as the terms do.
template <int Dim>
class GridPrecision {
 public:
  /// The evaluation must outlive it.
  GridPrecision(const Evaluation<double, Dim>& evaluation, const Extent<Dim>& extent)
      : evaluation_(evaluation), extent_(extent) {
    const auto& channels = evaluation.request.channels;
    const double* strengths = evaluation.workspace.own.strengths.data();
    for (std::size_t column = 0; column < evaluation.budgets.size(); ++column) {
      squares_.push_back(
          sum_strengths(channels, strengths, {0, evaluation.plan->sources.points.blocks()})
              .squares);
      strengths += channels.strength_size * block_size<double>;
    }
  }

  /// About the share of the points that lie within this distance of one.
  double share_within(double width) const {
    double share = 1;
    for (int axis = 0; axis < Dim; ++axis)
      share *= std::min(1.0, 2 * width / (extent_.high[axis] - extent_.low[axis]));
    return share;
  }

  /// For an error that spreads over `width`, in a term of about this `size`.
  double operator()(double width, double size = 1) const {
    double precision = accuracy_constants.grid_precision * evaluation_.options.tolerance * size;
    for (std::size_t column = 0; column < squares_.size(); ++column) {
      const Budget& budget = evaluation_.budgets[column];
      const auto [charges, dipoles] = squares_[column];
      const double terms = std::sqrt(share_within(width) * (charges + dipoles / width / width));
      for (std::size_t output = 0; output < budget.size() && terms > 0; ++output) {
        precision =
            std::min(precision, accuracy_constants.grid_slack * budget.aim(output) *
                                    std::pow(width, budget.rows(output).derivatives) / terms);
      }
    }
    return precision * std::exp2(-2 * evaluation_.tighter);
  }

 private:
  const Evaluation<double, Dim>& evaluation_;
  Extent<Dim> extent_;
  std::vector<std::array<double, 2>> squares_;  // of each right-hand side
};

/// Adds all right-hand sides on a grid like `GaussGrid`.
template <class Grid, int Dim>
void add_on_grid(const Grid& grid, Evaluation<double, Dim>& evaluation) {
  const auto& channels = evaluation.request.channels;
  const auto& sources = evaluation.plan->sources.points;
  const auto& targets = evaluation.plan->targets().points;
  auto& workspace = evaluation.workspace;
  const Stopwatch watch(workspace.times.far);
  grid.add({sources.coordinates.data(), sources.blocks(), workspace.own.strengths.data(),
            channels.use.charges, channels.use.dipoles},
           {targets.coordinates.data(), targets.blocks(), workspace.outputs.data(),
            channels.use.derivatives, evaluation.request.asked.skips_value},
           channels.block_columns, evaluation.plan->threads);
}

template <int Dim>
class GridFarField final : public FarField {
 public:
  GridFarField(Evaluation<double, Dim>& evaluation, const GridShape<Dim>& shape)
      : evaluation_(evaluation), shape_(shape) {}

  Outcome add(int column, Report& /*report*/) override {
    if (column > 0) return {};
    constexpr Outcome out_of_reach{false, std::numeric_limits<double>::infinity()};
    const auto& channels = evaluation_.request.channels;
    const auto& sources = evaluation_.plan->sources.points;
    const auto& targets = evaluation_.plan->targets().points;
    const double precision = GridPrecision<Dim>(evaluation_, shape_.extent)(shape_.width);
    if (!(precision >= 1e-15)) return out_of_reach;
    const auto grid = shape_.grid(precision, channels.derivatives);
    if (std::isinf(grid.cost(sources.size, targets.size))) return out_of_reach;
    add_on_grid(grid, evaluation_);
    return {};
  }

 private:
  Evaluation<double, Dim>& evaluation_;
  GridShape<Dim> shape_;
};

template <int Dim>
class GridPlan final : public FarFieldPlan<double, Dim> {
 public:
  explicit GridPlan(const GridShape<Dim>& shape) : shape_(shape) {}

  std::unique_ptr<FarField> far_field(Evaluation<double, Dim>& evaluation) const override {
    return std::make_unique<GridFarField<Dim>>(evaluation, shape_);
  }

 private:
  GridShape<Dim> shape_;
};

}  // namespace fmm::inline FMM_ABI::detail
