// Whether a well-separated pair is expanded, opened or dropped.
#pragma once

#include <algorithm>
#include <span>

#include "fmm/core/options.hpp"
#include "fmm/engine/plan/plan.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Decides on each well-separated pair: by the family's estimate of the error, and by cost.
template <class Traits>
class PairJudge {
  using Real = typename Traits::Real;
  static constexpr int dim = Traits::dim;

 public:
  /// `reach` is by source box, and empty unless the family decays.
  PairJudge(const Plan<Traits>& plan, const Options& options, std::span<const Box<dim>> sources,
            std::span<const double> reach)
      : family_(*plan.expansion),
        targets_(plan.targets().boxes),
        sources_(sources),
        reach_(reach),
        fixed_order_(static_cast<std::uint8_t>(options.order.value_or(0))),
        weighs_cost_(!options.order && !options.leaf_size),
        // A mutual near pair serves two ends, as two shifts do.
        pair_cost_(Traits::pair_cost * (plan.mutual() ? 0.5 : 1) / Traits::channels),
        narrow_gain_(shifts_in_float<Traits>(plan.settings.tolerance) ? 0.6 : 1) {}

  Verdict operator()(PairGeometry<dim>& pair, Index target, Index source) const {
    if (fixed_order_ > 0) {
      return {Verdict::expand, {fixed_order_, fixed_order_, fixed_order_, fixed_order_}};
    }
    if constexpr (Traits::Expansion::decays) {
      pair.reach = std::max(reach_[source], pair.both_ways ? reach_[target] : 0);
    }
    const Verdict verdict = family_.judge(pair);
    if (verdict.action != Verdict::expand || !weighs_cost_) return verdict;

    const int order = verdict.orders[Traits::base_derivatives];
    const double targets = block_size<Real> * targets_[target].blocks.size();
    const double sources = block_size<Real> * sources_[source].blocks.size();
    const double loose = targets_[target].radius >= sources_[source].radius ? targets : sources;
    const double cost = pair.pointwise ? loose * family_.point_cost(order) + pointwise_overhead
                                       : narrow_gain_ * family_.shift_cost(order);
    return cost < targets * sources * pair_cost_ ? verdict : Verdict{};
  }

 private:
  // Setting up one wide leaf's pair, in the units of the costs.
  static constexpr double pointwise_overhead = 5000;

  const typename Traits::Expansion& family_;
  std::span<const Box<dim>> targets_;
  std::span<const Box<dim>> sources_;
  std::span<const double> reach_;
  std::uint8_t fixed_order_;
  bool weighs_cost_;
  double pair_cost_;
  double narrow_gain_;
};

}  // namespace fmm::inline FMM_ABI::detail
