// An expansion family as the engine sees it: facts, and operators that each cover a leaf or a
// batch. family_expansions.hpp fills this table from a family.
#pragma once

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "fmm/core/points.hpp"
#include "fmm/expansion/family.hpp"
#include "fmm/expansion/operators/channels.hpp"
#include "fmm/expansion/operators/slot.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The operators of the far field, with the scratch memory of one thread.
template <class Real, int Dim>
class FarOperators {
 public:
  FarOperators() = default;
  FarOperators(const FarOperators&) = delete;
  FarOperators& operator=(const FarOperators&) = delete;
  virtual ~FarOperators() = default;

  /// P2M or P2L: adds the sources in `blocks` to the expansions of `slot`, up to `order`.
  virtual void expand(Basis basis, PointArrays<Real> points, const Real* strengths,
                      BlockRange blocks, const Slot<Dim>& slot, int order) = 0;

  /// L2P or M2P: adds the expansions of `slot`, up to `order`, to the targets in `blocks`.
  virtual void evaluate(Basis basis, PointArrays<Real> points, Real* outputs, BlockRange blocks,
                        const Slot<Dim>& slot, int order) = 0;

  /// M2M, M2L or L2L, from slots of one type to slots in `Real`. Neighbours in the list share a
  /// panel, and run at the highest order among them.
  virtual void shift(ShiftKind kind, std::span<const Shift<Dim>> shifts, bool in_float) = 0;
};

/// The constants of expansion/family.hpp.
struct FamilyFacts {
  bool polynomial;
  bool decays;
  bool estimates_terms;  ///< it has `estimate` and `squared_moments`, and else `judge`
  int max_order;
  int max_useful_order;
  int max_float_order;  ///< 0 unless a family in double can shift in float
  double short_reach;
};

/// It serves one plan, and is safe from several threads at once.
template <class Real, int Dim>
class Expansions {
 public:
  struct OfOrder {
    int stride;  ///< reals in an expansion with its padding, and 0 at order 0
    double shift_cost;
    double point_cost;
  };

  Expansions(const FamilyFacts& facts, std::vector<OfOrder> by_order)
      : facts(facts), by_order(std::move(by_order)) {}
  Expansions(const Expansions&) = delete;
  Expansions& operator=(const Expansions&) = delete;
  virtual ~Expansions() = default;

  virtual TermEstimate estimate(const PairGeometry<Dim>& pair, Demand demand) const = 0;
  /// As `EstimatesShapes`. The second is called only if the first is true.
  virtual bool estimates_shapes() const { return false; }
  virtual TermLanes estimate_shapes(const PairLanes& /*pairs*/, const Simd<float>& /*bits*/) const {
    return {};
  }
  virtual Verdict judge(const PairGeometry<Dim>& pair) const = 0;
  virtual Orders child_orders(const Orders& parent, double parent_radius, double radius) const = 0;
  /// Whether float has the range for the shifts of all pairs judged so far.
  virtual bool fits_float() const = 0;
  /// Adds `weight` times the squared size of each degree of one multipole to `by_degree`.
  virtual void add_squared_moments(const Slot<Dim>& slot, int expansion, double weight,
                                   std::span<double> by_degree) const = 0;
  /// For expansions up to `highest_order`. `channels` must outlive them.
  virtual std::unique_ptr<FarOperators<Real, Dim>> operators(const Channels<Real, Dim>& channels,
                                                             int highest_order) const = 0;

  const FamilyFacts facts;
  const std::vector<OfOrder> by_order;
};

}  // namespace fmm::inline FMM_ABI::detail
