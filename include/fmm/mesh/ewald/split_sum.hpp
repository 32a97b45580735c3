// The sum over a lattice with three periods, as a short-range part on cell lists and a long-range
// part by Fourier modes (Ewald's sum) or on a mesh.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "fmm/mesh/ewald/lone_targets.hpp"
#include "fmm/mesh/ewald/modes.hpp"
#include "fmm/mesh/ewald/particle_mesh.hpp"
#include "fmm/mesh/ewald/setting.hpp"
#include "fmm/mesh/ewald/short_range.hpp"

namespace fmm::inline FMM_ABI::detail::ewald {

/// Of one right-hand side, over all sources. The arrays have the charges, and then the dipoles.
struct StrengthTotals {
  double charge = 0;
  double absolute = 0;  ///< Σ |q|
  std::array<double, 2> squares{};
};

inline std::vector<StrengthTotals> strength_totals(Points sources, const Operands& operands) {
  std::vector<StrengthTotals> totals(operands.columns);
  for (int column = 0; column < operands.columns; ++column) {
    for (int c = 0; c < operands.strength_size(); ++c) {
      Vector sum(0.0);
      Vector lost(0.0);  // by Kahan's summation
      Vector squares(0.0);
      Vector absolute(0.0);
      for (std::size_t i = 0; i < sources.padded(); i += vector_size) {
        const Vector q = load(operands.strength(i, column, c));
        const Vector next = sum + (q + lost);
        lost = (q + lost) - (next - sum);
        sum = next;
        absolute += xsimd::abs(q);
        squares = add_product(squares, q, q);
      }
      const bool is_charge = c < operands.first_dipole();
      if (is_charge) totals[column].charge = fold(sum, std::plus<>()) + fold(lost, std::plus<>());
      if (is_charge) totals[column].absolute = fold(absolute, std::plus<>());
      totals[column].squares[is_charge ? 0 : 1] += fold(squares, std::plus<>());
    }
  }
  return totals;
}

/// ½ Σ q u and ½ Σ |q u|, where the targets are the sources.
inline std::array<double, 2> energy_sums(Points points, int column, const Operands& operands) {
  Vector sum(0.0);
  Vector absolute(0.0);
  for (std::size_t i = 0; i < points.padded(); i += vector_size) {
    const Vector term = load(operands.strength(i, column, 0)) * load(operands.output(i, column, 0));
    sum += term;
    absolute += xsimd::abs(term);
  }
  return {fold(sum, std::plus<>()) / 2, fold(absolute, std::plus<>()) / 2};
}

/// Sorted points. `list` is null for targets in any order.
struct ListedPoints {
  Points points;
  const CellList* list;
};

/// Lowers `limits` so that the output with so many derivatives has at most the root mean square
/// `error`, for these strengths.
FMM_COMPACT inline void limit_error(const Job& job, const StrengthTotals& totals, int derivatives,
                                    double error, ByOrder& limits) {
  const double kinds = totals.squares[0] > 0 && totals.squares[1] > 0 ? 2 : 1;
  for (int dipoles = 0; dipoles < 2; ++dipoles) {
    const double density =
        totals.squares[dipoles] * job.crowding / job.cell.volume() / (1 + 2 * dipoles);
    double& limit = limits[derivatives + dipoles];
    if (density > 0) limit = std::min(limit, error / std::sqrt(kinds * density));
  }
}

/// The same for the norm of the virial's error. Each charge adds to it at random, about twice the
/// bandwidth times the error of its value.
FMM_COMPACT inline void limit_virial_error(const Job& job, const StrengthTotals& totals,
                                           double error, ByOrder& limits) {
  if (totals.squares[0] == 0) return;
  const double each = error / totals.squares[0] * std::sqrt(job.cell.volume() / job.crowding);
  const double bandwidth = std::log(100 * std::sqrt(job.spacing(job.sources)) / each);
  limits[0] =
      std::min(limits[0], each / (2.5 * std::clamp(bandwidth, least_bandwidth, most_bandwidth)));
}

inline void add_to_values(double constant, Points targets, int column, const Operands& operands) {
  for (std::size_t i = 0; i < targets.padded(); i += vector_size) {
    add_to(operands.output(i, column, 0), Vector(constant));
  }
}

/// Adds the sums to the outputs, and to the virials if there are any. `memory` is for the mesh.
FMM_COMPACT inline void add_split_sum(SplitKernel kernel, const Setting& setting,
                                      ListedPoints sources, ListedPoints targets,
                                      std::span<const StrengthTotals> totals,
                                      const Operands& operands, Buffer<std::byte>& memory) {
  const PeriodicCell& cell = sources.list->cell();
  const Split split(kernel, setting.cutoff, setting.bandwidth);
  if (setting.cutoff > 0 && setting.lone_targets) {
    add_short_range_at(split, *sources.list, sources.points, targets.points, operands);
  } else if (setting.cutoff > 0) {
    add_short_range(split, {*sources.list, *targets.list}, operands,
                    setting.in_float ? setting.closest : 0);
  }
  if (setting.on_mesh() && setting.mesh_in_float) {
    ParticleMesh<float>(split, cell, setting.mesh)
        .add(*sources.list, sources.points, targets.points, operands, memory);
  } else if (setting.on_mesh()) {
    ParticleMesh<double>(split, cell, setting.mesh)
        .add(*sources.list, sources.points, targets.points, operands, memory);
  } else if (split.band() > 0) {
    ModeSum(split, cell, operands.virials != nullptr).add(sources.points, targets.points, operands);
  }

  const std::size_t size = targets.points.size;
  for (int column = 0; column < operands.columns; ++column) {
    const double mean = totals[column].charge * split.zero_mode() / cell.volume();
    if (operands.virials != nullptr) {
      operands.virials[column].add_identity(-totals[column].charge * mean / 2);
    }
    if (operands.first_output() == 0) add_to_values(mean, targets.points, column, operands);
    for (int c = operands.first_output(); c < operands.end_output(); ++c) {
      for (std::size_t filler = size; filler < targets.points.padded(); ++filler) {
        *operands.output(filler, column, c) = *operands.output(size - 1, column, c);
      }
    }
  }
}

}  // namespace fmm::inline FMM_ABI::detail::ewald
