// One axis of the grid, and the weights W that tie points to its nodes.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "fmm/mesh/gaussian/bounds.hpp"
#include "fmm/mesh/window.hpp"

namespace fmm::inline FMM_ABI::detail::gauss {

using Vector = Simd<double>;
inline constexpr int vector_size = lanes<double>;

/// A point in cell c has weights at the nodes c to c + width − 1. A series has one cell, and its
/// terms are the nodes. The default is the third axis of a plane.
struct Axis {
  int coordinate = -1;  ///< which coordinate of the points, if any
  bool splines = false;
  int width = 1;
  int reach = 0;          ///< K has 2 · reach + 1 taps
  double origin = 0;      ///< subtracted from the coordinates
  double unit = 1;        ///< the spacing of the splines, or h for a series
  double first_cell = 0;  ///< in units from the origin
  double cells = 1;

  double nodes() const { return cells + width - 1; }
};

/// B-splines at most `spacing` apart. The origin is 0 or subtracts exactly, and multiples of the
/// unit are exact, so a point's place in its cell has every digit however long the axis is.
inline Axis spline_axis(int coordinate, double low, double high, int width, double spacing) {
  Axis axis{.coordinate = coordinate, .splines = true, .width = width};
  axis.origin = std::abs(low) > 2 * (high - low) ? low : 0;
  axis.unit = static_cast<float>(std::scalbn(spacing, -std::ilogb(spacing)) * (1 - 0x1p-23));
  axis.unit = std::scalbn(axis.unit, std::ilogb(spacing));
  axis.first_cell = std::floor((low - axis.origin) / axis.unit);
  axis.cells = std::floor((high - axis.origin) / axis.unit) - axis.first_cell + 1;
  return axis;
}

/// The cells of points at `x`.
inline Vector cells_of(const Axis& axis, Vector x) {
  if (!axis.splines) return Vector(0.0);
  const Vector cell = xsimd::floor((x - axis.origin) / axis.unit) - axis.first_cell;
  return xsimd::min(xsimd::max(cell, Vector(0.0)), Vector(axis.cells - 1));
}

/// The weights of a vector of points on one axis.
class Window : public detail::Window<double> {
 public:
  /// The window of an axis without a coordinate.
  Window() { weights[0][0] = 1.0; }

  void evaluate(const Axis& axis, Vector x, int derivatives) {
    const Vector cell = cells_of(axis, x);
    cell.store_unaligned(cells.data());
    x -= axis.origin;
    if (axis.splines) {
      const Vector fraction = (x - (cell + axis.first_cell) * axis.unit) / axis.unit;
      evaluate_splines(axis.width, fraction, 1 / axis.unit, derivatives);
    } else {
      evaluate_series(axis.width, x / axis.unit, 1 / axis.unit, derivatives);
    }
  }

 private:
  // De Boor's recurrence, for (order − 1)! times the splines. Derivative a is the a-th difference
  // of the splines of order width − a.
  void evaluate_splines(int width, Vector fraction, double inverse_unit, int derivatives) {
    auto& values = weights[0];
    values[0] = 1.0;
    double factorial = 1;
    for (int order = 2; order <= width; ++order) {
      Vector below(0.0);
      for (int j = 0; j < order - 1; ++j) {
        const Vector here = values[j];
        values[j] = add_product((fraction + (order - 1.0 - j)) * below, j + 1.0 - fraction, here);
        below = here;
      }
      values[order - 1] = fraction * below;
      factorial *= order - 1;
      const int a = width - order;
      if (a > derivatives) continue;
      auto& to = weights[a];
      for (int j = 0; j < order; ++j) to[j] = values[j] * (1 / factorial);
      for (int last = order; last < width; ++last) {
        to[last] = to[last - 1] * inverse_unit;
        for (int j = last - 1; j > 0; --j) to[j] = (to[j - 1] - to[j]) * inverse_unit;
        to[0] *= -inverse_unit;
      }
    }
  }

  // The terms of `series_width`.
  void evaluate_series(int width, Vector x, double inverse_unit, int derivatives) {
    static const auto roots = [] {
      std::array<double, max_width + 2> table;
      for (int n = 0; n < max_width + 2; ++n) table[n] = std::sqrt(n);
      return table;
    }();
    weights[0][0] = xsimd::exp(x * x * -0.5);
    for (int n = 1; n < width + derivatives; ++n) {
      weights[0][n] = weights[0][n - 1] * (x * (1 / roots[n]));
    }
    for (int a = 1; a <= derivatives; ++a) {
      const auto& from = weights[a - 1];
      for (int n = 0; n < width + derivatives - a; ++n) {
        weights[a][n] =
            (from[std::max(n - 1, 0)] * roots[n] - from[n + 1] * roots[n + 1]) * inverse_unit;
      }
    }
  }
};

}  // namespace fmm::inline FMM_ABI::detail::gauss
