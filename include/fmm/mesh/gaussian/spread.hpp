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

/// One right-hand side of several.
struct Column {
  int index;
  int count;

  /// Where point `i` has the first of its `components` numbers for this column.
  std::size_t offset(std::size_t i, std::size_t components) const {
    return blocked_offset<double>(i, components * count) + index * components * block_size<double>;
  }
};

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

/// The rows that one task may write, in every plane.
struct Slab {
  std::ptrdiff_t begin;
  std::ptrdiff_t end;
};

/// Adds q W + v · ∇W of a vector of points. `strengths` are q, and v along the axes of the grid.
template <bool Dipoles>
void spread_vector(const Layout& layout, const std::array<Window, 3>& windows,
                   const std::array<std::array<double, vector_size>, 4>& strengths, Slab slab,
                   double* grid) {
  const auto& [x, y, z] = windows;
  const std::array widths{layout.axes[0].width, layout.axes[1].width, layout.axes[2].width};
  const std::ptrdiff_t row_stride = layout.row_stride();
  const std::ptrdiff_t plane_stride = layout.plane_stride();
  for (int p = 0; p < vector_size; ++p) {
    const int begin = std::max<std::ptrdiff_t>(slab.begin - y.cell(p), 0);
    const int end = std::min<std::ptrdiff_t>(slab.end - y.cell(p), widths[1]);
    double* corner = grid + x.cell(p) + y.cell(p) * row_stride + z.cell(p) * plane_stride;
    for (int i = 0; i < widths[0]; i += vector_size) {
      const Vector weights = x.along(0, i, p);
      Vector line = weights * strengths[0][p];
      if constexpr (Dipoles) line = add_product(line, x.along(1, i, p), Vector(strengths[1][p]));
      for (int k = 0; k < widths[2]; ++k) {
        Vector even = line * z.at(0, k, p);  // multiplies W of axis 1, and `odd` its derivative
        if constexpr (Dipoles) {
          even = add_product(even, weights, Vector(strengths[3][p] * z.at(1, k, p)));
        }
        const Vector odd = weights * (strengths[2][p] * z.at(0, k, p));
        double* plane = corner + i + k * plane_stride;
        for (int j = begin; j < end; ++j) {
          Vector sum = add_product(load(plane + j * row_stride), even, Vector(y.at(0, j, p)));
          if constexpr (Dipoles) sum = add_product(sum, odd, Vector(y.at(1, j, p)));
          sum.store_unaligned(plane + j * row_stride);
        }
      }
    }
  }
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
  const auto spread_points = sources.dipoles ? spread_vector<true> : spread_vector<false>;
  std::array<Window, 3> windows;
  std::array<std::array<double, vector_size>, 4> strengths{};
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
    spread_points(layout, windows, strengths, slab, grid);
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
