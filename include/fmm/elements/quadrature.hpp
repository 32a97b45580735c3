// Quadrature rules for the mean over an element, and the choice among them.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

#include "fmm/core/gauss_rule.hpp"

namespace fmm::inline FMM_ABI::detail {

/// A rule with positive weights that add up to 1.
template <int Corners>
struct QuadratureRule {
  struct Node {
    /// The node is the centroid plus Σ_i steps[i] · (corner i + 1 − corner 0).
    std::array<double, Corners - 1> steps;
    double weight;
  };

  int degree;  ///< of the polynomials for which it is exact
  /// The c of the error in `RuleChoice`. For triangles it is the largest error for 1/r at
  /// t = 0.12, over random shapes and directions. The typical one is a fifth of that.
  double error_constant;
  std::vector<Node> nodes;
};

/// The nodes along one side in Gauss's rules.
inline constexpr std::array gauss_counts{1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 18, 22, 27, 33, 40};

/// Symmetric rules of 1, 3, 6 and 7 nodes: the centroid, Hammer's, Cowper's and Radon's.
template <int Corners>
FMM_COMPACT std::vector<QuadratureRule<Corners>> symmetric_rules() {
  std::vector<QuadratureRule<Corners>> rules{
      {1, 0.7, {{{0, 0}, 1}}}, {2, 0.12, {}}, {4, 0.1, {}}, {5, 0.35, {{{0, 0}, 9.0 / 40}}}};
  // The three nodes with the barycentric coordinates a, a and 1 − 2a.
  const auto add_orbit = [&](int rule, double a, double weight) {
    const double step = a - 1.0 / 3;
    for (const auto& steps : {std::array{step, step}, {-2 * step, step}, {step, -2 * step}})
      rules[rule].nodes.push_back({steps, weight});
  };
  add_orbit(1, 1.0 / 6, 1.0 / 3);
  for (const long double sign : {1, -1}) {
    const long double root10 = std::sqrt(10.0L);
    const long double root15 = sign * std::sqrt(15.0L);
    add_orbit(2, static_cast<double>((8 - root10 + sign * std::sqrt(38 - 8.8L * root10)) / 18),
              static_cast<double>((620 + sign * std::sqrt(213125 - 53320 * root10)) / 3720));
    add_orbit(3, static_cast<double>((6 + root15) / 21),
              static_cast<double>((155 + root15) / 1200));
  }
  return rules;
}

/// Gauss's rule on a segment, and Stroud's conical product of two on a triangle.
template <int Corners>
FMM_COMPACT QuadratureRule<Corners> product_rule(int count) {
  QuadratureRule<Corners> rule{2 * count - 1, Corners == 2 ? 1.8 : 0.25, {}};
  const auto across = gauss_rule<double>(count);
  if constexpr (Corners == 2) {
    for (const auto [v, weight] : across) rule.nodes.push_back({{v - 0.5}, weight});
  } else {
    for (const auto [u, outer] : gauss_rule<double>(count, 1)) {
      for (const auto [v, weight] : across)
        rule.nodes.push_back({{u * (1 - v) - 1.0 / 3, u * v - 1.0 / 3}, outer * weight});
    }
  }
  return rule;
}

/// All rules, by rising degree. The first is the centroid.
template <int Corners>
const std::vector<QuadratureRule<Corners>>& quadrature_rules() {
  static const auto all = [] {
    std::vector<QuadratureRule<Corners>> rules;
    if constexpr (Corners == 3) rules = symmetric_rules<Corners>();
    for (const int count : gauss_counts) {
      if (rules.empty() || 2 * count - 1 > rules.back().degree)
        rules.push_back(product_rule<Corners>(count));
    }
    return rules;
  }();
  return all;
}

/// Which rule keeps a precision, relative to the size of the kernel's K-th derivative.
///
/// With m = degree + 1, a rule errs by c · binomial(m + K, K) · (t + |k|ρ / 2 (m!)^(1/m))^m on an
/// element of radius ρ. Here k is the wavenumber, and 1/t is the parameter of Bernstein's ellipse
/// through the target: its distance from the centroid is ρ (t + 1/t) / 2.
template <int Corners>
class RuleChoice {
 public:
  /// The highest rule keeps every digit at twice the radius, up to this |k|ρ.
  static constexpr double most_radians = 20;

  FMM_COMPACT RuleChoice(double precision, int derivatives, double wavenumber)
      : rules_(&quadrature_rules<Corners>()) {
    double log_factorial = 0;
    int factors = 0;
    for (std::size_t i = 0; i < size(); ++i) {
      const int m = rule(i).degree + 1;
      double constant = rule(i).error_constant;
      for (int j = 1; j <= derivatives; ++j) constant *= 1.0 * (m + j) / j;
      while (factors < m && wavenumber > 0) log_factorial += std::log(++factors);
      limits_[i].t = std::pow(precision / constant, 1.0 / m);
      limits_[i].t_per_radius = wavenumber > 0 ? wavenumber / 2 * std::exp(-log_factorial / m) : 0;
      limits_[i].squared_radii = squared_radii(limits_[i].t);
    }
  }

  std::size_t size() const { return rules_->size(); }
  const QuadratureRule<Corners>& rule(std::size_t i) const { return (*rules_)[i]; }

  /// The squared distance from the centroid beyond which rule i serves. `Waves` is k ≠ 0.
  template <bool Waves>
  double squared_reach(std::size_t i, double radius) const {
    const Limit& limit = limits_[i];
    return radius * radius *
           (Waves ? squared_radii(limit.t - limit.t_per_radius * radius) : limit.squared_radii);
  }

  /// The first rule that serves at a distance or has `enough` degrees, or else the last.
  const QuadratureRule<Corners>& rule_at(double squared_distance, double radius,
                                         int enough = std::numeric_limits<int>::max()) const {
    std::size_t i = 0;
    while (i + 1 < size() && rule(i).degree < enough &&
           squared_distance < squared_reach<true>(i, radius)) {
      ++i;
    }
    return rule(i);
  }

 private:
  struct Limit {
    double t, t_per_radius, squared_radii;
  };

  static double squared_radii(double t) {
    if (t <= 0) return std::numeric_limits<double>::infinity();
    t = std::min(t, 1.0 / 3);  // nearer than that, the estimate is too low
    return (t + 1 / t) * (t + 1 / t) / 4;
  }

  const std::vector<QuadratureRule<Corners>>* rules_;
  std::array<Limit, gauss_counts.size() + 1> limits_{};
};

}  // namespace fmm::inline FMM_ABI::detail
