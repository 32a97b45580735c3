// Whether a well-separated pair is expanded, opened or dropped.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include "fmm/accuracy/constants.hpp"
#include "fmm/core/options.hpp"
#include "fmm/plan/packed_term.hpp"
#include "fmm/plan/plan.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Decides by the order that random charges would need, and by cost. A family that estimates its
/// terms has them packed into the verdict, for each evaluation to settle the order.
template <class Traits>
class PairJudge {
  using Real = typename Traits::Real;
  using Family = typename Traits::Expansion;
  static constexpr int dim = Traits::dim;

 public:
  /// `reach` is by source box, and may be empty.
  PairJudge(const Plan<Traits>& plan, const Options& options, std::span<const Box<dim>> sources,
            std::span<const double> reach)
      : family_(*plan.expansion),
        targets_(plan.targets().boxes),
        sources_(sources),
        reach_(reach),
        fixed_order_(options.order.value_or(0)),
        weighs_cost_(!options.order && !options.leaf_size),
        // A mutual near pair serves two ends, as two shifts do.
        pair_cost_(Traits::pair_cost * (plan.mutual() ? 0.5 : 1) / Traits::channels /
                   budget_constants.far_weight),
        narrow_gain_(can_shift_in_float<Traits> && plan.settings.tolerance > 0.99e-6 ? 0.6 : 1),
        levels_(plan.settings.levels),
        bits_(-std::log2(static_cast<float>(plan.settings.tolerance))) {
    if (!plan.settings.theta_is_given) {
      highest_order_ = budget_constants.order_spread * bits_at(levels_) /
                       -std::log2(static_cast<float>(plan.settings.theta));
    }
  }

  Verdict operator()(PairGeometry<dim>& pair, Index target, Index source) const {
    if (fixed_order_ > 0) return {Verdict::expand, same_orders(fixed_order_)};
    if (!reach_.empty()) {
      pair.reach = std::max(reach_[source], pair.both_ways ? reach_[target] : 0);
    }
    const Verdict verdict = family_verdict(pair, targets_[target], sources_[source]);
    if (verdict.action != Verdict::expand || !weighs_cost_) return verdict;

    const int order = EstimatesTerms<Family> ? PackedTerm::order_of(verdict.orders)
                                             : verdict.orders[Traits::base_derivatives];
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

  float bits_at(int levels) const {
    return std::max(bits_ - budget_constants.spare_bits, bits_ / 2) +
           budget_constants.plan_bits_per_level * static_cast<float>(levels_ - levels) / 2;
  }

  Verdict family_verdict(const PairGeometry<dim>& pair, const Box<dim>& target,
                         const Box<dim>& source) const {
    if constexpr (EstimatesTerms<Family>) {
      const float wanted = bits_at(pair.levels);
      const float tail = (pair.target_radius > pair.source_radius ? target : source).tail;
      // Each target may meet all sources of the pair with one sign, and as many pairs again.
      const float crowd = static_cast<float>(levels_ - pair.levels) / 2 + log_leaf_pairs;
      const TermEstimate term =
          family_.estimate(pair, {std::max(wanted + tail, bits_ / 2), bits_ + crowd});
      if (term.action != Verdict::expand) return {term.action, same_orders(1)};
      const bool is_too_close = wanted > highest_order_ * -rough_log2(pair.ratio);
      if (!(term.order <= Family::max_order) || is_too_close) return {};
      return {Verdict::expand, PackedTerm::pack(term)};
    } else {
      return family_.judge(pair);
    }
  }

  static constexpr float log_leaf_pairs = 10;

  const Family& family_;
  std::span<const Box<dim>> targets_;
  std::span<const Box<dim>> sources_;
  std::span<const double> reach_;
  int fixed_order_;
  bool weighs_cost_;
  double pair_cost_;
  double narrow_gain_;
  int levels_;
  float bits_;
  // The descendants of a box pay for its order, so the few large pairs are opened instead.
  float highest_order_ = 1e6F;
};

}  // namespace fmm::inline FMM_ABI::detail
