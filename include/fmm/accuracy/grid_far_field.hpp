// A wide Gaussian on one grid, which takes the place of all couplings.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>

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
    auto& workspace = evaluation_.workspace;
    const double precision = precision_needed();
    if (!(precision >= 1e-15)) return out_of_reach;
    const auto grid = shape_.grid(precision, channels.derivatives);
    if (std::isinf(grid.cost(sources.size, targets.size))) return out_of_reach;

    const Stopwatch watch(workspace.times.far);
    grid.add({sources.coordinates.data(), sources.blocks(), workspace.own.strengths.data(),
              channels.use.charges, channels.use.dipoles},
             {targets.coordinates.data(), targets.blocks(), workspace.outputs.data(),
              channels.use.derivatives, evaluation_.request.asked.skips_value},
             channels.block_columns, evaluation_.plan->threads);
    return {};
  }

 private:
  // The errors of the terms add up at random, or else as the terms do.
  double precision_needed() const {
    const auto& channels = evaluation_.request.channels;
    const double width = shape_.width;
    double share_within_width = 1;
    for (int axis = 0; axis < Dim; ++axis) {
      share_within_width *=
          std::min(1.0, 2 * width / (shape_.extent.high[axis] - shape_.extent.low[axis]));
    }
    double precision = accuracy_constants.grid_precision * evaluation_.options.tolerance;
    const double* strengths = evaluation_.workspace.own.strengths.data();
    for (const Budget& budget : evaluation_.budgets) {
      const auto squares =
          sum_strengths(channels, strengths, {0, evaluation_.plan->sources.points.blocks()})
              .squares;
      const double terms =
          std::sqrt(share_within_width * (squares[0] + squares[1] / width / width));
      for (std::size_t output = 0; output < budget.size() && terms > 0; ++output) {
        precision =
            std::min(precision, accuracy_constants.grid_slack * budget.aim(output) *
                                    std::pow(width, budget.rows(output).derivatives) / terms);
      }
      strengths += channels.strength_size * block_size<double>;
    }
    return precision * std::exp2(-2 * evaluation_.tighter);
  }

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
