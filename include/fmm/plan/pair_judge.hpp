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
        both_ways_(plan.mutual()),
        levels_(plan.settings.levels),
        bits_(-std::log2(static_cast<float>(plan.settings.tolerance))) {
    if (!plan.settings.theta_is_given) {
      highest_order_ = plan_constants.order_spread * bits_at(static_cast<float>(levels_)) /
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
    const double loose =
        !pair.pointwise
            ? 0
            : points_in(targets_[target].radius >= sources_[source].radius ? targets_[target]
                                                                           : sources_[source]);
    return pays(order, points_in(targets_[target]) * points_in(sources_[source]), loose)
               ? verdict
               : Verdict{};
  }

  bool takes_batches() const { return fixed_order_ == 0 && family_.estimates_shapes(); }

  /// The same for pairs of boxes, a vector at a time.
  [[gnu::flatten]] void operator()(const SeparatedPairs& pairs,
                                   std::array<Verdict, batch_size>& verdicts) const {
    alignas(64) std::array<float, batch_size> levels{}, tails{};
    std::array<double, batch_size> point_pairs;
    for (std::size_t i = 0; i < pairs.count; ++i) {
      const Box<Dim>& target = targets_[pairs.boxes[i].target];
      const Box<Dim>& source = sources_[pairs.boxes[i].source];
      levels[i] = static_cast<float>(target.level + source.level);
      tails[i] =
          std::array{source.tail, target.tail}[static_cast<int>(target.radius > source.radius)];
      point_pairs[i] = points_in(target) * points_in(source);
    }
    for (std::size_t first = 0; first < pairs.count; first += V::size) {
      const V distance = load_as<float>(&pairs.distance[first]);
      const V inverse = V(1) / distance;
      const PairLanes shapes{load_as<float>(&pairs.ratio[first]),
                             load_as<float>(&pairs.target_radius[first]) * inverse,
                             load_as<float>(&pairs.source_radius[first]) * inverse,
                             close_log2(distance)};
      const V wanted = bits_at(load(&levels[first]));
      const TermLanes terms =
          family_.estimate_shapes(shapes, bits_beside(wanted, load(&tails[first])));
      const unsigned served = bits_of<float>(is_served(terms.order, wanted, shapes.ratio));
      const unsigned in_range = bits_of<float>(xsimd::abs(shapes.log_distance) < V(100));
      const auto packed = PackedTerm::pack(terms);
      for (std::size_t i = first; i < std::min(first + V::size, pairs.count); ++i) {
        const bool is_cheaper =
            !weighs_cost_ || pays(PackedTerm::order_of(packed[i - first]), point_pairs[i], 0);
        const unsigned expands = served >> (i - first) & static_cast<unsigned>(is_cheaper);
        verdicts[i] = {expands != 0 ? Verdict::expand : Verdict::open, packed[i - first]};
        if ((in_range >> (i - first) & 1) == 0) [[unlikely]]
          verdicts[i] = judge_alone(pairs, i);
      }
    }
  }

  /// The fewest blocks in a box whose expansion a wide leaf's points could gain from.
  Index least_exchanged() const {
    if (!weighs_cost_) return 0;
    const double loose =
        std::max(points_in(targets_.back()), points_in(sources_.back())) + block_size<Real>;
    const double cost = family_.by_order[1].point_cost + plan_constants.pointwise_cost / loose;
    return static_cast<Index>(cost / pair_cost_ / block_size<Real>);
  }

 private:
  using V = Simd<float>;

  static double points_in(const Box<Dim>& box) {
    return block_size<Real> * static_cast<double>(box.blocks.size());
  }

  // `loose` counts the points of a wide leaf, and is 0 for a shift.
  bool pays(int order, double point_pairs, double loose) const {
    const auto& costs = family_.by_order[std::min(order, family_.facts.max_order)];
    const double cost = loose > 0 ? loose * costs.point_cost + plan_constants.pointwise_cost
                                  : shift_weight_ * costs.shift_cost;
    return cost < point_pairs * pair_cost_;
  }

  // For a pair whose distance float cannot hold.
  [[gnu::noinline]] Verdict judge_alone(const SeparatedPairs& pairs, std::size_t i) const {
    const auto [target, source] = pairs.boxes[i];
    auto pair = pairs.geometry(i, targets_[target], sources_[source], both_ways_);
    return (*this)(pair, target, source);
  }

  // In these three, `T` is float or a vector of floats.
  template <class T>
  T bits_at(T levels) const {
    return std::max(bits_ - plan_constants.spare_bits, bits_ / 2) +
           (plan_constants.bits_per_level / 2) * (static_cast<float>(levels_) - levels);
  }

  template <class T>
  T bits_beside(T wanted, T tail) const {
    using std::max;
    return max(wanted + tail, T(bits_ / 2));
  }

  template <class T>
  auto is_served(T order, T wanted, T ratio) const {
    return (order <= T(static_cast<float>(family_.facts.max_order))) &&
           (wanted <= highest_order_ * -close_log2(ratio));
  }

  Verdict by_estimate(const PairGeometry<Dim>& pair, const Box<Dim>& target,
                      const Box<Dim>& source) const {
    const float wanted = bits_at(static_cast<float>(pair.levels));
    const float tail = (pair.target_radius > pair.source_radius ? target : source).tail;
    // Each target may meet all sources of the pair with one sign, and as many pairs again.
    const float crowd = static_cast<float>(levels_ - pair.levels) / 2 + log_leaf_pairs;
    const TermEstimate term = family_.estimate(pair, {bits_beside(wanted, tail), bits_ + crowd});
    if (term.action != Verdict::expand) return {term.action, same_orders(1)};
    if (!is_served(term.order, wanted, static_cast<float>(pair.ratio))) return {};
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
  bool both_ways_;
  int levels_;
  float bits_;
  // The descendants of a box pay for its order, so the few large pairs are opened instead.
  float highest_order_ = 1e6F;
};

}  // namespace fmm::inline FMM_ABI::detail
