// Several Gaussians on one grid of B-splines: spread once, convolve with each, gather once.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include "fmm/mesh/gaussian/convolve.hpp"
#include "fmm/mesh/gaussian/gather.hpp"
#include "fmm/mesh/matern/split.hpp"

namespace fmm::inline FMM_ABI::detail::matern {

template <int Dim>
class MixtureGrid {
 public:
  /// The terms come by rising width. `extent` holds the sources and the targets.
  FMM_COMPACT MixtureGrid(std::vector<Term> terms, const Extent<Dim>& extent, int derivatives,
                          double sources, double targets)
      : terms_(std::move(terms)), derivatives_(derivatives) {
    // Three grids are alive at once.
    const double most_doubles = std::max(0x1p21, 8 * std::max(sources, targets));
    for (const int width : {8, 12, 16}) {
      // With these splines the error of a wider term falls faster than its weight grows.
      double spacing = std::numeric_limits<double>::infinity();
      for (std::size_t m = 0; m < std::min<std::size_t>(terms_.size(), 3); ++m) {
        spacing = std::min(
            spacing, terms_[m].h * gauss::spline_spacing(width, error_of(terms_[m]), derivatives));
      }
      if (terms_.empty() || spacing == 0) continue;
      gauss::Layout layout;
      for (int a = 0; a < Dim; ++a)
        layout.axes[a] = gauss::spline_axis(a, extent.low[a], extent.high[a], width, spacing);
      if (!layout.fits(most_doubles)) continue;
      double cost = layout.cost(sources, targets, derivatives) - layout.cost(0, 0, derivatives);
      for (const Term& term : terms_) {
        for (int a = 0; a < Dim; ++a) layout.axes[a].reach = reach_on(layout, a, term);
        cost += layout.cost(0, 0, derivatives);
      }
      if (cost >= cost_) continue;
      cost_ = cost;
      layout_ = layout;
    }
  }

  /// As `GaussGrid::cost`, and infinite if no grid fits.
  double cost() const { return cost_; }

  /// Adds the sums to the outputs. The cost must be finite.
  FMM_COMPACT void add(const GaussSources& sources, const GaussTargets& targets, int columns,
                       int threads) const {
    const gauss::Axis& first = layout_.axes[0];
    std::vector<std::vector<double>> taps;
    taps.reserve(terms_.size());
    for (const Term& term : terms_) {
      taps.push_back(gauss::spline_taps(first.width, static_cast<long double>(first.unit) / term.h,
                                        full_reach(layout_, term)));
    }
    const auto size = static_cast<std::size_t>(layout_.size());
    Buffer<double> spread, one(size), all(size);
    for (Column column{0, columns}; column.index < columns; ++column.index) {
      gauss::spread<Dim>(layout_, sources, column, threads, spread);
      all.reset_to_zero(size);
      for (std::size_t m = 0; m < terms_.size(); ++m) {
        std::copy_n(spread.data(), size, one.data());
        for (int a = 0; a < Dim; ++a) {
          const std::size_t reach = reach_on(layout_, a, terms_[m]);
          gauss::convolve(layout_, a,
                          std::span(taps[m]).subspan(taps[m].size() / 2 - reach, 2 * reach + 1),
                          threads, one.data());
        }
        add_weighted(one.data(), terms_[m].weight, size, all.data());
      }
      parallel_ranges(targets.blocks, 256, threads, [&](Index begin, Index end, int) {
        gauss::gather<Dim>(layout_, all.data(), targets, column, {begin, end});
      });
    }
  }

 private:
  // Of one axis, as in `GaussGrid`.
  static double error_of(const Term& term) {
    return std::clamp(term.precision / term.weight, 1e-16, 1e-2) / 4;
  }

  int full_reach(const gauss::Layout& layout, const Term& term) const {
    return gauss::spline_reach(layout.axes[0].unit / term.h, error_of(term), derivatives_);
  }

  int reach_on(const gauss::Layout& layout, int axis, const Term& term) const {
    return std::min(full_reach(layout, term), static_cast<int>(layout.nodes(axis)) - 1);
  }

  [[gnu::noinline]] static void add_weighted(const double* from, double weight, std::size_t size,
                                             double* to) {
    for (std::size_t i = 0; i < size; i += lanes<double>) add_to(to + i, load(from + i) * weight);
  }

  std::vector<Term> terms_;
  int derivatives_;
  gauss::Layout layout_;
  double cost_ = std::numeric_limits<double>::infinity();
};

}  // namespace fmm::inline FMM_ABI::detail::matern
