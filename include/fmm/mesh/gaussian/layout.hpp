// The shape of the grid in memory, and what a transform on it costs.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include "fmm/mesh/gaussian/axis.hpp"
#include "fmm/mesh/stencil.hpp"

namespace fmm::inline FMM_ABI::detail::gauss {

/// Nodes are adjacent along axis 0, rows along axis 1, and planes along axis 2.
struct Layout {
  std::array<Axis, 3> axes;

  Stencil<double> stencil(const std::array<Window, 3>& windows) const {
    return {windows[0],   windows[1],    windows[2], {axes[0].width, axes[1].width, axes[2].width},
            row_stride(), plane_stride()};
  }

  std::ptrdiff_t row_stride() const {
    return padded_row<double>(static_cast<std::ptrdiff_t>(axes[0].cells), axes[0].width);
  }
  std::ptrdiff_t plane_stride() const { return row_stride() * (nodes(1) | 1); }
  std::ptrdiff_t size() const { return plane_stride() * nodes(2); }
  std::ptrdiff_t nodes(int axis) const { return static_cast<std::ptrdiff_t>(axes[axis].nodes()); }

  /// Whether the grid takes at most this many doubles. Ask this first: the sizes above can
  /// overflow.
  bool fits(double doubles) const {
    return axes[0].nodes() * axes[1].nodes() * axes[2].nodes() <= doubles &&
           static_cast<double>(size()) <= doubles;
  }

  /// The time of one transform in AVX-512 instructions. To fit the constants again, time the passes
  /// on uniform points for several h and precisions, in units of 8/45 of a direct Gaussian pair.
  double cost(double sources, double targets, int derivatives) const {
    constexpr double per_call = 1e5;
    constexpr double per_window = 20;   // a point and axis
    constexpr double per_spread = 4;    // a source and vector of nodes
    constexpr double per_gather = 2.5;  // a target and vector of nodes
    constexpr double per_line = 60;     // a cache line of the grid and pass over it
    constexpr double per_tap = 1.5;     // a cache line of the grid
    const double lines = static_cast<double>(size()) / block_size<double>;
    double per_point = 0;
    double on_grid = per_line * lines;
    for (const Axis& axis : axes) {
      if (axis.coordinate >= 0) per_point += per_window + axis.width * axis.width / 4.0;
      if (axis.splines) on_grid += lines * (per_line + per_tap * (2 * axis.reach + 1));
    }
    // Each loop over rows costs as much as a few more of them.
    const double vectors = 1.0 * round_up(axes[0].width, vector_size) / block_size<double> *
                           (axes[1].width + 2) * axes[2].width;
    return per_call + on_grid + sources * (per_point + per_spread * vectors) +
           targets * (per_point + per_gather * vectors) * (1 + 0.3 * derivatives);
  }
};

}  // namespace fmm::inline FMM_ABI::detail::gauss
