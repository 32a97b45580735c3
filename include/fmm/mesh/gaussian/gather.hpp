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

/// For each derivative along the axes of the grid and each point, a vector whose lanes add up to
/// it.
using LaneSums = std::array<std::array<Vector, vector_size>, multi_index_count(3, 2)>;

/// Contracts the grid with the windows of a vector of points: along axis 1, then 2, then 0.
template <int Derivatives>
void gather_vector(const Layout& layout, const std::array<Window, 3>& windows, const double* grid,
                   LaneSums& sums) {
  constexpr int across = multi_index_count(2, Derivatives);
  constexpr int outputs = multi_index_count(3, Derivatives);
  const Window& x = windows[0];
  const Window& y = windows[1];
  const Window& z = windows[2];
  const std::ptrdiff_t row_stride = layout.row_stride();
  const std::ptrdiff_t plane_stride = layout.plane_stride();
  for (int p = 0; p < vector_size; ++p) {
    const double* corner = grid + x.cell(p) + y.cell(p) * row_stride + z.cell(p) * plane_stride;
    for (int c = 0; c < outputs; ++c) sums[c][p] = 0.0;
    for (int i = 0; i < layout.axes[0].width; i += vector_size) {
      std::array<Vector, across> line;
      unroll<across>([&](auto c) { line[c] = 0.0; });
      for (int k = 0; k < layout.axes[2].width; ++k) {
        std::array<Vector, Derivatives + 1> in_plane;
        unroll<Derivatives + 1>([&](auto b) { in_plane[b] = 0.0; });
        for (int j = 0; j < layout.axes[1].width; ++j) {
          const Vector row = load(corner + i + j * row_stride + k * plane_stride);
          unroll<Derivatives + 1>(
              [&](auto b) { in_plane[b] = add_product(in_plane[b], row, Vector(y.at(b, j, p))); });
        }
        unroll<across>([&](auto c) {
          constexpr auto orders = exponents_of<2>(decltype(c)::value);
          line[c] = add_product(line[c], in_plane[orders[0]], Vector(z.at(orders[1], k, p)));
        });
      }
      unroll<outputs>([&](auto c) {
        constexpr auto orders = exponents_of<3>(decltype(c)::value);
        constexpr int rest = multi_index<2>({orders[1], orders[2]});
        sums[c][p] = add_product(sums[c][p], line[rest], x.along(orders[0], i, p));
      });
    }
  }
}

/// Adds the grid's interpolant and its derivatives to the outputs of some blocks of targets.
template <int Dim>
void gather(const Layout& layout, const double* grid, const GaussTargets& targets, Column column,
            BlockRange blocks) {
  constexpr std::size_t block = block_size<double>;
  const auto gather_points =
      std::array{&gather_vector<0>, &gather_vector<1>, &gather_vector<2>}[targets.derivatives];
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
  LaneSums sums;
  for (std::size_t i = blocks.begin * block; i < blocks.end * block; i += vector_size) {
    evaluate_windows<Dim>(layout, targets.coordinates, i, targets.derivatives, windows);
    gather_points(layout, windows, grid, sums);
    double* to = targets.outputs + column.offset(i, outputs);
    for (int c = 0; c < outputs; ++c) add_to(to + c * block, sum_lanes(sums[on_grid[c]]));
  }
}

}  // namespace gauss
}  // namespace fmm::inline FMM_ABI::detail
