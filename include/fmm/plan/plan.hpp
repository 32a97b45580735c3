// A plan: all that the passes need and that depends on the points alone.
#pragma once

#include <cmath>
#include <cstddef>
#include <memory>

#include "fmm/kernels/operators/kernel_table.hpp"
#include "fmm/plan/box_series.hpp"
#include "fmm/plan/foreign_sources.hpp"
#include "fmm/plan/near_schedule.hpp"
#include "fmm/tree/connectivity.hpp"
#include "fmm/tree/pyramid.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Real, int Dim>
struct Plan {
  std::shared_ptr<KernelTable<Real, Dim>> kernel;
  ExpansionSettings settings;
  int threads = 1;

  Pyramid<Real, Dim> sources;
  Pyramid<Real, Dim> separate_targets;
  NearSchedule near;

  // The far field. A direct plan has no expansions, and its pyramids have points but no boxes.
  std::shared_ptr<const Expansions<Real, Dim>> expansions;
  Connectivity rows;
  LargeVector<BoxSeries> source_series;
  LargeVector<BoxSeries> target_series;
  Orders highest_orders{};
  bool fits_float = false;  ///< float has the range for every shift
  std::shared_ptr<const ForeignSources<Real, Dim>> foreign;  ///< null if there are none

  /// The couplings hold a `PackedTerm` each, in place of orders.
  bool has_terms() const { return expansions->facts.estimates_terms && !settings.order_is_given; }
  bool has_far_pairs() const { return highest_orders[0] > 0; }
  const Pyramid<Real, Dim>& targets() const {
    return settings.same_points ? sources : separate_targets;
  }
  /// Each near pair is computed once, for both its ends.
  bool mutual() const { return settings.same_points && kernel->facts.parity != 0; }

  std::size_t bytes() const {
    std::size_t total = sources.bytes() + separate_targets.bytes() + near.bytes() +
                        bytes_of(source_series) + bytes_of(target_series);
    for (const auto& kind : rows) total += kind.bytes();
    return total + (foreign ? foreign->bytes() : 0);
  }
};

/// Whether the kernel falls faster than any power, as seen from the plan's cloud. A power loses the
/// same bits in each octave.
template <class Real, int Dim>
FMM_COMPACT bool falls_fast(const Plan<Real, Dim>& plan) {
  const auto log_size = [&](double diameters) {
    double size = 0;
    for (const double value : kernel_values(*plan.kernel, diameters * plan.settings.diameter))
      size += std::abs(value);
    return rough_log2(size);
  };
  const FamilyFacts& family = plan.expansions->facts;
  if (!family.decays || !family.estimates_terms) return family.decays;
  const float first = log_size(1);
  const float second = log_size(4);
  const float third = log_size(16);
  return third < -1000 || second - third > 2 * std::abs(first - second) + 8;
}

}  // namespace fmm::inline FMM_ABI::detail
