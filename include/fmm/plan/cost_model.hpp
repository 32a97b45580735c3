// What each way to sum would cost. It chooses the method and the size of the leaves.
//
// Costs are in vector instructions a lane of the near field, for all right-hand sides that share
// one near pass. A plan is made for values; each evaluation asks again for its own outputs.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <utility>

#include "fmm/core/options.hpp"
#include "fmm/plan/constants.hpp"
#include "fmm/plan/packed_term.hpp"
#include "fmm/plan/plan.hpp"

namespace fmm::inline FMM_ABI::detail {

/// A caller who shapes the multipole method gets that method.
inline bool is_shaped(const Options& options) {
  return options.theta || options.order || options.leaf_size;
}

template <class Real, int Dim>
class CostModel {
 public:
  /// The plan must have its kernel and settings. Both must outlive the model.
  CostModel(const Plan<Real, Dim>& plan, const Options& options, const Request& request = {})
      : plan_(plan),
        options_(options),
        kernel_(plan.kernel->facts),
        per_output_(1 + 0.5 * request.derivatives()),
        pair_(kernel_.pair_cost * per_output_ / (plan.mutual() ? 2 : 1)) {}

  /// A sum that judges each target needs the orders of a tighter tolerance.
  static Tuning tuning(const KernelTable<Real, Dim>& kernel, const Options& options) {
    return kernel.tuning(options.tolerance / (options.per_target ? 5 : 1));
  }

  /// Of a pyramid of `own` points that meets `others`. The more points a side has for each of the
  /// other's, the more its boxes cost beside the near pairs that they save, and the wider are the
  /// other's leaves among them.
  int leaf_size(double own, double others) const {
    const double most = plan_constants.leaf_growth;
    const double growth = std::clamp(std::cbrt(own / std::max(others, 1.0)), 1 / most, most);
    return options_.leaf_size.value_or(static_cast<int>(std::ceil(growth * usual_leaf_size())));
  }

  double direct(double sources, double targets) const {
    return sources * targets * pair_ * kernel_.exact_pair_factor;
  }

  /// The least that any method with pyramids would cost, before they are built.
  double least_with_pyramids(double sources, double targets) const {
    // Each point pays for its box and its expansion. The fewer side sets the near pairs.
    constexpr double leaves_a_point = 2.5;
    const double leaves_met = (Dim == 2 ? 6 : 16) * (plan_.mutual() ? 1.5 : 1) - leaves_a_point;
    return ((sources + targets) * leaves_a_point +
            2 * std::min(sources, targets) * leaves_met * near_discount()) *
           std::max(usual_leaf_size(), 64) * pair_;
  }

  /// What the multipole method costs a Gaussian where it is cheapest, in the units of a grid's
  /// cost.
  static double least_beside_grid(double sources, double targets) {
    return (Dim == 2 ? 400 : 3000) * (sources + targets);
  }

  /// The plan and one sum of the multipole method, before it is planned.
  double expected_multipole(double sources, double targets) const {
    // The family's setup counts where a direct sum is cheapest: there each pair serves both its
    // ends.
    const double setup = std::max<double>(plan_constants.setup_cost * lanes<double>,
                                          plan_.mutual() ? kernel_.setup_cost : 0);
    return least_with_pyramids(sources, targets) + setup;
  }

  /// One sum of a coupled plan.
  FMM_COMPACT double multipole() const {
    constexpr double block = block_size<Real>;
    const double near =
        static_cast<double>(plan_.near.block_pairs()) * block * block * pair_ * near_discount();
    // The sum at the sampled targets takes a large part of a small tree.
    const double sampled = std::min(1.0, 96.0 / plan_.targets().first_leaf());
    return near + 0.75 * plan_constants.far_weight * (1 + sampled) * per_output_ *
                      kernel_.channels * far_field();
  }

  /// Whether a coupled plan beats the direct sum. Each of its far pairs does, but a few do not pay
  /// for the passes over all points.
  bool multipole_pays() const {
    constexpr double clear_loss = 1.3;
    return is_shaped(options_) || !plan_.has_far_pairs() ||
           multipole() <
               clear_loss * direct(plan_.sources.points.size, plan_.targets().points.size);
  }

 private:
  int usual_leaf_size() const { return tuning(*plan_.kernel, options_).leaf_size; }

  // A direct sum keeps every digit, while near pairs may run in float.
  double near_discount() const {
    return kernel_.takes_float && options_.tolerance > 0.99e-6 ? plan_constants.float_pair_cost : 1;
  }

  // Of one channel, from a sample of the pairs and of the leaves.
  double far_field() const {
    const auto& costs = plan_.expansions->by_order;
    const auto mean = [](std::size_t count, auto cost_of) {
      double sum = 0, taken = 0;
      for (std::size_t i = 0; i < count; i += count / 256 | 1, ++taken) sum += cost_of(i);
      return sum / std::max(taken, 1.0);
    };
    const std::span<const Coupling> pairs = plan_.rows[weak].all();
    const auto highest = static_cast<int>(costs.size() - 1);
    double cost =
        static_cast<double>(pairs.size()) * mean(pairs.size(), [&](std::size_t i) {
          const Orders orders = pairs[i].orders;
          return costs[std::min<int>(highest,
                                     plan_.has_terms() ? PackedTerm::order_of(orders) : orders[0])]
              .shift_cost;
        });
    for (const auto& [pyramid, series] : {std::pair(&plan_.sources, &plan_.source_series),
                                          std::pair(&plan_.targets(), &plan_.target_series)}) {
      const BoxSeries* leaves = series->data() + pyramid->first_leaf();
      cost += pyramid->points.size * mean(pyramid->first_leaf(), [&](std::size_t i) {
                return costs[std::min<int>(highest, leaves[i].orders[0])].point_cost;
              });
    }
    return cost;
  }

  const Plan<Real, Dim>& plan_;
  const Options& options_;
  const KernelFacts& kernel_;
  double per_output_;
  double pair_;
};

}  // namespace fmm::inline FMM_ABI::detail
