// Spreads a vector of points on a grid, and gathers from it, by the product of three windows.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "fmm/core/multi_index.hpp"
#include "fmm/mesh/window.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Nodes are adjacent along axis 0, rows along axis 1, and planes along axis 2.
template <class Real>
struct Stencil {
  const Window<Real>& x;  ///< transposed
  const Window<Real>& y;
  const Window<Real>& z;
  std::array<int, 3> widths;
  std::ptrdiff_t row_stride;
  std::ptrdiff_t plane_stride;

  std::ptrdiff_t corner(int point) const {
    return x.cell(point) + y.cell(point) * row_stride + z.cell(point) * plane_stride;
  }
};

/// Room for `cells` and whole rows of weights, in an odd number of cache lines. With an odd number
/// of rows too, the rows that one point touches fall in different sets of the cache.
template <class Real>
std::ptrdiff_t padded_row(std::ptrdiff_t cells, int width) {
  return (ceil_div(cells - 1 + round_up(width, 8), block_size<Real>) | 1) * block_size<Real>;
}

/// The rows or planes that one task may write.
struct Slab {
  std::ptrdiff_t begin;
  std::ptrdiff_t end;

  /// Those of a window that starts at `cell`, counted from there.
  std::array<int, 2> part_of(int cell, int width) const {
    return {static_cast<int>(std::max<std::ptrdiff_t>(begin - cell, 0)),
            static_cast<int>(std::min<std::ptrdiff_t>(end - cell, width))};
  }
};

/// One point's weights along axis 1. If their `Width` is not 0 they stay in registers, which halves
/// the time of a narrow window.
template <class Real, int Width, int Derivatives>
class RowWeights {
 public:
  RowWeights(const Window<Real>& window, int point) : window_(window), point_(point) {
    FMM_UNROLLED
    for (int b = 0; b <= Derivatives; ++b) {
      FMM_UNROLLED
      for (int j = 0; j < Width; ++j) kept_[b][j] = window.at(b, j, point);
    }
  }

  Real at(int derivative, int j) const {
    return Width > 0 ? kept_[derivative][j] : window_.at(derivative, j, point_);
  }

  template <class Visit>
  [[gnu::always_inline]] static void for_each(int begin, int end, Visit visit) {
    if constexpr (Width > 0) {
      FMM_UNROLLED
      for (int j = 0; j < Width; ++j) visit(j);
    } else {
      for (int j = begin; j < end; ++j) visit(j);
    }
  }

 private:
  const Window<Real>& window_;
  int point_;
  std::array<std::array<Real, std::max(Width, 1)>, Derivatives + 1> kept_{};
};

/// For each point: q, and v along the axes of the grid.
template <class Real>
using GridStrengths = std::array<std::array<Real, lanes<Real>>, 4>;

/// Adds q W + v · ∇W. With a `Width`, all rows are written.
template <bool Dipoles, class Real, int Width = 0>
void spread_vector(const Stencil<Real>& stencil, const GridStrengths<Real>& strengths, Slab rows,
                   Slab planes, Real* grid) {
  const Window<Real>& x = stencil.x;
  const Window<Real>& y = stencil.y;
  const Window<Real>& z = stencil.z;
  const std::array<int, 3> widths = stencil.widths;
  const std::ptrdiff_t row_stride = stencil.row_stride;
  const std::ptrdiff_t plane_stride = stencil.plane_stride;
  for (int p = 0; p < lanes<Real>; ++p) {
    const auto [first_row, end_row] = rows.part_of(y.cell(p), widths[1]);
    const RowWeights<Real, Width, Dipoles ? 1 : 0> across(y, p);
    const auto [first_plane, end_plane] = planes.part_of(z.cell(p), widths[2]);
    Real* corner = grid + stencil.corner(p);
    for (int i = 0; i < widths[0]; i += row_size<Real>) {
      const Row<Real> weights = x.along(0, i, p);
      Row<Real> line = weights * strengths[0][p];
      if constexpr (Dipoles) line += x.along(1, i, p) * strengths[1][p];
      for (int k = first_plane; k < end_plane; ++k) {
        Row<Real> even = line * z.at(0, k, p);  // multiplies W of axis 1, and `odd` its derivative
        if constexpr (Dipoles) even += weights * (strengths[3][p] * z.at(1, k, p));
        const Row<Real> odd = weights * (strengths[2][p] * z.at(0, k, p));
        Real* plane = corner + i + k * plane_stride;
        across.for_each(first_row, end_row, [&](int j) {
          Row<Real> sum = load_row(plane + j * row_stride) + even * across.at(0, j);
          if constexpr (Dipoles) sum += odd * across.at(1, j);
          store_row(plane + j * row_stride, sum);
        });
      }
    }
  }
}

/// For each derivative along the axes of the grid and each point, a vector whose lanes add up to
/// it. Lanes beyond a row are not written.
template <class Real>
using LaneSums = std::array<std::array<Simd<Real>, lanes<Real>>, multi_index_count(3, 2)>;

/// Contracts the grid with the windows: along axis 1, then 2, then 0.
template <int Derivatives, class Real, int Width = 0>
void gather_vector(const Stencil<Real>& stencil, const Real* grid, LaneSums<Real>& sums) {
  constexpr int across = multi_index_count(2, Derivatives);
  constexpr int outputs = multi_index_count(3, Derivatives);
  const Window<Real>& x = stencil.x;
  const Window<Real>& y = stencil.y;
  const Window<Real>& z = stencil.z;
  const std::array<int, 3> widths = stencil.widths;
  for (int p = 0; p < lanes<Real>; ++p) {
    const Real* corner = grid + stencil.corner(p);
    const RowWeights<Real, Width, Derivatives> weights(y, p);
    std::array<Row<Real>, outputs> totals{};
    for (int i = 0; i < widths[0]; i += row_size<Real>) {
      std::array<Row<Real>, across> line{};
      for (int k = 0; k < widths[2]; ++k) {
        std::array<Row<Real>, Derivatives + 1> in_plane{};
        const Real* plane = corner + i + k * stencil.plane_stride;
        weights.for_each(0, widths[1], [&](int j) {
          const Row<Real> row = load_row(plane + j * stencil.row_stride);
          FMM_UNROLLED
          for (int b = 0; b <= Derivatives; ++b) in_plane[b] += row * weights.at(b, j);
        });
        unroll<across>([&](auto c) {
          constexpr auto orders = exponents_of<2>(decltype(c)::value);
          line[c] += in_plane[orders[0]] * z.at(orders[1], k, p);
        });
      }
      unroll<outputs>([&](auto c) {
        constexpr auto orders = exponents_of<3>(decltype(c)::value);
        constexpr int rest = multi_index<2>({orders[1], orders[2]});
        totals[c] += line[rest] * x.along(orders[0], i, p);
      });
    }
    FMM_UNROLLED
    for (int c = 0; c < outputs; ++c) store_row(reinterpret_cast<Real*>(&sums[c][p]), totals[c]);
  }
}

}  // namespace fmm::inline FMM_ABI::detail
