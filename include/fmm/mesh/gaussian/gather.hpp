// From the grid to the targets.
#pragma once

#include <array>
#include <cstddef>

#include "fmm/core/multi_index.hpp"
#include "fmm/core/points.hpp"
#include "fmm/mesh/gaussian/spread.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Targets in the blocked layout of `PointSet`. For each column a point has its value, unless that
/// is skipped, and then its derivatives, numbered as in multi_index.hpp.
struct GaussTargets {
  const double* coordinates = nullptr;
  Index blocks = 0;
  double* outputs = nullptr;
  int derivatives = 0;  ///< at most 2
  bool skips_value = false;
};

namespace gauss {

/// Adds the grid's interpolant and its derivatives to the outputs of some blocks of targets.
template <int Dim>
void gather(const Layout& layout, const double* grid, const GaussTargets& targets, Column column,
            BlockRange blocks) {
  constexpr std::size_t block = block_size<double>;
  const auto gather_points = std::array{&gather_vector<0, double>, &gather_vector<1, double>,
                                        &gather_vector<2, double>}[targets.derivatives];
  const int skipped = targets.skips_value ? 1 : 0;
  const int outputs = multi_index_count(Dim, targets.derivatives) - skipped;
  std::array<int, multi_index_count(Dim, 2)> on_grid{};  // each output's number in `LaneSums`
  for (int c = 0; c < outputs; ++c) {
    std::array<int, 3> orders{};
    for (int a = 0; a < Dim; ++a) {
      orders[a] = exponents_of<Dim>(c + skipped)[layout.axes[a].coordinate];
    }
    on_grid[c] = multi_index<3>(orders);
  }
  std::array<Window, 3> windows;
  const Stencil<double> stencil = layout.stencil(windows);
  LaneSums<double> sums;
  for (std::size_t i = blocks.begin * block; i < blocks.end * block; i += vector_size) {
    evaluate_windows<Dim>(layout, targets.coordinates, i, targets.derivatives, windows);
    gather_points(stencil, grid, sums);
    double* to = targets.outputs + column.offset(i, outputs);
    for (int c = 0; c < outputs; ++c) add_to(to + c * block, sum_lanes(sums[on_grid[c]]));
  }
}

}  // namespace gauss
}  // namespace fmm::inline FMM_ABI::detail
