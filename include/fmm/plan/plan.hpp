// A plan: all that an evaluation needs and that depends on the points alone.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "fmm/accuracy/samples.hpp"
#include "fmm/core/points.hpp"
#include "fmm/core/widths.hpp"
#include "fmm/expansion/family.hpp"
#include "fmm/periodic/image_forest.hpp"
#include "fmm/periodic/periodicity.hpp"
#include "fmm/plan/box_series.hpp"
#include "fmm/plan/near_schedule.hpp"
#include "fmm/tree/connectivity.hpp"
#include "fmm/tree/pyramid.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The caller's points. Without `targets`, they are the sources.
template <class Input>
struct PointInput {
  MatrixView<const Input> sources;
  std::optional<MatrixView<const Input>> targets;
  WidthInput source_widths{};  ///< these are set by `with_widths`
  WidthInput target_widths{};
};

template <class Traits>
struct Plan {
  using Real = typename Traits::Real;
  static constexpr int dim = Traits::dim;

  std::optional<Traits> traits;
  ExpansionSettings settings;
  int threads = 1;
  bool same_points = false;    ///< the targets are the sources
  bool has_tiny_gaps = false;  ///< the square of some distance may underflow a float
  Pyramid<Real, dim> sources;
  Pyramid<Real, dim> separate_targets;
  NearSchedule near;

  // The far field. A direct plan has no expansion, and its pyramids have points but no boxes.
  std::optional<typename Traits::Expansion> expansion;
  Connectivity rows;
  LargeVector<BoxSeries> source_series;
  LargeVector<BoxSeries> target_series;
  Orders highest_orders{};
  bool fits_float = false;  ///< float has the range for every shift
  bool falls_fast = false;  ///< the kernel falls off faster than any power
  bool on_grid = false;     ///< as in grid_plan.hpp: there are pyramids, but no couplings
  bool all_near = false;    ///< a far field would cost more than it saves
  SampledTargets<Real, dim> samples;

  std::shared_ptr<const Periodicity> periodic;  ///< null in free space
  ImageForest<Real, dim> images;                ///< on ranks, the ghosts take their place

  /// Each evaluation sets an error budget.
  bool has_budget() const { return on_grid || (expansion && !settings.order_is_given); }

  /// The couplings hold a `PackedTerm` each, in place of orders.
  bool has_terms() const {
    return EstimatesTerms<typename Traits::Expansion> && !settings.order_is_given;
  }

  const Pyramid<Real, dim>& targets() const { return same_points ? sources : separate_targets; }
  /// Each near pair is computed once, for both its ends.
  bool mutual() const { return same_points && Traits::parity != 0; }

  std::size_t bytes() const {
    std::size_t total = sources.bytes() + separate_targets.bytes() + near.bytes() +
                        bytes_of(source_series) + bytes_of(target_series);
    for (const auto& kind : rows) total += kind.bytes();
    return total + images.bytes() + (periodic ? periodic->bytes() : 0);
  }
};

/// Periodic sums compute in double, since float would round the points that they move.
template <class Traits>
inline constexpr bool can_repeat = sizeof(typename Traits::Real) == 8 &&
                                   (
                                       requires { &Traits::potential; } ||
                                       requires { Traits::is_formula; });

template <class Traits>
inline constexpr bool can_shift_in_float =
    sizeof(typename Traits::Real) == 8 && Traits::Expansion::float_shifts;

}  // namespace fmm::inline FMM_ABI::detail
