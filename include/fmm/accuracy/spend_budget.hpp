// The far field of one right-hand side, with the orders that its budget pays for.
//
// The estimates decide how the pairs share the budget. A rehearsal then measures what that gives,
// and all shares are scaled to meet the aim.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>
#include <optional>
#include <span>
#include <vector>

#include "fmm/accuracy/pair_orders.hpp"
#include "fmm/passes/far_field.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Site>
class BudgetSpender {
  using Traits = typename Site::Traits;
  using Real = typename Traits::Real;
  static constexpr int dim = Traits::dim;

 public:
  /// `near` has the near field at this rank's samples. All must outlive the spender.
  FMM_COMPACT BudgetSpender(const Site& site, FarField<Site>& far, const Budget& budget,
                            const SampleTable& near, Workspace<Real, dim>& workspace)
      : site_(site),
        plan_(site.plan()),
        far_(far),
        budget_(budget),
        near_(near),
        time_(workspace.times.accuracy),
        pilots_(plan_.samples.weights.data(), plan_.samples.pilots),
        paths_(boxes_above_pilots(plan_.samples)),
        path_weights_(paths_.size()) {
    const Stopwatch watch(time_);
    std::array<double, 2> totals{0, 1.0 * plan_.targets().points.size};
    for (const auto& sources : far.sources()) {
      totals[0] += squared_shares(view_of(plan_.targets()), *sources.rows);
    }
    site.add_up(totals);
    shares_ = std::max(totals[0], 1.0);
    shares_per_target_ = shares_ / std::max(totals[1], 1.0);
    const double all_pilots = std::accumulate(pilots_.begin(), pilots_.end(), 0.0);
    for (const auto& own : plan_.samples.own) {
      for (Index box = own.leaf; box > 0 && own.sample < pilots_.size(); box /= 2) {
        path_weights_[place_among(paths_, box)] +=
            pilots_[own.sample] / all_pilots / shares_per_target_;
      }
    }
  }

  /// The orders beyond the plan's that the strengths suggest, before there are multipoles.
  FMM_COMPACT int guess() {
    if (!plan_.has_terms()) return 0;
    const auto& own = far_.sources()[0];
    StrongLeaves strong_leaves = timed([&] {
      return guess_moments(far_.channels(), own.strengths, own.tree, own.series, plan_.threads,
                           own.work->moments);
    });
    site_.add_up(strong_leaves.sums);
    // The estimates are too high for the mean of many pairs, but not for one. And the error of a
    // few sources lies on too few targets for the pilots to show it.
    most_gain_ = rough_log2(strong_leaves.count()) - budget_constants.lone_source_bits;
    gain_ = std::min(gain_, most_gain_);
    // The moments that replace the guess should show a few degrees.
    int fewest = 3 - plan_.highest_orders[0];
    // The guess is for powers, which fall towards the centre of a box as waves need not.
    if (!Traits::Expansion::polynomial) fewest = std::max(fewest, -spare_orders);
    const auto settle = [&] { return settle_paths(1); };
    extra_ = std::max(static_cast<int>(settle().extra) - spare_orders, fewest);
    raise_orders(settle(), budget_constants.guessed_shortfall, settle);
    return extra_;
  }

  struct Outcome {
    int order;
    bool met_aim;
    /// The error that the estimates add for pairs that no order serves, over the aim. These may be
    /// so few that no sample meets them.
    double unserved;
  };

  /// Starts with multipoles of `extra` orders, and with each share 2^tighter smaller than usual.
  FMM_COMPACT Outcome spend(int extra, bool allows_float, float tighter) {
    gain_ -= tighter;
    extra_ = extra;
    in_float_ = allows_float && far_.fits_float(extra);
    go_up();
    const bool met_aim = calibrate(tighter == 0 && plan_.has_terms());
    const Needs needs = with_enough_orders([&] { return settle_all(); });
    return {far_.go_down(local_extra(needs)), met_aim, std::sqrt(needs.unserved)};
  }

 private:
  static constexpr int most_rounds = 12;
  static constexpr int most_loosenings = 3;
  // A step towards larger shares goes this part of the way.
  static constexpr float caution = 0.7F;
  // An error that falls by fewer bits has stalled.
  static constexpr float least_fall_bits = 0.5F;
  // Boxes start so many orders below their most demanding pair, which is rare.
  static constexpr int spare_orders = 2;
  // An error within so many bits of the aim needs no further rehearsal.
  static constexpr float close_bits = 0.6F;
  // If shares smaller by so many bits hardly lower the error, no orders will.
  static constexpr float futile_bits = 5;
  // In float its rounding is the likely cause, and full precision costs less than such orders.
  static constexpr float futile_bits_in_float = 2;
  // An error that has stopped falling may stay at this share of the alarm.
  static constexpr double sufficient_share = 0.75;

  struct Rehearsal {
    Budget::Excess excess;
    double expected;  // the estimated error at the pilots, over what the shares allow
  };

  // Where the error last fell, as the shares shrank.
  struct Plateau {
    float gain;
    int extra;
    double excess = std::numeric_limits<double>::infinity();
  };

  // Scales the shares until the rehearsal meets the aim, or shows that no orders will.
  FMM_COMPACT bool calibrate(bool may_loosen) {
    std::optional<float> passed;  // the loosest gain that met the aim
    Plateau plateau{gain_, extra_};
    for (int round = 0; round < most_rounds; ++round) {
      const Rehearsal seen = rehearse();
      const float change =
          std::clamp(-rough_log2(seen.excess.over_aim) - margin_bits(seen.excess), -16.0F, 5.0F);
      if (change > -close_bits) {
        passed = gain_;
        if (may_loosen && round < most_loosenings && loosen(change, seen)) continue;
        gain_ += std::min(change, 0.0F);
        return true;
      }
      if (passed) {
        gain_ = std::max(*passed, gain_ + change / caution);
        return true;
      }
      if (tighten(change, seen.excess, plateau)) continue;
      // Rounding decides, or the highest order.
      if (suffices(seen.excess) || !in_float_) return suffices(seen.excess);
      in_float_ = false;
      gain_ = plateau.gain;
      extra_ = plateau.extra;
      plateau = {gain_, extra_};
      go_up();
    }
    return false;
  }

  static bool suffices(const Budget::Excess& excess) {
    return excess.over_alarm < sufficient_share;
  }

  // Takes most of the `room` that a rehearsal left, unless that gains too little.
  bool loosen(float room, const Rehearsal& seen) {
    const float step = std::min(caution * room, loosest_gain(seen.excess) - gain_);
    if (step < close_bits / caution || seen.expected < budget_constants.least_expected)
      return false;
    gain_ += step;
    return true;
  }

  // Shrinks the shares, and ever faster while the error stalls. Returns false once that is futile,
  // or needless.
  bool tighten(float change, const Budget::Excess& excess, Plateau& plateau) {
    const float spent = plateau.gain - gain_;
    const float futile = in_float_ ? futile_bits_in_float : futile_bits;
    if (excess.over_aim < plateau.excess / std::exp2(std::max(least_fall_bits, spent / 4))) {
      plateau = {gain_, extra_, excess.over_aim};
    } else if (suffices(excess) || spent > futile) {
      const bool is_flat = excess.over_aim > plateau.excess / std::exp2(least_fall_bits / 2);
      if (suffices(excess) && is_flat) gain_ = std::max(gain_, plateau.gain - 1);
      return false;
    }
    gain_ = std::min(gain_ + change,
                     plateau.gain - std::min(3 * (plateau.gain - gain_), futile + 0.5F));
    return true;
  }

  // An error that few pilots hold has a heavy tail, of which they show too little. That matters
  // once the shares are larger than the estimates allow.
  float margin_bits(const Budget::Excess& excess) const {
    const float doubt = rough_log2(budget_constants.trusted_carriers / excess.carriers) / 2;
    return std::clamp(doubt, 0.0F, std::max(gain_ - budget_constants.overestimate_bits, 0.0F));
  }

  // The fewer pilots hold the error, the less they may overrule the estimates.
  float loosest_gain(const Budget::Excess& excess) const {
    return std::min(most_gain_, budget_constants.overestimate_bits +
                                    budget_constants.loosening_bits + rough_log2(excess.carriers));
  }

  FMM_COMPACT Rehearsal rehearse() {
    const Needs needs = with_enough_orders([&] { return settle_paths(far_.sources().size()); });
    const Stopwatch watch(time_);
    SampleTable computed = near_;
    far_.rehearse(local_extra(needs), paths_, computed, budget_.rows(0).first);
    site_.add_up(computed.values);
    return {budget_.excess(computed, pilots_), std::sqrt(needs.squared_error)};
  }

  template <class Work>
  auto timed(Work work) const {
    const Stopwatch watch(time_);
    return work();
  }

  void go_up() {
    far_.go_up(extra_, in_float_);
    if constexpr (EstimatesTerms<typename Traits::Expansion>) timed([&] { far_.measure(); });
  }

  // Raises the orders of the boxes until they fall short by so little. settle() gave `needs`.
  template <class Settle>
  void raise_orders(Needs needs, float shortfall, Settle settle) {
    for (;; needs = settle()) {
      for (const double missing : needs.shortfall) {
        if (!(missing > shortfall)) return;
        ++extra_;
      }
    }
  }

  int local_extra(const Needs& needs) const {
    return site_.options().order_per_pair
               ? std::min(extra_, static_cast<int>(std::ceil(needs.extra)))
               : extra_;
  }

  // The needs that settle() finds, once the multipoles serve them.
  template <class Settle>
  Needs with_enough_orders(Settle settle) {
    const Needs needs = settle();
    const float allowed =
        budget_constants.shortfall *
        static_cast<float>(std::min(needs.squared_error / budget_constants.usual_use, 1.0));
    if (!(needs.shortfall[0] > allowed)) return needs;
    raise_orders(needs, allowed / 4, settle);
    in_float_ = in_float_ && far_.fits_float(extra_);
    go_up();
    return settle();
  }

  // Sets the orders of a box's pairs with the first so many trees of sources.
  Needs settle(const PairOrders<Real, dim>& orders, std::size_t box, std::size_t trees) const {
    Needs needs;
    for (const auto& sources : far_.sources().first(trees)) {
      if (plan_.has_terms()) {
        needs.merge(orders.settle(box, sources));
      } else {
        copy_planned_orders(box, sources, far_.orders(planned_extra()));
      }
    }
    return needs;
  }

  // For a family that fixes its orders: those that the gain so far calls for.
  int planned_extra() const {
    const float bits = std::max(budget_constants.overestimate_bits - gain_, 0.0F);
    return static_cast<int>(std::ceil(bits / -std::log2(plan_.settings.theta)));
  }

  PairOrders<Real, dim> pair_orders() const {
    return {far_.channels(), far_.targets(extra_), budget_,
            gain_ - rough_log2(shares_per_target_) / 2};
  }

  FMM_COMPACT Needs of_all_ranks(Needs needs) const {
    if (!plan_.has_terms()) {
      needs.extra = static_cast<float>(planned_extra());
      for (int i = 0; i < Needs::trials; ++i) {
        needs.shortfall[i] =
            planned_extra() > extra_ + i ? std::numeric_limits<double>::infinity() : 0;
      }
      return needs;
    }
    std::array<double, 1> extra{needs.extra};
    std::array<double, Needs::trials + 2> sums{needs.squared_error, needs.unserved};
    std::copy(needs.shortfall.begin(), needs.shortfall.end(), sums.begin() + 2);
    site_.take_largest(extra);
    site_.add_up(sums);
    needs = {static_cast<float>(extra[0]), sums[0], sums[1]};
    std::copy(sums.begin() + 2, sums.end(), needs.shortfall.begin());
    return needs;
  }

  // These two give squared errors over what all shares allow: at the pilots, and at all targets.
  FMM_COMPACT Needs settle_paths(std::size_t trees) const {
    const Stopwatch watch(time_);
    const PairOrders<Real, dim> orders = pair_orders();
    Needs needs;
    for (std::size_t i = 0; i < paths_.size(); ++i)
      needs.merge(settle(orders, paths_[i], trees), path_weights_[i]);
    return of_all_ranks(needs);
  }

  FMM_COMPACT Needs settle_all() const {
    const Stopwatch watch(time_);
    const PairOrders<Real, dim> orders = pair_orders();
    const auto& boxes = plan_.targets().boxes;
    const Needs needs = merge_ranges(
        boxes.size() - 1, 2048, plan_.threads, [&](std::size_t begin, std::size_t end) {
          Needs part;
          for (std::size_t box = begin + 1; box <= end; ++box) {
            part.merge(settle(orders, box, far_.sources().size()),
                       boxes[box].blocks.size() * block_size<Real> / shares_);
          }
          return part;
        });
    if (!site_.options().order_per_pair) far_.give_pairs_their_boxes_orders();
    return of_all_ranks(needs);
  }

  const Site& site_;
  const Plan<Traits>& plan_;
  FarField<Site>& far_;
  const Budget& budget_;
  const SampleTable& near_;
  double& time_;
  std::span<const double> pilots_;
  std::vector<Index> paths_;
  std::vector<double> path_weights_;
  double shares_ = 1;
  double shares_per_target_ = 1;
  float gain_ = budget_constants.overestimate_bits;  // log₂ of the factor on all shares
  float most_gain_ = std::numeric_limits<float>::infinity();
  int extra_ = 0;  // the orders of the multipoles beyond the plan's
  bool in_float_ = false;
};

}  // namespace fmm::inline FMM_ABI::detail
