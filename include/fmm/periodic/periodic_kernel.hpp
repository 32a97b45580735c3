// A kernel on a lattice: its potential in the units of the cell, or the reason why it has none.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include <limits>
#include <string>
#include <string_view>
#include <vector>

#include "fmm/core/cell.hpp"
#include "fmm/kernels/operators/kernel_table.hpp"
#include "fmm/kernels/traits/potential_terms.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Lengths are those of `Cell`, and values those of the plan.
struct PeriodicKernel {
  Cell cell;
  Potential potential;
  Mixture mixture;
  double per_plan_unit;  ///< the length of the plan's unit
  /// The kernel differs from what its potential gives within this distance alone.
  double range = 0;

  /// With derivatives along the axes of the frame.
  std::vector<PotentialTerm> terms(const Request& request) const {
    std::array<Symbol, 3> d;
    for (int axis = 0; axis < cell.dim(); ++axis) {
      Point3 direction{};
      direction[axis] = 1;
      d[axis] = Symbol::along(cell.to_frame(direction, per_plan_unit));
    }
    return PotentialSymbols(potential, cell.dim(), d).terms(request);
  }

  /// Whether a polynomial follows the kernel across a box of this side, from as far as `gap`, as
  /// well as it follows a power. It does not where an exponential falls, until that has died out.
  bool is_smooth(double side, double gap) const {
    const double width = std::sqrt(0.5 / mixture.sharpest);
    const double rate = 2 * std::sqrt(mixture.screening);
    return gap >= std::max(side, range) && (2 * side <= width || gap >= 9 * width) &&
           (rate * side <= 4 || rate * gap >= 40);
  }
};

/// A formula has no more images than these summed one by one.
inline constexpr double most_images = 20000;

/// About how many images of a point lie within the distance r of another.
inline double images_within(const Cell& cell, double r) {
  double count = 1;
  for (int axis = 0; axis < cell.periods(); ++axis) count *= 1 + 2 * r / cell.side(axis);
  return count;
}

/// The value of a formula at the distance r, in the direction where it is largest.
template <int Dim>
double largest_value(const KernelTable<double, Dim>& formula, double r) {
  const int directions = formula.facts.parity != 0 ? 1 : 64;
  double largest = 0;
  for (int i = 0; i < directions; ++i) {
    const double z = Dim == 2 ? 0 : 1 - (2 * i + 1.0) / directions;
    const double planar = r * std::sqrt(1 - z * z);
    // The axes come first, since they are where an anisotropic kernel is likely to reach.
    Point3 at{planar * std::cos(2.39996 * i), planar * std::sin(2.39996 * i), r * z};
    if (i < Dim) at = {i == 0 ? r : 0, i == 1 ? r : 0, i == 2 ? r : 0};
    std::array<double, Dim + 1> d{};
    std::copy_n(at.begin(), Dim, d.begin());
    const double value = formula.values_at(d)[0];
    if (!(std::abs(value) <= std::abs(largest))) largest = value;
  }
  return largest;
}

/// Takes for the potential of a formula the power that it tends to, if any, and for its range the
/// distance beyond which the rest of all images adds less than `precision` times the kernel at
/// `distance`. That is infinite if there is none. value_at(r) is `largest_value`.
FMM_COMPACT inline void fit_tail(FunctionRef<double(double)> value_at, bool is_radial,
                                 double distance, double precision, PeriodicKernel& kernel) {
  constexpr double step = 1.02;
  const Cell& cell = kernel.cell;
  const double farthest = 0x1p24 * std::max(distance, cell.side(cell.periods() - 1));
  const double exponent = std::log2(value_at(farthest / 16) / value_at(farthest)) / 4;
  double factor = 0;
  if (is_radial && exponent > cell.periods() + 0.01 && exponent < 30) {
    factor = value_at(farthest) * std::pow(farthest, exponent);
    kernel.potential = Potential::inverse_power(exponent);
    kernel.mixture = kernel.potential.mixture(0, 0);
    kernel.mixture.weight *= factor;
  }
  double size = 0;
  for (double r = distance; r < 2 * distance; r *= step)
    size = std::max(size, std::abs(value_at(r)));
  double tail = 0;
  double r = farthest;
  for (; r > distance && tail <= precision * size; r /= step) {
    const double power = factor == 0 ? 0 : factor * std::pow(r, -exponent);
    const double rest = std::abs(value_at(r) - power) - 1e-13 * std::abs(power);
    if (!(rest <= 0)) tail += rest * (images_within(cell, r * step) - images_within(cell, r));
  }
  kernel.range = r * step * step;
  if (images_within(cell, kernel.range) > 2 * most_images) {
    kernel.range = std::numeric_limits<double>::infinity();
  }
}

/// `gap` separates the sources from the targets, along the axes that do not repeat. The
/// images of a formula are summed to `wanted` if they allow, and to `tolerance` at least.
/// `widest` is the largest width of any point, in the caller's units.
template <int Dim>
FMM_COMPACT PeriodicKernel periodic_kernel(const KernelTable<double, Dim>& table, const Cell& cell,
                                           int length_exponent, double wanted, double tolerance,
                                           double gap, double widest) {
  PeriodicKernel kernel{cell, {}, {}, std::ldexp(1.0, length_exponent - cell.exponent())};
  if (table.facts.potential) {
    kernel.potential = *table.facts.potential;
    const double length_power = table.facts.length_power + kernel.potential.order();
    kernel.mixture = kernel.potential.mixture(cell.exponent(), length_exponent * length_power);
    const double core = std::max(kernel.potential.core_width, widest);
    kernel.range = std::ldexp(core, -cell.exponent());
    if (images_within(cell, kernel.range) > most_images) {
      fail("the width ", core, " of the kernel ", table.facts.name, " reaches more than ",
           most_images, " images of the cell");
    }
    if (kernel.potential.has_convention || !kernel.mixture.is_long_ranged(cell.periods()))
      return kernel;
  } else {
    for (;; wanted = std::min(100 * wanted, tolerance)) {
      fit_tail([&](double r) { return largest_value(table, r / kernel.per_plan_unit); },
               table.facts.parity != 0, std::max(gap, cell.side(0) / 2), wanted / 64, kernel);
      if (std::isfinite(kernel.range)) return kernel;
      if (wanted >= tolerance) break;
    }
  }
  fail("the images of the kernel ", table.facts.name, " on a lattice of ", cell.periods(),
       " vector(s) cannot be summed to the tolerance: it falls too slowly");
}

}  // namespace fmm::inline FMM_ABI::detail
