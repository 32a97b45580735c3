// How the terms of a Cartesian Taylor expansion fall, measured on the kernel itself.
//
// With a_n the size of the kernel's terms of degree n, and W the sum of the radii, degree n adds at
// most about a_n W^n. Sizes are base-2 logarithms throughout.
#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <utility>

#include "fmm/core/errors.hpp"
#include "fmm/expansion/family.hpp"
#include "fmm/expansion/taylor/taylor_table.hpp"
#include "fmm/simd/rough_log.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Owns the kernel. Safe from several threads at once.
template <int Dim>
class TaylorEstimate {
 public:
  TaylorEstimate(TaylorKernel<Dim> kernel, const ExpansionSettings& settings)
      : kernel_(std::move(kernel)),
        settings_(settings),
        highest_(settings.theta_is_given ? max_taylor_order<Dim> - 4 : economical_order()),
        degree_(std::min(highest_ + 10, max_taylor_degree<Dim> - 1)),
        probe_(kernel_, degree_, 1e-4 * settings.tolerance),
        table_(kernel_, probe_) {
    // Two points seldom lie on one line with the centres, which degree n weighs ever more.
    for (std::size_t n = 0; n < alignment_.size(); ++n) {
      alignment_[n] = -0.5F * (Dim - 1) * rough_log2(static_cast<double>(n + 1));
    }
    for (int octaves = 2; octaves < 12 && settings.diameter > 0; octaves += 2) {
      const auto& floor = table_.at(std::ldexp(settings.diameter, -octaves)).floor;
      log_unit_ = std::max(log_unit_, std::round(floor[kernel_.fewest_derivatives]));
      if (octaves > 2 && floor[kernel_.fewest_derivatives] < log_unit_) break;
    }
    log_unit_ = std::abs(log_unit_) < 900 ? log_unit_ : 0;
  }

  const TaylorKernel<Dim>& kernel() const { return kernel_; }
  /// A pair that needs more is opened, if it can be.
  int highest_order() const { return highest_; }

  /// A power of two near the kernel's size between the larger boxes.
  int unit_exponent() const { return static_cast<int>(log_unit_); }
  /// Whether float has the range for all pairs estimated so far, in that unit.
  bool fits_float() const { return !needs_double_; }

  TermEstimate estimate(const PairGeometry<Dim>& pair, Demand demand) {
    const double radius = pair.target_radius + pair.source_radius;
    if (!kernel_.radial) {
      if (pair.pointwise) return {};  // the points may lie in any direction
      TermSizes<Dim> terms;
      const Samples samples = probe_.general_terms(pair.offset, pair.distance, radius, terms);
      if (terms[0] > log_of_too_much / 2) refuse_nan(pair.offset);
      return estimate_at(pair, demand, pair.distance, terms, terms, samples);
    }
    demand.bits = std::max(demand.bits - steepness_bits(pair), demand.bits / 2);
    // Loose points may be at any distance in their range, and the largest term counts.
    constexpr double stride = 1.19;
    TermEstimate worst{Verdict::drop};
    for (double distance = pair.distance;; distance *= stride) {
      const double gap = std::min(distance * stride, pair.farthest) - distance;
      const Shell<Dim>& shell = table_.at(distance);
      if (shell.terms[0] > log_of_too_much / 2 && !pair.pointwise) refuse_nan(pair.offset);
      const Samples* samples = shell.samples_about(distance, radius + gap);
      if (samples == nullptr) return {};
      const TermEstimate term = estimate_at(pair, demand, distance, shell.terms,
                                            table_.at(distance + radius / 2).terms, *samples);
      if (term.action == Verdict::open) return term;
      if (term.action == Verdict::expand &&
          (worst.action == Verdict::drop ||
           term.order + (term.log_term - worst.log_term) / term.bits_per_order > worst.order)) {
        worst = term;
      }
      if (distance * stride >= pair.farthest) return worst;
    }
  }

 private:
  static constexpr float log_smallest_number = -1030;
  static constexpr float log_float_range = 55;  // with room for the growth of high degrees
  static constexpr float slowest_bits = 0.26F;  // a degree
  static constexpr float steepest_bits = 12;
  // An evaluation may well need so many bits more than the plan expects, within so many orders.
  static constexpr float reserve_bits = 4;
  static constexpr int reserve_orders = 7;
  // One with a Hessian may need so many more: about (order · distance / radius)², for small boxes.
  static constexpr float derivative_bits = 18;
  static constexpr TermSizes<Dim> degrees = [] {
    TermSizes<Dim> all{};
    std::iota(all.begin(), all.end(), 0.0F);
    return all;
  }();

  // Above this order, two pairs of smaller boxes cost less than one.
  int economical_order() const {
    const double order = -std::log(settings_.tolerance) * (Dim == 2 ? 1.2 : 0.75) + 2 +
                         5 * kernel_.fewest_derivatives;
    return std::min(static_cast<int>(order), max_taylor_order<Dim> - 7);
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

  // What each source gives its nearest target, which may be well within the reach.
  DerivativeSizes nearest_sizes(double reach, double distance) {
    DerivativeSizes sizes;
    sizes.fill(log_of_nothing);
    if (!(reach < distance)) return sizes;
    const DerivativeSizes& outer = table_.at(reach).floor;
    const DerivativeSizes& inner = table_.at(reach / 4).floor;
    for (int k = 0; k <= max_derivatives; ++k) sizes[k] = std::min(outer[k], inner[k]);
    return sizes;
  }

  // A plan's demands are those of Laplace's kernel. Where one falls faster, a point's neighbours
  // make more of its result, and a far pair needs so many bits fewer.
  float steepness_bits(const PairGeometry<Dim>& pair) {
    if (!settings_.same_points || pair.pointwise) return 0;
    const float log_leaf_radius = rough_log2(std::max(pair.target_radius, pair.source_radius)) -
                                  static_cast<float>(settings_.levels - pair.levels) / (2 * Dim);
    const int k = kernel_.fewest_derivatives;
    const float log_distance = rough_log2(pair.distance);
    const float log_near = std::floor(std::max(log_leaf_radius, log_distance - steepest_bits));
    const float near = table_.at(std::ldexp(1.0, static_cast<int>(log_near))).floor[k];
    const float far = table_.at(pair.distance).terms[k] + log_factorials[k];
    return std::clamp(near - far - static_cast<float>(Dim - 2 + k) * (log_distance - log_near),
                      0.0F, reserve_bits);
  }

  // `beyond` has the terms on the pair's far side, where a steep kernel is much smaller.
  TermEstimate estimate_at(const PairGeometry<Dim>& pair, Demand demand, double distance,
                           const TermSizes<Dim>& terms, const TermSizes<Dim>& beyond,
                           const Samples& samples) {
    const int fewest = kernel_.fewest_derivatives;
    const float log_distance = rough_log2(distance);
    const float log_radius =
        std::max(rough_log2(pair.target_radius + pair.source_radius), log_distance - steepest_bits);
    const DerivativeSizes nearest = nearest_sizes(pair.reach, distance);
    DerivativeSizes allowed{};
    bool vanishes = true;
    bool surprises = false;
    for (int k = fewest; k <= kernel_.most_derivatives; ++k) {
      const auto derivatives = static_cast<float>(k);
      const float negligible = std::max(nearest[k] - demand.negligible_bits,
                                        log_smallest_number - derivatives * log_distance);
      const float own =
          std::min(size_within(terms, k, log_radius), size_within(beyond, k, log_radius));
      allowed[k] = std::max(own - demand.bits, negligible);
      // What only the samples show may vary within a 64th of the distance.
      const float sharpness = derivatives * (6 - log_distance);
      vanishes = vanishes && samples.height + sharpness < negligible;
      surprises =
          surprises || samples.surprise + sharpness > allowed[k] || own > log_of_too_much / 2;
    }
    if (vanishes) return {Verdict::drop};
    if (surprises) return {};

    const float size = allowed[fewest] + demand.bits + static_cast<float>(fewest) * log_distance;
    if (std::abs(size - log_unit_) > log_float_range && !needs_double_) needs_double_ = true;
    // Opening gains little for a kernel that is rough on so small a pair, and leaves cannot open.
    const bool is_last = pair.levels == settings_.levels || log_radius < log_distance - 2;
    return line_through(terms, log_radius,
                        allowed[fewest] + static_cast<float>(fewest) * log_radius,
                        std::min(highest_ + (is_last ? 6 : 0), degree_ - 2));
  }

  // The highest degree whose size exceeds `limit`, or `least`.
  int last_above(const TermSizes<Dim>& sizes, float limit, int least) const {
    std::uint64_t within = ~std::uint64_t{1} << degree_;
    for (std::size_t n = 0; n < sizes.size(); n += block_size<float>)
      within |= std::uint64_t{bits_below<true>(&sizes[n], limit)} << n;
    return std::max(63 - std::countl_one(within), least);
  }

  // A line that stays above the terms, from the last one above `allowed` to the end of the reserve.
  TermEstimate line_through(const TermSizes<Dim>& terms, float log_radius, float allowed,
                            int highest) const {
    TermSizes<Dim> sizes;
    for (std::size_t n = 0; n < sizes.size(); n += lanes<float>) {
      add_product(load(&terms[n]) + load(&alignment_[n]), load(&degrees[n]),
                  Simd<float>(log_radius))
          .store_unaligned(&sizes[n]);
    }
    const int last = last_above(sizes, allowed, kernel_.fewest_derivatives + 1);
    if (last > highest) return {};
    int end = last_above(sizes, sizes[last] - reserve_bits, last + 2);
    if (end >= std::min(highest + reserve_orders, degree_) && !settings_.theta_is_given) return {};
    end = std::min(end + 1, degree_);
    // The first terms of a kernel that is smooth at 0 fall faster than those that a Hessian needs.
    const int far_end =
        std::min(last_above(sizes, sizes[last] - derivative_bits, end - 1) + 1, degree_);
    const auto slope_to = [&](int n) {
      return (std::max(sizes[last], sizes[last + 1]) - sizes[n]) / static_cast<float>(n - last);
    };
    const float bits =
        std::clamp(std::min(slope_to(end), slope_to(far_end)), slowest_bits, steepest_bits);
    float anchor = sizes[last];
    for (int n = last + 1; n <= end; ++n) {
      anchor = std::max(anchor, sizes[n] + bits * static_cast<float>(n - last));
    }
    return {Verdict::expand, static_cast<float>(last), anchor - bits, bits};
  }

  TaylorKernel<Dim> kernel_;
  ExpansionSettings settings_;
  int highest_;
  int degree_;
  float log_unit_ = log_of_nothing;
  TaylorProbe<Dim> probe_;
  TaylorTable<Dim> table_;
  TermSizes<Dim> alignment_{};
  std::atomic<bool> needs_double_{false};
};

}  // namespace fmm::inline FMM_ABI::detail
