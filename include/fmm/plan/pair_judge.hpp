// Whether a well-separated pair is expanded, opened or dropped.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include "fmm/core/options.hpp"
#include "fmm/plan/constants.hpp"
#include "fmm/plan/packed_term.hpp"
#include "fmm/plan/plan.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Decides by the order that random charges would need, and by cost. A family that estimates its
/// terms has them packed into the verdict, for each evaluation to settle the order.
template <class Real, int Dim>
class PairJudge {
 public:
  /// `reach` is by source box, and may be empty.
  PairJudge(const Plan<Real, Dim>& plan, const Options& options, std::span<const Box<Dim>> sources,
            std::span<const double> reach)
      : family_(*plan.expansions),
        targets_(plan.targets().boxes),
        sources_(sources),
        reach_(reach),
        fixed_order_(options.order.value_or(0)),
        base_derivatives_(plan.kernel->facts.base_derivatives),
        weighs_cost_(!options.order && !options.leaf_size),
        // A mutual near pair serves two ends, as two shifts do.
        pair_cost_(plan.kernel->facts.pair_cost * (plan.mutual() ? 0.5 : 1) /
                   plan.kernel->facts.channels / plan_constants.far_weight),
        shift_weight_(family_.facts.max_float_order > 0 && plan.settings.tolerance > 0.99e-6
                          ? plan_constants.float_shift_cost
                          : 1),
        levels_(plan.settings.levels),
        bits_(-std::log2(static_cast<float>(plan.settings.tolerance))) {
    if (!plan.settings.theta_is_given) {
      highest_order_ = plan_constants.order_spread * bits_at(levels_) /
                       -std::log2(static_cast<float>(plan.settings.theta));
    }
  }

  Verdict operator()(PairGeometry<Dim>& pair, Index target, Index source) const {
    if (fixed_order_ > 0) return {Verdict::expand, same_orders(fixed_order_)};
    if (!reach_.empty()) {
      pair.reach = std::max(reach_[source], pair.both_ways ? reach_[target] : 0);
    }
    const bool has_terms = family_.facts.estimates_terms;
    const Verdict verdict =
        has_terms ? by_estimate(pair, targets_[target], sources_[source]) : family_.judge(pair);
    if (verdict.action != Verdict::expand || !weighs_cost_) return verdict;
    const int order =
        has_terms ? PackedTerm::order_of(verdict.orders) : verdict.orders[base_derivatives_];
    const auto& costs = family_.by_order[std::min(order, family_.facts.max_order)];
    const double targets = block_size<Real> * targets_[target].blocks.size();
    const double sources = block_size<Real> * sources_[source].blocks.size();
    const double loose = targets_[target].radius >= sources_[source].radius ? targets : sources;
    const double cost = pair.pointwise ? loose * costs.point_cost + plan_constants.pointwise_cost
                                       : shift_weight_ * costs.shift_cost;
    return cost < targets * sources * pair_cost_ ? verdict : Verdict{};
  }

 private:
  float bits_at(int levels) const {
    return std::max(bits_ - plan_constants.spare_bits, bits_ / 2) +
           plan_constants.bits_per_level * static_cast<float>(levels_ - levels) / 2;
  }

  Verdict by_estimate(const PairGeometry<Dim>& pair, const Box<Dim>& target,
                      const Box<Dim>& source) const {
    const float wanted = bits_at(pair.levels);
    const float tail = (pair.target_radius > pair.source_radius ? target : source).tail;
    // Each target may meet all sources of the pair with one sign, and as many pairs again.
    const float crowd = static_cast<float>(levels_ - pair.levels) / 2 + log_leaf_pairs;
    const TermEstimate term =
        family_.estimate(pair, {std::max(wanted + tail, bits_ / 2), bits_ + crowd});
    if (term.action != Verdict::expand) return {term.action, same_orders(1)};
    const bool is_too_close = wanted > highest_order_ * -rough_log2(pair.ratio);
    if (!(term.order <= static_cast<float>(family_.facts.max_order)) || is_too_close) return {};
    return {Verdict::expand, PackedTerm::pack(term)};
  }

  static constexpr float log_leaf_pairs = 10;

  const Expansions<Real, Dim>& family_;
  std::span<const Box<Dim>> targets_;
  std::span<const Box<Dim>> sources_;
  std::span<const double> reach_;
  int fixed_order_;
  int base_derivatives_;
  bool weighs_cost_;
  double pair_cost_;
  double shift_weight_;
  int levels_;
  float bits_;
  // The descendants of a box pay for its order, so the few large pairs are opened instead.
  float highest_order_ = 1e6F;
};

}  // namespace fmm::inline FMM_ABI::detail
