// The mean that a kernel's core would add to its sum over a lattice of all axes, which has none.
//
// A pair of squared width t differs from the potential by −`core_deficit` · t, integrated over
// space. With widths for each point, t is the sum of a share from each end.
#pragma once

#include <array>
#include <cmath>
#include <span>
#include <vector>

#include "fmm/core/collective.hpp"
#include "fmm/core/points.hpp"
#include "fmm/periodic/periodic_kernel.hpp"

namespace fmm::inline FMM_ABI::detail {

class CoreMean {
 public:
  /// `terms` are those of the request. Strengths and outputs have `ins` and `outs` reals for each
  /// of `columns` right-hand sides.
  template <int Dim>
  FMM_COMPACT CoreMean(const PeriodicKernel& kernel, std::span<const PotentialTerm> terms,
                       const PointSet<double, Dim>& sources, const double* strengths, int ins,
                       int outs, int columns, const Collective& ranks) {
    if (kernel.potential.core_deficit == 0 || kernel.cell.periods() < Dim) return;
    const double per_volume = kernel.potential.core_deficit * std::pow(kernel.per_plan_unit, Dim) /
                              kernel.cell.volume(Dim);
    const double common = std::pow(
        std::ldexp(kernel.potential.core_width, -kernel.cell.exponent()) / kernel.per_plan_unit, 2);
    const auto reals = static_cast<std::size_t>(ins) * columns;
    for (const PotentialTerm& term : terms) {
      for (int column = 0; column < columns && degree_of(term.powers) == 0; ++column) {
        long double total = 0, weighted = 0;
        for (std::size_t i = 0; i < sources.original.size(); ++i) {
          const double q = strengths[blocked_offset<double>(i, reals) +
                                     (column * ins + term.strength) * block_size<double>];
          total += q;
          weighted += q * (sources.squared_widths.size() > 0 ? sources.squared_widths[i] : common);
        }
        std::array sums{static_cast<double>(weighted), static_cast<double>(total)};
        ranks.add_up(sums);
        parts_.push_back({static_cast<std::size_t>(column * outs + term.output),
                          sums[0] * term.weight * per_volume, sums[1] * term.weight * per_volume});
      }
    }
  }

  /// Calls add(real of the outputs, what takes the mean out) for the target in one place.
  template <int Dim, class Add>
  void take_out(const PointSet<double, Dim>& targets, std::size_t place, Add add) const {
    for (const Part& part : parts_) {
      const double own = targets.squared_widths.size() > 0 ? targets.squared_widths[place] : 0;
      add(part.output, part.of_sources + part.per_squared_width * own);
    }
  }

 private:
  struct Part {
    std::size_t output;
    double of_sources, per_squared_width;
  };
  std::vector<Part> parts_;
};

}  // namespace fmm::inline FMM_ABI::detail
