// Sources that lie outside the plan's own pyramid.
//
// They are a forest of boxes that are copied from pyramids: from the plan's own at another place,
// or from those of other processes. The targets are coupled to it as to any sources. It starts as a
// few roots, and grows wherever a coupling has to open a box.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "fmm/core/function_ref.hpp"
#include "fmm/plan/box_series.hpp"
#include "fmm/plan/near_schedule.hpp"
#include "fmm/tree/connectivity.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Real, int Dim>
struct Plan;
template <int Dim>
struct Multipoles;

template <class Real, int Dim>
class ForeignSources {
 public:
  ForeignSources() = default;
  ForeignSources(const ForeignSources&) = delete;
  ForeignSources& operator=(const ForeignSources&) = delete;
  virtual ~ForeignSources() = default;

  /// A forest of the same sources that has not been planted.
  virtual std::shared_ptr<ForeignSources> fresh() const = 0;

  // The planner calls these in turn. `own_reach` is by box of the plan's sources, or empty.

  /// Makes the `roots`.
  virtual void plant(const Plan<Real, Dim>& plan, std::span<const double> own_reach) = 0;
  /// Opens the boxes that `rows` leave unresolved. Returns false once nothing was missing.
  virtual bool open_unresolved(const Plan<Real, Dim>& plan, std::span<const double> own_reach) = 0;
  /// Adds what `series` asks of each box to the series of its original.
  virtual void ask_originals(Plan<Real, Dim>& plan) = 0;
  /// Learns the scales and orders that the originals have settled.
  virtual void follow_originals(Plan<Real, Dim>& plan) = 0;

  // The passes call these.

  /// Makes `strengths` those of the forest's points, with `reals` a point. While they travel, it
  /// calls meanwhile(poll), whose threads should call poll() often.
  using Meanwhile = FunctionRef<void(FunctionRef<void()>)>;
  virtual void fetch_strengths(const Plan<Real, Dim>& plan, const Real* own, std::size_t reals,
                               Buffer<Real>& strengths, Meanwhile meanwhile) const = 0;
  /// Gives `count` multipoles to each slot of `copies`, which are described already.
  virtual void fetch_multipoles(const Plan<Real, Dim>& plan, const BoxOrders& orders, int count,
                                const Multipoles<Dim>& own, Multipoles<Dim>& copies) const = 0;

  TreeView<Real, Dim> view() const {
    return {boxes, coordinates.data(), depth, squared_widths.data()};
  }
  std::size_t points() const { return coordinates.size() / Dim; }

  virtual std::size_t bytes() const {
    std::size_t total = bytes_of(boxes) + bytes_of(coordinates) + bytes_of(squared_widths) +
                        bytes_of(series) + near.bytes();
    for (const auto& kind : rows) total += kind.bytes();
    return total;
  }

  LargeVector<Box<Dim>> boxes = LargeVector<Box<Dim>>(1);  ///< the first is not used
  std::vector<Index> roots;
  std::vector<double> reach;  ///< by box, or empty
  LargeVector<Real> coordinates;
  LargeVector<Real> squared_widths;
  int depth = 0;  ///< the level of the leaves
  Connectivity rows;
  NearSchedule near;
  LargeVector<BoxSeries> series;
};

}  // namespace fmm::inline FMM_ABI::detail
