// From the sources to the grid.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "fmm/core/buffer.hpp"
#include "fmm/core/points.hpp"
#include "fmm/core/threads.hpp"
#include "fmm/mesh/gaussian/layout.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Sources in the blocked layout of `PointSet`. For each column a point has its charge and then its
/// dipole, as far as present.
struct GaussSources {
  const double* coordinates = nullptr;
  Index blocks = 0;
  const double* strengths = nullptr;
  bool charges = true;
  bool dipoles = false;
};

namespace gauss {

/// The windows of the vector of points that starts at point `i`, with axis 0 transposed.
template <int Dim>
void evaluate_windows(const Layout& layout, const double* coordinates, std::size_t i,
                      int derivatives, std::array<Window, 3>& windows) {
  for (int a = 0; a < Dim; ++a) {
    const Axis& axis = layout.axes[a];
    windows[a].evaluate(axis, load_coordinate<Dim>(coordinates, axis.coordinate, i), derivatives);
  }
  windows[0].transpose_weights(layout.axes[0].width, derivatives);
}

/// Sets one slab of the grid to what some blocks of sources spread on it.
template <int Dim>
void spread_slab(const Layout& layout, const GaussSources& sources, Column column,
                 BlockRange blocks, Slab slab, double* grid) {
  constexpr std::size_t block = block_size<double>;
  for (std::ptrdiff_t k = 0; k < layout.nodes(2); ++k) {
    std::fill_n(grid + k * layout.plane_stride() + slab.begin * layout.row_stride(),
                (slab.end - slab.begin) * layout.row_stride(), 0.0);
  }
  const Axis& cut = layout.axes[1];
  const int charges = sources.charges ? 1 : 0;
  const int dipoles = sources.dipoles ? 1 : 0;
  const auto spread_points =
      sources.dipoles ? spread_vector<true, double> : spread_vector<false, double>;
  std::array<Window, 3> windows;
  const Stencil<double> stencil = layout.stencil(windows);
  GridStrengths<double> strengths{};
  for (std::size_t i = blocks.begin * block; i < blocks.end * block; i += vector_size) {
    const Vector rows = cells_of(cut, load_coordinate<Dim>(sources.coordinates, cut.coordinate, i));
    if (smallest_lane(rows) >= slab.end || largest_lane(rows) + cut.width <= slab.begin) continue;
    evaluate_windows<Dim>(layout, sources.coordinates, i, dipoles, windows);
    const double* from = sources.strengths + column.offset(i, charges + Dim * dipoles);
    if (sources.charges) load(from).store_unaligned(strengths[0].data());
    for (int a = 0; a < Dim * dipoles; ++a) {
      load(from + (charges + layout.axes[a].coordinate) * block)
          .store_unaligned(strengths[a + 1].data());
    }
    spread_points(stencil, strengths, slab, {0, layout.nodes(2)}, grid);
  }
}

/// Makes the start of `grid` the spread sources. A small grid has a copy for each run of sources,
/// which also keeps the rounding of long sums low. A large one is cut into slabs. Either way each
/// node adds its terms in an order that does not depend on the threads.
template <int Dim>
void spread(const Layout& layout, const GaussSources& sources, Column column, int threads,
            Buffer<double>& grid) {
  const std::ptrdiff_t size = layout.size();
  const std::ptrdiff_t blocks = sources.blocks;
  const std::ptrdiff_t rows = layout.plane_stride() / layout.row_stride();
  // The copies take at most two doubles a source.
  const std::ptrdiff_t copies =
      std::max<std::ptrdiff_t>(1, std::min(blocks / 32, 2 * blocks * block_size<double> / size));
  const std::ptrdiff_t slabs =
      std::clamp<std::ptrdiff_t>(ceil_div<std::ptrdiff_t>(4 * threads - 4, copies), 1,
                                 std::max<std::ptrdiff_t>(1, rows / (2 * layout.axes[1].width)));
  double* data = grid.reset(copies * size);
  parallel_for(copies * slabs, threads, [&](std::ptrdiff_t task, int) {
    const std::ptrdiff_t copy = task / slabs;
    const std::ptrdiff_t slab = task % slabs;
    const BlockRange run{static_cast<Index>(blocks * copy / copies),
                         static_cast<Index>(blocks * (copy + 1) / copies)};
    spread_slab<Dim>(layout, sources, column, run, {rows * slab / slabs, rows * (slab + 1) / slabs},
                     data + copy * size);
  });
  parallel_ranges(size, 4096, threads, [&](std::size_t begin, std::size_t end, int) {
    for (std::ptrdiff_t gap = 1; gap < copies; gap *= 2) {
      for (std::ptrdiff_t copy = 0; copy + gap < copies; copy += 2 * gap) {
        for (std::size_t i = begin; i < end; i += vector_size) {
          add_to(data + copy * size + i, load(data + (copy + gap) * size + i));
        }
      }
    }
  });
}

}  // namespace gauss
}  // namespace fmm::inline FMM_ABI::detail
