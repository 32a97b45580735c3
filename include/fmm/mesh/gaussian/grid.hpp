// The fast Gauss transform on one tensor grid: spread, convolve along each axis, gather.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

#include "fmm/core/errors.hpp"
#include "fmm/mesh/gaussian/convolve.hpp"
#include "fmm/mesh/gaussian/gather.hpp"
#include "fmm/mesh/gaussian/spread.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Sums u(x) = Σ q G(x − y) + v · ∇_y G(x − y) for G = exp(−r²/2h²). Calls may run side by side,
/// and their bits do not depend on the number of threads.
template <int Dim>
class GaussGrid {
 public:
  /// `low` and `high` bound the sources and the targets. Apart from rounding, a pair's term with k
  /// derivatives errs by at most precision · h⁻ᵏ, for k up to `derivatives` ≤ 3. A dipole is one.
  GaussGrid(const std::array<double, Dim>& low, const std::array<double, Dim>& high, double h,
            double precision, int derivatives)
      : h_(h), derivatives_(derivatives) {
    // The errors of the axes add up, each times derivatives of the other factors. Those are at most
    // 1, but for the third, which is 1.38.
    const double error = std::clamp(precision, 1e-16, 1e-2) / (Dim + 1);
    // Vectors run along the longest axis, and threads share the next.
    std::array<int, Dim> order;
    for (int c = 0; c < Dim; ++c) {
      int a = c;
      for (; a > 0 && high[order[a - 1]] - low[order[a - 1]] < high[c] - low[c]; --a) {
        order[a] = order[a - 1];
      }
      order[a] = c;
    }
    const bool has_long_axis = high[order[0]] - low[order[0]] > h;
    const Spacings spacings = has_long_axis ? spline_spacings(error, derivatives) : Spacings{};
    for (int a = 0; a < Dim; ++a) {
      const int c = order[a];
      const double centre = low[c] + (high[c] - low[c]) / 2;
      const double radius = std::max(high[c] - centre, centre - low[c]) / h;
      if (const int width = gauss::series_width(radius, error, derivatives); width > 0) {
        choices_[a].push_back({.coordinate = c, .width = width, .origin = centre, .unit = h});
      }
      // On a short axis only the series keeps the digits of small derivatives.
      if (high[c] - low[c] <= h) continue;
      for (std::size_t i = 0; i < spacings.size(); ++i) {
        if (spacings[i] == 0) continue;
        gauss::Axis axis =
            gauss::spline_axis(c, low[c], high[c], spline_widths[i], spacings[i] * h);
        axis.reach = gauss::spline_reach(spacings[i], error, derivatives);
        choices_[a].push_back(axis);
      }
    }
    if (Dim == 2) choices_[2].emplace_back();
  }

  /// The time for one column, in about AVX-512 instructions. It is infinite if the grid would take
  /// over 32 MB and over 24 doubles for each point of the larger set.
  double cost(double sources, double targets) const { return cheapest(sources, targets).cost; }

  /// Adds the sums to the outputs. The cost for these points must be finite.
  void add(const GaussSources& sources, const GaussTargets& targets, int columns,
           int threads) const {
    if (sources.blocks == 0 || targets.blocks == 0) return;
    constexpr double block = block_size<double>;
    const Choice choice = cheapest(block * sources.blocks, block * targets.blocks);
    if (std::isinf(choice.cost)) fail("the Gaussian is too narrow for a grid");
    const gauss::Layout& layout = choice.layout;
    std::array<std::vector<double>, Dim> taps;
    for (int a = 0; a < Dim; ++a) {
      const gauss::Axis& axis = layout.axes[a];
      if (!axis.splines) continue;
      taps[a] =
          gauss::spline_taps(axis.width, static_cast<long double>(axis.unit) / h_, axis.reach);
    }
    Buffer<double> grid;
    for (Column column{0, columns}; column.index < columns; ++column.index) {
      gauss::spread<Dim>(layout, sources, column, threads, grid);
      for (int a = 0; a < Dim; ++a) {
        if (layout.axes[a].splines) gauss::convolve(layout, a, taps[a], threads, grid.data());
      }
      parallel_ranges(targets.blocks, 256, threads, [&](Index begin, Index end, int) {
        gauss::gather<Dim>(layout, grid.data(), targets, column, {begin, end});
      });
    }
  }

 private:
  // Wider splines cost more for each point, and allow a coarser grid.
  static constexpr std::array spline_widths{4, 6, 8, 10, 12, 16, 20, gauss::max_width};
  using Spacings = std::array<double, spline_widths.size()>;

  // In units of h, and 0 for a width that is of no use.
  static Spacings spline_spacings(double error, int derivatives) {
    Spacings spacings;
    for (std::size_t i = 0; i < spacings.size(); ++i) {
      spacings[i] = gauss::spline_spacing(spline_widths[i], error, derivatives);
    }
    // Derivatives on a fine grid magnify rounding. Where that would show, only coarse ones are
    // left.
    const double coarse = 0.8 * *std::max_element(spacings.begin(), spacings.end());
    for (double& spacing : spacings) {
      const bool rounds = derivatives > 0 && error * std::pow(spacing, derivatives) < 0x1p-53;
      if (rounds && spacing < coarse) spacing = 0;
    }
    return spacings;
  }

  struct Choice {
    gauss::Layout layout;
    double cost = std::numeric_limits<double>::infinity();
  };

  Choice cheapest(double sources, double targets) const {
    const double most_doubles = std::max(0x1p22, 24 * std::max(sources, targets));
    Choice best;
    for (const gauss::Axis& x : choices_[0]) {
      for (const gauss::Axis& y : choices_[1]) {
        for (const gauss::Axis& z : choices_[2]) {
          const gauss::Layout layout{{x, y, z}};
          if (!layout.fits(most_doubles)) continue;
          const double cost = layout.cost(sources, targets, derivatives_);
          if (cost < best.cost) best = {layout, cost};
        }
      }
    }
    return best;
  }

  double h_;
  int derivatives_;
  std::array<std::vector<gauss::Axis>, 3> choices_;  // for each axis, those that keep the precision
};

}  // namespace fmm::inline FMM_ABI::detail
