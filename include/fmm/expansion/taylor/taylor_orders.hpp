// The order that a pair needs in a Cartesian Taylor expansion, judged from the kernel itself.
//
// With a_n the size of the kernel's terms of degree n, and W the sum of the radii, the error of
// order p after k derivatives is at most about n!/(n − k)! · a_n W^(n−k) for the worst n > p. It
// must be small against one of two yardsticks: that derivative of the kernel within the pair, or
// what every source is known to give its nearest target. Sizes are base-2 logarithms throughout.
#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cmath>
#include <utility>

#include "fmm/core/errors.hpp"
#include "fmm/expansion/family.hpp"
#include "fmm/expansion/taylor/taylor_table.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Owns the kernel. Safe from several threads at once.
template <int Dim>
class TaylorOrders {
 public:
  TaylorOrders(TaylorKernel<Dim> kernel, const ExpansionSettings& settings)
      : kernel_(std::move(kernel)),
        settings_(settings),
        highest_(settings.theta_is_given ? max_taylor_order<Dim> : economical_order()),
        degree_(std::min(highest_ + (kernel_.radial ? 14 : 10), max_taylor_order<Dim>) + 2),
        log_tolerance_(log_size(settings.tolerance)),
        log_diameter_(log_size(settings.diameter)),
        probe_(kernel_, degree_, 1e-4 * settings.tolerance),
        table_(kernel_, probe_) {
    for (int k = 0; k <= max_derivatives; ++k) {
      for (int n = 0; n < static_cast<int>(weights_[k].size()); ++n) {
        double weight = 4.0 / (n + 4);  // few points are near the worst place, even on a line
        for (int j = 0; j < k; ++j) weight *= n - j;
        weights_[k][n] = log_size(weight);
        degrees_[n] = static_cast<float>(n);
      }
    }
    for (int octaves = 2; octaves < 12 && settings.diameter > 0; octaves += 2) {
      const auto& floor = table_.at(std::ldexp(settings.diameter, -octaves)).floor;
      log_unit_ = std::max(log_unit_, std::round(floor[kernel_.fewest_derivatives]));
      if (octaves > 2 && floor[kernel_.fewest_derivatives] < log_unit_) break;
    }
    log_unit_ = std::abs(log_unit_) < 900 ? log_unit_ : 0;
  }

  const TaylorKernel<Dim>& kernel() const { return kernel_; }
  /// A power of two near the kernel's size between the larger boxes.
  int unit_exponent() const { return static_cast<int>(log_unit_); }
  /// Whether float has the range and the digits for all pairs judged so far, in that unit.
  bool fits_float() const { return !needs_double_; }

  Verdict judge(const PairGeometry<Dim>& pair) {
    const double radius = pair.target_radius + pair.source_radius;
    if (!kernel_.radial) {
      if (pair.pointwise) return {};  // the points may lie in any direction
      TermSizes<Dim> terms;
      const Samples samples = probe_.general_terms(pair.offset, pair.distance, radius, terms);
      if (terms[0] > log_of_too_much / 2) refuse_nan(pair.offset);
      return decide(pair, pair.distance, terms, terms, samples);
    }
    // Loose points may be at any distance in their range.
    constexpr double stride = 1.19;
    Verdict all{Verdict::drop, {}};
    for (double distance = pair.distance;; distance *= stride) {
      const double gap = std::min(distance * stride, pair.farthest) - distance;
      const Shell<Dim>& shell = table_.at(distance);
      if (shell.terms[0] > log_of_too_much / 2 && !pair.pointwise) refuse_nan(pair.offset);
      const Samples* samples = shell.samples_about(distance, radius + gap);
      if (samples == nullptr) return {};
      const Verdict verdict =
          decide(pair, distance, shell.terms, table_.at(distance + radius / 2).terms, *samples);
      if (verdict.action == Verdict::open) return verdict;
      if (verdict.action == Verdict::expand) all.action = Verdict::expand;
      raise(all.orders, verdict.orders);
      if (distance * stride >= pair.farthest) return all;
    }
  }

 private:
  // To fit the constants of this class again, run the `accuracy` benchmarks and the property tests:
  // no cloud may come near its tolerance. Lines and clumps come nearest.
  static constexpr float least_slack = -2;
  static constexpr float slack_per_degree = 1.0F / 3;  // low powers vary less over a box
  static constexpr float log_usual_ratio = -1.15F;
  static constexpr float log_leaf_size = 6;
  static constexpr float log_smallest_number = -1030;

  // A pair's place in the whole sum.
  struct Standing {
    float log_distance;
    float log_radius;
    float opened;  // how far its ratio is below the usual one
    float slack;   // by how much its worst case may exceed the tolerance
    float crowd;   // how many errors like its own add up at one point
    DerivativeSizes nearest;
  };

  // Above this order, two pairs of smaller boxes cost less than one.
  int economical_order() const {
    const double order = -std::log(settings_.tolerance) * (Dim == 2 ? 1.2 : 0.9) + 2;
    return std::min(static_cast<int>(order), max_taylor_order<Dim> - 7);
  }

  Standing standing_of(const PairGeometry<Dim>& pair, double distance) {
    const float log_distance = log_size(distance);
    const float log_radius =
        std::max(log_size(pair.target_radius + pair.source_radius), log_distance - 100);
    const float opened = std::max(0.0F, log_usual_ratio + log_distance - log_radius);
    const auto levels = static_cast<float>(pair.levels);
    const auto all_levels = static_cast<float>(settings_.levels);
    // A pair that is large, or that spans the cloud, can make up a whole result. A small one is far
    // from its worst case if its points fill a plane or a volume, which shows in how fast the boxes
    // shrink. But if it had to be opened, the kernel is so rough that small pairs are all there is.
    const float share = std::min(levels / 3, 2 * std::max(log_diameter_ - log_distance, 0.0F));
    const float dimension = levels / (2 * std::max(log_diameter_ - log_radius, 1.0F));
    const float typical = 2 * (std::min<float>(dimension, Dim) - 1) - 3 * opened;
    // Lattices, duplicates and clumps do not average their errors either.
    const float averaged = pair.fill == Fill::even ? std::max(typical, 0.0F) : 0.0F;
    const float slack =
        std::min(least_slack + share, averaged) - (pair.pointwise || !kernel_.radial ? 1.0F : 0.0F);
    const float crowd =
        log_leaf_size + std::min(all_levels / 2, (all_levels - levels) / 2 + Dim * opened);
    return {log_distance, log_radius, opened, slack, crowd, nearest_sizes(pair.reach, distance)};
  }

  void refuse_nan(const std::array<double, Dim>& offset) const {
    if (!std::isnan(probe_.value(offset))) return;
    const auto at = [&](int axis) { return std::ldexp(offset[axis], settings_.length_exponent); };
    if constexpr (Dim == 2) {
      fail("the kernel is NaN at d = (", at(0), ", ", at(1), "), but must be a number");
    } else {
      fail("the kernel is NaN at d = (", at(0), ", ", at(1), ", ", at(2),
           "), but must be a number");
    }
  }

  // The k-th derivative within a pair. The next one keeps it from vanishing where it changes sign.
  static float size_within(const TermSizes<Dim>& terms, int k, float log_radius) {
    const float next = terms[k + 1] + (k == 0 ? 0.0F : k == 1 ? 1.0F : 1.6F) + log_radius - 2;
    return std::max(terms[k], next) + log_factorials[k];
  }

  // The constant part of a nearly flat kernel multiplies the total strength, which may be small by
  // chance. What then remains of the sum is the kernel's variation.
  static float flatness(const TermSizes<Dim>& terms, float log_distance) {
    const float variation = std::max(terms[1] + log_distance, terms[2] + 2 * log_distance);
    return std::clamp(terms[0] - variation, 0.0F, 4.0F);
  }

  // What each source gives its nearest target, which may be well within the reach.
  DerivativeSizes nearest_sizes(double reach, double distance) {
    DerivativeSizes sizes;
    sizes.fill(log_of_nothing);
    if (!(reach < distance)) return sizes;
    const DerivativeSizes& far = table_.at(reach).floor;
    const DerivativeSizes& near = table_.at(reach / 4).floor;
    for (int k = 0; k <= max_derivatives; ++k) sizes[k] = std::min(far[k], near[k]);
    return sizes;
  }

  // An error in the k-th derivative that no strengths can make count.
  float negligible(const Standing& at, int k) const {
    return std::max(log_tolerance_ + at.nearest[k] - at.crowd,
                    log_smallest_number - static_cast<float>(k) * at.log_distance);
  }

  // The k-th derivative of what only the samples show, which varies within a fraction of the pair.
  static float sampled(float size, const Standing& at, int k) {
    return size + static_cast<float>(k) * (6 - at.log_distance);
  }

  // `beyond` has the terms on the pair's far side, where a steep kernel is much smaller.
  Verdict decide(const PairGeometry<Dim>& pair, double distance, const TermSizes<Dim>& terms,
                 const TermSizes<Dim>& beyond, const Samples& samples) {
    const Standing at = standing_of(pair, distance);
    const int fewest = kernel_.fewest_derivatives;
    bool vanishes = true;
    for (int k = fewest; k <= kernel_.most_derivatives && vanishes; ++k) {
      vanishes = sampled(samples.height, at, k) < negligible(at, k) - 3;
    }
    if (vanishes) return {Verdict::drop, {1, 1, 1, 1}};

    // Where neighbours stand out they make most of the sum. Where they do not, it has few degrees
    // of freedom and may be small by chance.
    const float smoothness =
        std::clamp(size_within(terms, fewest, at.log_radius) - at.nearest[fewest] + 2,
                   0.75F * (least_slack - at.slack), 2.0F);
    // The weights count on few points being near the worst place, but in a hollow box most are.
    const float rim = pair.fill == Fill::hollow ? -weights_[0][highest_] : 0;
    // Opening gains little for a rough kernel, and leaves cannot be opened at all.
    const int highest = highest_ + std::max(pair.levels == settings_.levels ? 2 : 0,
                                            std::min(8, static_cast<int>(6 * at.opened) - 3));
    Verdict verdict{Verdict::expand, {1, 1, 1, 1}};
    bool fits = true;
    for (int k = fewest; k <= kernel_.most_derivatives; ++k) {
      const float own =
          std::min(size_within(terms, k, at.log_radius), size_within(beyond, k, at.log_radius));
      const float caution = smoothness + rim + (k == 0 ? flatness(terms, at.log_distance) : 0);
      const float allowed = std::max(log_tolerance_ + own - caution, negligible(at, k));
      if (sampled(samples.surprise, at, k) > allowed || own > log_of_too_much / 2) return {};
      const int order = last_term_above(terms, k, at.log_radius, allowed, at.slack);
      if (order > degree_ - 2 || (k == fewest && order > highest + 2 * k)) return {};
      // A sum with k derivatives also has outputs with fewer, for which neighbours count for less.
      verdict.orders[k] =
          static_cast<std::uint8_t>(std::max<int>(order, verdict.orders[std::max(k - 1, 0)]));
      fits = fits && fits_float(terms, at, k, own);
    }
    if (!fits && !needs_double_) needs_double_ = true;
    return verdict;
  }

  bool fits_float(const TermSizes<Dim>& terms, const Standing& at, int k, float own) const {
    const float yardstick = std::max(own, at.nearest[k] - at.crowd / 2);
    const float size = yardstick + static_cast<float>(k) * at.log_distance - log_unit_;
    if (size < -50 || size > 60) return false;
    if (k > kernel_.fewest_derivatives) return true;
    // Rounding the offset moves the kernel, and terms that grow at first must cancel.
    const float rounded =
        std::max(terms[k + 1] + at.log_distance - 3.5F, terms[k + 3] + 3 * at.log_radius - 2);
    return rounded - 20 <= yardstick + log_tolerance_;
  }

  int last_term_above(const TermSizes<Dim>& terms, int k, float log_radius, float allowed,
                      float slack) const {
    constexpr int block = block_size<float>;
    TermSizes<Dim> room;
    for (std::size_t n = 0; n < room.size(); n += lanes<float>) {
      const Simd<float> degree = load(&degrees_[n]) - static_cast<float>(k);
      const auto error = load(&terms[n]) + load(&weights_[k][n]) + degree * log_radius;
      const auto relief = xsimd::min(degree * slack_per_degree, Simd<float>(slack));
      (allowed + relief - error).store_unaligned(&room[n]);
    }
    std::uint64_t above = 0;
    for (std::size_t n = 0; n < room.size(); n += block) {
      above |= std::uint64_t{bits_below<false>(&room[n], 0.0F)} << n;
    }
    return static_cast<int>(std::bit_width(above)) - 1;
  }

  TaylorKernel<Dim> kernel_;
  ExpansionSettings settings_;
  int highest_;  // of a sum with no derivatives
  int degree_;
  float log_tolerance_;
  float log_diameter_;
  float log_unit_ = log_of_nothing;
  TaylorProbe<Dim> probe_;
  TaylorTable<Dim> table_;
  std::array<TermSizes<Dim>, max_derivatives + 1> weights_{};
  TermSizes<Dim> degrees_{};
  std::atomic<bool> needs_double_{false};
};

}  // namespace fmm::inline FMM_ABI::detail
