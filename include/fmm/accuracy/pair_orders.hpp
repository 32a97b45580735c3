// The order of each far pair, from its share of the allowed error and the moments of its sources.
//
// A pair's error at its targets is the family's term, times the moments of the sources, times the
// `tail` of the targets. Each derivative of an output multiplies it by the order over the radius.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <functional>
#include <span>

#include "fmm/accuracy/constants.hpp"
#include "fmm/accuracy/moments.hpp"
#include "fmm/passes/worker.hpp"
#include "fmm/plan/packed_term.hpp"

namespace fmm::inline FMM_ABI::detail {

/// What some pairs ask of their boxes. Squared errors are over that of the share of a pair of
/// leaves.
struct Needs {
  static constexpr int trials = 4;

  /// The most orders beyond the plan's that any of them wants.
  float added = -255;
  /// If all get their orders.
  double squared_error = 0;
  /// What those add to that who want more orders than the family has.
  double truncated = 0;
  /// What they add if their boxes have 0, 1, 2 or 3 orders more than they do now.
  std::array<double, trials> shortfall{};

  void merge(const Needs& other, double weight = 1) {
    added = std::max(added, other.added);
    squared_error += weight * other.squared_error;
    truncated += weight * other.truncated;
    for (int i = 0; i < trials; ++i) shortfall[i] += weight * other.shortfall[i];
  }
};

/// A pair's share of the budget falls with the size of its target box: by this many bits.
inline float level_bits(int height) {
  return accuracy_constants.bits_per_level * static_cast<float>(height);
}

/// The sum of the squared shares of a target's pairs, added over the targets.
template <class Real, int Dim>
double squared_shares(TreeView<Real, Dim> targets, const Connectivity& rows) {
  double sum = 0;
  for (int level = 0; level <= targets.depth; ++level) {
    const std::size_t first = std::size_t{1} << level;
    const double points =
        std::ldexp(targets.boxes[1].blocks.size() * 1.0 * block_size<Real>, -level);
    for (const CouplingKind kind : far_kinds) {
      const auto pairs = static_cast<double>(rows[kind].start(2 * first) - rows[kind].start(first));
      sum += points * pairs * std::exp2(-2 * level_bits(targets.depth - level));
    }
  }
  return sum;
}

/// For one right-hand side, and pairs that hold a `PackedTerm`. It works on a vector of them at
/// once.
template <class Real, int Dim>
class PairOrders {
  using V = Simd<float>;
  using LaneMoments = BasicMoments<V>;
  static constexpr int width = lanes<float>;

 public:
  PairOrders(const Channels<Real, Dim>& channels, const Side<Real, Dim>& targets)
      : channels_(channels), targets_(targets) {}

  /// Sets the orders in the rows of one target box, for sources with these `moments`. A pair of
  /// leaves may err there by 2^log_allowed[k], in an output of k derivatives.
  Needs settle(std::size_t target, const std::array<float, 3>& log_allowed,
               const FarSources<Real, Dim>& sources, const Moments* moments) const {
    const Box<Dim>& box = targets_.tree.boxes[target];
    const Target to{
        rough_log2(targets_.series[target].scale), level_bits(targets_.tree.depth - box.level),
        static_cast<float>(targets_.series[target].orders[0]), tails_of<Real>(box), log_allowed};
    Needs needs;
    for (const CouplingKind kind : far_kinds) {
      const std::span<const Coupling> row = (*sources.rows)[kind][target];
      if (row.empty()) continue;
      std::uint8_t* orders = &sources.work->pair_orders[kind][(*sources.rows)[kind].start(target)];
      needs.merge(settle_row(kind, row, sources, moments, to, orders), rough_exp2(-2 * to.tighter));
    }
    return needs;
  }

 private:
  struct Target {
    float log_scale;
    float tighter;  // its `level_bits`
    float planned_order;
    ByMeanDegree<float> tails;
    std::array<float, 3> log_allowed;
  };

  [[gnu::flatten]] Needs settle_row(CouplingKind kind, std::span<const Coupling> row,
                                    const FarSources<Real, Dim>& sources, const Moments* by_box,
                                    const Target& to, std::uint8_t* orders) const {
    const V least(static_cast<float>(targets_.orders.least));
    const V most(static_cast<float>(targets_.orders.most));
    const auto added = static_cast<float>(targets_.orders.added);
    V most_added(-255), error(0), truncated(0);
    std::array<V, Needs::trials> shortfall;
    unroll<Needs::trials>([&](auto i) { shortfall[i] = V(0); });
    bool falls_short = false;
    for (std::size_t first = 0; first < row.size(); first += width) {
      const std::size_t count = std::min<std::size_t>(width, row.size() - first);
      std::array<Moments, width + 1> loose;
      std::array<const Moments*, width> moments;
      std::array<Orders, width> packed;
      for (std::size_t lane = 0; lane < width; ++lane) {
        const Coupling& pair = row[first + std::min(lane, count - 1)];
        packed[lane] = pair.orders;
        moments[lane] = &by_box[pair.source];
      }
      if (kind == particle_to_local) {
        loose.fill({});
        for (std::size_t lane = 0; lane < width; ++lane) {
          if (lane < count) loose[lane] = loose_moments(sources, row[first + lane].source);
          moments[lane] = &loose[std::min(lane, count - 1)];
        }
      }
      const LaneMoments from = transposed(moments);
      const LaneTerms term = PackedTerm::unpack(std::bit_cast<PackedTerm::Words>(packed));
      const V wanted = consistent_need(kind, term, from, to, term.order + added);
      const V kept = xsimd::min(xsimd::max(wanted, least), most);
      const auto whole =
          __builtin_convertvector(std::bit_cast<Native<float>>(kept + 0.999F), PackedTerm::Words);
      const auto bytes =
          std::bit_cast<std::array<std::uint8_t, width>>(__builtin_convertvector(whole, Bytes));
      std::copy_n(bytes.begin(), count, orders + first);

      const auto counts = lane_numbers() < V(static_cast<float>(count));
      const auto squared_error = [&](V missing_orders) {
        const V bits = xsimd::min(missing_orders * term.bits_per_order, V(40));
        return xsimd::select(counts, rough_exp2(bits + bits), V(0));
      };
      error += squared_error(xsimd::min(wanted - PackedTerm::to_float(whole), V(0)));
      if (xsimd::any(wanted > most)) {
        truncated += xsimd::select(wanted > most, squared_error(wanted - most), V(0));
      }
      const V planned = kind == weak ? xsimd::min(from.planned_order, V(to.planned_order))
                        : kind == particle_to_local ? V(to.planned_order)
                                                    : from.planned_order;
      const V beyond = xsimd::select(kept > least, kept - planned, V(-255));
      most_added = xsimd::max(most_added, beyond);
      if (xsimd::all(beyond <= V(added))) continue;
      falls_short = true;
      unroll<Needs::trials>([&](auto i) {
        const V missing = beyond - (added + i);
        shortfall[i] += xsimd::select(missing > V(0), squared_error(missing), V(0));
      });
    }
    Needs needs{largest_lane(most_added), fold(error, std::plus<>()),
                fold(truncated, std::plus<>())};
    for (int i = 0; i < Needs::trials && falls_short; ++i)
      needs.shortfall[i] = fold(shortfall[i], std::plus<>());
    return needs;
  }

  using Bytes = NativeVector<std::uint8_t, width>::type;

  static V lane_numbers() {
    static constexpr std::array<float, 16> numbers{0, 1, 2,  3,  4,  5,  6,  7,
                                                   8, 9, 10, 11, 12, 13, 14, 15};
    return load(numbers.data());
  }

  static LaneMoments transposed(const std::array<const Moments*, width>& moments) {
    constexpr int floats = sizeof(Moments) / sizeof(float);
    std::array<V, floats> all;
    unroll<ceil_div(floats, width)>([&](auto part) {
      std::array<V, width> square;
      FMM_UNROLLED
      for (int lane = 0; lane < width; ++lane) {
        square[lane] = load(reinterpret_cast<const float*>(moments[lane]) + part * width);
      }
      transpose(square);
      unroll<std::min(floats, width)>([&](auto i) { all[part * width + i] = square[i]; });
    });
    return {all[0], all[1], {all[2], all[3], all[4], all[5], all[6], all[7]}};
  }

  // The points of a wide leaf are too far apart to cancel: the first two sizes are those of its
  // charges and its dipoles.
  [[gnu::noinline]] Moments loose_moments(const FarSources<Real, Dim>& sources, Index leaf) const {
    const auto squares =
        sum_strengths(channels_, sources.strengths, sources.tree.boxes[leaf].blocks).squares;
    return {0, 0, {log_moment(squares[0]) / 2, log_moment(squares[1]) / 2}};
  }

  // The moments that count are those of about the order found, and they fall with the degree. So
  // an order found below `guess` is too low, the next too high, and their secant is about right.
  V consistent_need(CouplingKind kind, const LaneTerms& term, const LaneMoments& from,
                    const Target& to, V guess) const {
    const auto need_at = [&](V order) {
      return need(kind, term, rough_log2(xsimd::max(order, V(0.5F)) + 1.0F), from, to);
    };
    const V first = need_at(guess);
    const V low = xsimd::max(first, V(0.5F));
    const V drop = xsimd::max(guess - low, V(0x1p-10F));
    const V second = need_at(low);
    const V rise = xsimd::max(second - low, V(0));
    return xsimd::select(rise > V(0), low + rise * drop / (rise + drop),
                         xsimd::select(first > guess, first, second));
  }

  // The order that keeps a pair's share, if the first degree left out is about 2^log_degree.
  V need(CouplingKind kind, LaneTerms term, V log_degree, const LaneMoments& from,
         const Target& to) const {
    // A moment channel takes a derivative, and multiplies it by an offset.
    if (channels_.moment_channel) term.log_term += log_degree - 1.0F;
    if (kind == weak) return shift_need(term, log_degree, from, to);
    if (kind == particle_to_local) term.log_term += offset_bits(term);
    const V log_slope = log_degree - (kind == particle_to_local ? V(to.log_scale) : from.log_scale);
    const V strength = kind == particle_to_local
                           ? xsimd::max(from.log_sizes[0], from.log_sizes[1] + log_slope) +
                                 about_degree(to.tails, log_degree)
                           : about_degree(from.log_sizes, log_degree);
    return term.order_for(strength + output_bits(to, log_slope) +
                          (to.tighter - accuracy_constants.loose_bits));
  }

  // A shift cuts off two series. The term is that of the larger box, and the series of the smaller
  // falls faster, by almost the ratio of their radii. In each, the other box counts with the lower
  // degrees that its own radius over the distance suggests.
  V shift_need(const LaneTerms& term, V log_degree, const LaneMoments& from,
               const Target& to) const {
    const V source_smaller = xsimd::max(to.log_scale - from.log_scale, V(0));
    const V target_smaller = xsimd::max(from.log_scale - to.log_scale, V(0));
    const V common = output_bits(to, log_degree - to.log_scale - target_smaller) + to.tighter;
    const V ratio = rough_exp2(negate(term.bits_per_order));
    // The law is the negative binomial, whose lowest degrees weigh as Poisson's of a smaller mean.
    const V lower = log_degree - term.bits_per_order - accuracy_constants.lower_mean_bits * ratio;
    const V of_multipole =
        about_degree(from.log_sizes, log_degree) + about_degree(to.tails, lower - target_smaller);
    const V of_local = about_degree(from.log_sizes, lower - source_smaller) +
                       about_degree(to.tails, log_degree) + offset_bits(term) +
                       target_smaller * static_cast<float>(channels_.use.derivatives);
    const V steeper = 1.0F - ratio;
    return xsimd::max(term.order_for(common + of_multipole, steeper * source_smaller),
                      term.order_for(common + of_local, steeper * target_smaller));
  }

  // In a local series, the offset of a moment channel is the distance and not the radius.
  V offset_bits(const LaneTerms& term) const {
    return channels_.moment_channel ? term.bits_per_order - 1.0F : V(0);
  }

  // For the output that asks the most, where a derivative multiplies by 2^log_slope.
  static V output_bits(const Target& to, V log_slope) {
    return xsimd::max(xsimd::max(V(-to.log_allowed[0]), log_slope - to.log_allowed[1]),
                      log_slope + log_slope - to.log_allowed[2]);
  }

  const Channels<Real, Dim>& channels_;
  Side<Real, Dim> targets_;
};

/// Gives the pairs of one target box the orders that the plan fixed, as `orders` moves them.
template <class Real, int Dim>
void copy_planned_orders(std::size_t target, const FarSources<Real, Dim>& sources,
                         const BoxOrders& orders) {
  for (const CouplingKind kind : far_kinds) {
    sources.for_each_pair(kind, target, [&](const Coupling& pair, std::uint8_t& order) {
      order = static_cast<std::uint8_t>(orders.of(pair.orders));
    });
  }
}

}  // namespace fmm::inline FMM_ABI::detail
