// The order that a pair needs in a harmonic expansion: the paper's local relaxation of θ.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "fmm/expansion/family.hpp"

namespace fmm::inline FMM_ABI::detail {

/// How much less than the worst case a small pair may be given.
///
/// After k derivatives a pair's error is at most about p^k · ratio^(p+1−k). A few large pairs can
/// make up a whole result, so they get the order that this bound asks for. Small pairs are many,
/// and on average far from the worst case: there ratio^(p+1−k) need only be
/// factor · tolerance^power. Still smaller ones hold ever less of the sum, and their factor
/// doubles every `levels_to_double`.
///
/// To fit these again, run the `accuracy` benchmarks: no cloud may come near its tolerance, and
/// the values of uniform points should be 3 to 25 times below it.
struct Slack {
  double factor;
  double power;
  double levels_to_double;
};

using SlackByDerivatives = std::array<Slack, max_derivatives + 1>;

inline constexpr SlackByDerivatives solid_slack{
    {{3.3, 0.845, 12}, {6.5, 0.95, 99}, {0.1, 0.885, 99}, {0.025, 0.885, 99}}};
inline constexpr SlackByDerivatives pole_slack{
    {{2, 0.925, 99}, {1, 0.95, 99}, {0.15, 0.95, 99}, {0.04, 0.94, 99}}};
inline constexpr SlackByDerivatives logarithm_slack{
    {{5, 0.872, 6}, {2, 0.91, 99}, {0.5, 0.94, 99}, {0.12, 0.94, 99}}};

class HarmonicOrders {
 public:
  HarmonicOrders(const ExpansionSettings& settings, const SlackByDerivatives& slack, int max_order)
      : max_order_(max_order), highest_value_order_(max_order) {
    const double digits = -std::log(settings.tolerance);
    // The fit is for the library's own θ and leaves. Small leaves average less.
    const bool is_shaped = settings.theta_is_given || settings.leaf_size_is_given;
    const double caution = is_shaped ? 0.08 : 0;
    const float regular = settings.evenly_spaced ? regular_digits : 0;
    even_digits_ = regular - (is_shaped ? 0 : spare_digits);
    // Pairs closer than those of the fit rival the near field, and get the worst case.
    const double trust =
        settings.theta_is_given ? std::clamp((largest_ratio - settings.theta) / 0.12, 0.0, 1.0) : 1;
    // Within one level there are more pairs, and their errors add up to five times as much.
    const double crowding = settings.parent_coupling ? 0 : std::log(5.0);
    for (int k = 0; k <= max_derivatives; ++k) {
      const double growth = k * std::log(1 + digits);
      // Beyond θ = 1/2 the tail of a series is longer, and a digit takes more terms to
      // differentiate.
      const double wide = std::max(settings.theta_is_given ? settings.theta : 0, 0.5);
      const double tail = k * std::log(std::log(0.5) / std::log(wide)) - std::log(2 * (1 - wide));
      const double strict = digits + std::log(4.0) + growth + tail;
      // The slack of derivatives counts on a near field, which separate targets may lack.
      const Slack& fit = slack[settings.same_points ? k : std::min(k, 1)];
      const double loose = (fit.power + caution) * digits - std::log(fit.factor) +
                           (settings.same_points ? 0 : growth) + crowding;
      for (int levels = 0; levels <= deepest; ++levels) {
        const double between = std::min(1.0, static_cast<double>(levels) / averaged_from);
        const double doublings = std::max(0, levels - averaged_from) / slack[k].levels_to_double;
        digits_[levels][k] = static_cast<float>(
            std::max(digits / 2 + 1,
                     strict + trust * (between * (loose - strict) - doublings * std::log(2.0))));
      }
    }
    for (int levels = 0; levels <= deepest; ++levels) {
      const float averaged = std::clamp(digits_[0][0] - digits_[levels][0], 0.0F, corner_average);
      corner_share_[levels] = std::max(0.0F, 1 - (corner_root + averaged) / digits_[levels][0]);
    }
    // Every leaf pays for the order of its ancestors, so the few large pairs are opened until they
    // need no more than all but the closest pairs of leaves.
    if (!settings.theta_is_given) {
      highest_value_order_ =
          orders(terms_per_nat(0.92 * settings.theta), settings.levels, regular)[0];
    }
  }

  /// The ratio of a pointwise pair is attained, so it has less to spare. So have uneven boxes.
  template <int Dim>
  static int levels_of(const PairGeometry<Dim>& pair) {
    if (pair.fill != Fill::even)
      return std::min(pair.levels, pair.fill == Fill::tied ? averaged_from / 2 : 0);
    return pair.pointwise ? std::min(pair.levels, averaged_from) : pair.levels;
  }

  template <int Dim>
  Verdict judge(const PairGeometry<Dim>& pair) const {
    const float terms = terms_per_nat(pair);
    if (terms > terms_per_nat(largest_ratio)) return {};
    const auto needed = orders(terms, levels_of(pair), uneven_digits(pair));
    if (std::max({needed[0], needed[1], needed[2], needed[3]}) > max_order_ ||
        needed[0] > highest_value_order_)
      return {};
    const auto byte = [&](int k) { return static_cast<std::uint8_t>(needed[k]); };
    return {Verdict::expand, {byte(0), byte(1), byte(2), byte(3)}};
  }

  /// The terms that divide the pair's error by e. A shift cuts off two series, and the terms that
  /// both leave out fall as (4Rr/d²)^p. That can be slower than the ratio for flat boxes side by
  /// side, but has a smaller factor: 1/√(πp), and an average over the points of both boxes.
  template <int Dim>
  float terms_per_nat(const PairGeometry<Dim>& pair) const {
    const double corner =
        4 * pair.target_radius * pair.source_radius / (pair.distance * pair.distance);
    return std::max(terms_per_nat(pair.ratio),
                    terms_per_nat(corner) * corner_share_[std::min(levels_of(pair), deepest)]);
  }

  /// What a pair needs beyond the `digits` of its levels. Its error is an average over the points,
  /// which gains less if the larger box leans towards the other, or if that is too small to spread
  /// over the worst direction.
  template <int Dim>
  float uneven_digits(const PairGeometry<Dim>& pair) const {
    const double larger = std::max(pair.target_radius, pair.source_radius);
    if (pair.pointwise || larger == 0) return 0;
    const double unequal = std::abs(pair.target_radius - pair.source_radius) / larger;
    const auto averaged = static_cast<float>(std::min(levels_of(pair), averaged_from));
    return averaged * (1.0F / averaged_from) *
           (static_cast<float>(digits_per_lean * std::max(pair.lean, 0.0) + unequal) +
            (pair.fill == Fill::even ? even_digits_ : 0));
  }

  /// −log(tolerance · slack), for a pair at `levels` and `k` derivatives.
  float digits(int k, int levels) const { return digits_[std::min(levels, deepest)][k]; }

 private:
  // The levels of a pair from which there are enough like it for an average, and the last that
  // gains more slack.
  static constexpr int averaged_from = 12;
  static constexpr int deepest = 30;

  // These are fitted so that the `accuracy` benchmarks give all clouds about the same error. Evenly
  // spaced points fill the corners of their boxes, repeat their errors from pair to pair, and have
  // no close pairs to outweigh them. Equal boxes of random points have digits to spare.
  static constexpr float regular_digits = 1.4F;
  static constexpr float spare_digits = 0.4F;
  static constexpr double digits_per_lean = 4;

  // A child's ball juts out of its parent's. For closer pairs than this, the long series of the
  // parent diverges there, and the shift between the two loses digits.
  static constexpr double largest_ratio = 0.72;

  // The digits to spare in the terms that both series leave out: from √(πp) at the orders where
  // they count, and at most from the second box's average.
  static constexpr float corner_root = 2;
  static constexpr float corner_average = 1.5F;

  static constexpr int ratio_steps = 2048;

  // −1/log(ratio), for the ratio at the top of each step. The plan would wait on each logarithm.
  static std::vector<float> build_terms_per_nat() {
    std::vector<float> terms;
    for (int step = 1; step < ratio_steps; ++step) {
      terms.push_back(-1 / std::log(static_cast<float>(step) / ratio_steps));
    }
    return terms;
  }

  static const float* terms_per_nat_table() {
    static const std::vector<float> table = build_terms_per_nat();
    return table.data();
  }

  float terms_per_nat(double ratio) const {
    return terms_per_nat_[static_cast<int>(std::min(0.998, ratio) * ratio_steps)];
  }

  std::array<int, max_derivatives + 1> orders(float terms, int levels, float more_digits) const {
    std::array<int, max_derivatives + 1> needed;
    for (int k = 0; k <= max_derivatives; ++k) {
      needed[k] = std::max(1, k + static_cast<int>((digits(k, levels) + more_digits) * terms));
    }
    return needed;
  }

  std::array<std::array<float, max_derivatives + 1>, deepest + 1> digits_{};
  std::array<float, deepest + 1> corner_share_{};  // of the digits
  const float* terms_per_nat_ = terms_per_nat_table();
  float even_digits_;  // the `uneven_digits` of equal boxes that do not lean
  int max_order_;
  int highest_value_order_;
};

}  // namespace fmm::inline FMM_ABI::detail
