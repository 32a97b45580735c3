// The one place that decides orders: those of the boxes and those of the pairs, for one right-hand
// side.
//
// The pairs of a target share the error that its box is allowed. The estimates of pair_orders.hpp
// turn each share into an order, and all shares are 2^slack times what those estimates allow.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numeric>
#include <span>
#include <vector>

#include "fmm/accuracy/far_field.hpp"
#include "fmm/accuracy/pair_orders.hpp"
#include "fmm/passes/some_targets.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Real, int Dim>
class OrderChoice {
 public:
  /// The passes have selected the right-hand side of `budget`. All must outlive the choice.
  FMM_COMPACT OrderChoice(const Evaluation<Real, Dim>& evaluation, Passes<Real, Dim>& passes,
                          const Budget& budget, const BoxesAbove& above_pilots)
      : plan_(*evaluation.plan),
        evaluation_(evaluation),
        passes_(passes),
        budget_(budget),
        above_pilots_(above_pilots),
        pilot_weights_(above_pilots.boxes().size()) {
    std::array<double, 2> totals{0, 1.0 * plan_.targets().points.size};
    for (const auto& sources : passes.sources())
      totals[0] += squared_shares(view_of(plan_.targets()), *sources.rows);
    evaluation.ranks.add_up(totals);
    shares_ = std::max(totals[0], 1.0);
    shares_per_target_ = shares_ / std::max(totals[1], 1.0);

    const std::span<const double> weights = plan_.samples.pilot_weights();
    const double all_pilots = std::accumulate(weights.begin(), weights.end(), 0.0);
    for (const auto& own : plan_.samples.own) {
      for (Index box = own.leaf; box > 0 && own.sample < weights.size(); box /= 2) {
        pilot_weights_[above_pilots.place_of(box)] +=
            weights[own.sample] / all_pilots / shares_per_target_;
      }
    }
  }

  /// Sets the orders of the multipoles from the strengths alone.
  FMM_COMPACT void guess(std::span<const StrengthSums> strengths) {
    precision.added_to_multipoles = 0;
    if (!plan_.has_terms()) return;
    const Stopwatch watch(evaluation_.workspace.times.accuracy);
    guess_moments(strengths, view_of(plan_.sources), std::span(plan_.source_series), plan_.threads,
                  moments_[0]);
    const auto spare = static_cast<int>(accuracy_constants.spare_orders);
    // The moments that replace the guess should show a few degrees.
    int fewest = 3 - plan_.highest_orders[0];
    // The guess is for powers, which fall towards the centre of a box as waves need not.
    if (!plan_.expansions->facts.polynomial) fewest = std::max(fewest, -spare);
    const auto settle = [&] { return settle_above_pilots(1); };
    precision.added_to_multipoles = std::max(static_cast<int>(settle().added) - spare, fewest);
    raise_orders(settle(), accuracy_constants.guessed_shortfall, settle);
  }

  /// These two set the orders of pairs, and form multipoles that serve them. They give squared
  /// errors over what all shares allow: at the pilots, and at all targets.
  Needs for_pilots() {
    return with_enough_orders([&] { return settle_above_pilots(passes_.sources().size()); });
  }
  Needs for_all_targets() {
    return with_enough_orders([&] { return settle_all(); });
  }

  Precision precision{};
  float slack = 0;
  /// An output that vanishes gets the orders of one that does not. A flat double layer vanishes
  /// in every term of its expansions too, and a rehearsal shows whether that is so.
  bool trusts_symmetry = false;

 private:
  using Settle = FunctionRef<Needs()>;

  FMM_COMPACT Needs with_enough_orders(Settle settle) {
    const auto serve = [&] {
      precision.float_shifts =
          precision.float_shifts && passes_.fits_float(precision.added_to_multipoles);
      const bool are_new = passes_.up(precision);
      const Stopwatch watch(evaluation_.workspace.times.accuracy);
      if (are_new && plan_.has_terms()) measure_multipoles();
      return settle();
    };
    Needs needs = serve();
    const float allowed =
        accuracy_constants.shortfall *
        static_cast<float>(std::min(needs.squared_error / accuracy_constants.usual_use, 1.0));
    if (needs.shortfall[0] > allowed) {
      raise_orders(needs, allowed / 4, settle);
      needs = serve();
    }
    precision.added_to_locals = precision.added_to_multipoles;
    if (evaluation_.options.order_per_pair) {
      precision.added_to_locals =
          std::min(precision.added_to_locals, static_cast<int>(std::ceil(needs.added)));
    }
    return needs;
  }

  // Raises the orders of the boxes until they fall short by so little. settle() gave `needs`.
  FMM_COMPACT void raise_orders(Needs needs, float shortfall, Settle settle) {
    for (;; needs = settle()) {
      for (const double missing : needs.shortfall) {
        if (!(missing > shortfall)) return;
        ++precision.added_to_multipoles;
      }
    }
  }

  void measure_multipoles() {
    for (std::size_t tree = 0; tree < passes_.sources().size(); ++tree) {
      const FarSources<Real, Dim>& sources = passes_.sources()[tree];
      Moments* moments = reset_moments(moments_[tree], sources.series.size());
      parallel_ranges(
          sources.series.size(), 1024, plan_.threads, [&](std::size_t begin, std::size_t end, int) {
            for (std::size_t box = begin; box < end; ++box) {
              moments[box] =
                  measure_moments(*plan_.expansions, passes_.channels(),
                                  sources.work->multipoles.all[box], sources.series[box]);
            }
          });
    }
  }

  // log₂ of the error that a pair of leaves may make in a box, by the derivatives of the output.
  std::array<float, 3> log_allowed(std::size_t box) const {
    constexpr float absent = 1e6F;
    const float share = slack - rough_log2(shares_per_target_) / 2;
    std::array<float, 3> allowed{absent, absent, absent};
    for (std::size_t o = 0; o < budget_.size(); ++o) {
      const OutputRows rows = budget_.rows(o);
      const double usual_result = trusts_symmetry && budget_.vanishes(o) ? budget_.absolute(o) : 0;
      const double aim = std::max(budget_.aim_in_box(o, box), budget_.aim(o, usual_result));
      allowed[rows.derivatives] =
          std::min(allowed[rows.derivatives], rough_log2(aim / rows.gain) + share);
    }
    return allowed;
  }

  // Sets the orders of a box's pairs with the first so many trees of sources.
  Needs settle(const PairOrders<Real, Dim>& orders, std::size_t box, std::size_t trees) const {
    Needs needs;
    const std::array<float, 3> allowed = log_allowed(box);
    for (std::size_t tree = 0; tree < trees; ++tree) {
      const FarSources<Real, Dim>& sources = passes_.sources()[tree];
      if (plan_.has_terms()) {
        needs.merge(orders.settle(box, allowed, sources, moments_[tree].data()));
      } else {
        copy_planned_orders(box, sources, passes_.orders(added_to_fixed_orders()));
      }
    }
    return needs;
  }

  // For a family that fixes its orders: those that the slack calls for.
  int added_to_fixed_orders() const {
    const float bits = std::max(accuracy_constants.usual_slack - slack, 0.0F);
    return static_cast<int>(std::ceil(bits / -std::log2(plan_.settings.theta)));
  }

  PairOrders<Real, Dim> pair_orders() const {
    return {passes_.channels(), passes_.target_side(precision.added_to_multipoles)};
  }

  FMM_COMPACT Needs settle_above_pilots(std::size_t trees) const {
    const PairOrders<Real, Dim> orders = pair_orders();
    Needs needs;
    for (std::size_t i = 0; i < pilot_weights_.size(); ++i) {
      needs.merge(settle(orders, above_pilots_.boxes()[i], trees), pilot_weights_[i]);
    }
    return of_all_ranks(needs);
  }

  FMM_COMPACT Needs settle_all() const {
    const PairOrders<Real, Dim> orders = pair_orders();
    const auto& boxes = plan_.targets().boxes;
    const Needs needs = merge_ranges(
        boxes.size() - 1, 2048, plan_.threads, [&](std::size_t begin, std::size_t end) {
          Needs part;
          for (std::size_t box = begin + 1; box <= end; ++box) {
            part.merge(settle(orders, box, passes_.sources().size()),
                       boxes[box].blocks.size() * block_size<Real> / shares_);
          }
          return part;
        });
    if (!evaluation_.options.order_per_pair) passes_.give_pairs_their_boxes_orders();
    return of_all_ranks(needs);
  }

  FMM_COMPACT Needs of_all_ranks(Needs needs) const {
    if (!plan_.has_terms()) {
      needs.added = static_cast<float>(added_to_fixed_orders());
      for (int i = 0; i < Needs::trials; ++i) {
        const bool falls_short = added_to_fixed_orders() > precision.added_to_multipoles + i;
        needs.shortfall[i] = falls_short ? std::numeric_limits<double>::infinity() : 0;
      }
      return needs;
    }
    std::array<double, 1> added{needs.added};
    std::array<double, Needs::trials + 2> sums{needs.squared_error, needs.truncated};
    std::copy(needs.shortfall.begin(), needs.shortfall.end(), sums.begin() + 2);
    evaluation_.ranks.take_largest(added);
    evaluation_.ranks.add_up(sums);
    needs = {static_cast<float>(added[0]), sums[0], sums[1]};
    std::copy(sums.begin() + 2, sums.end(), needs.shortfall.begin());
    return needs;
  }

  const SumPlan<Real, Dim>& plan_;
  const Evaluation<Real, Dim>& evaluation_;
  Passes<Real, Dim>& passes_;
  const Budget& budget_;
  const BoxesAbove& above_pilots_;
  std::vector<double> pilot_weights_;  // by box above the pilots
  double shares_ = 1;                  // the sum of the squared shares of all pairs and targets
  double shares_per_target_ = 1;
  std::array<Buffer<Moments>, 2> moments_;  // of the own and the foreign sources
};

}  // namespace fmm::inline FMM_ABI::detail
