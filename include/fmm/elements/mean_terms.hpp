// The mean of a kernel and its derivatives over an element, for a vector of targets anywhere.
//
// Far targets take a quadrature rule, and near ones a closed form. Where that would lose too many
// digits, beside a sliver or almost on an edge, it is taken in extended precision.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <complex>
#include <limits>

#include "fmm/elements/quadrature.hpp"
#include "fmm/elements/wave_integrals.hpp"
#include "fmm/simd/fast_math.hpp"

namespace fmm::inline FMM_ABI::detail {

/// What the integrals need of Laplace's or Helmholtz's kernel, in the plan's units.
template <class Traits>
struct ElementKernel {
  Traits traits;
  std::complex<double> ik;  ///< 0 for Laplace
  double log_unit;          ///< of the plan's unit of length
};

/// Derivatives up to degree K, without the kernel's `factor`.
template <class Traits, int Corners, int K>
class MeanTerms {
  using V = Simd<double>;
  static constexpr int dim = Traits::dim;
  static constexpr bool waves = Traits::complex;
  using Shape = Element<dim, Corners>;
  using Targets = std::array<V, dim>;
  using Term = std::conditional_t<waves, Complex<V>, V>;

 public:
  using Terms = Derivatives<Term, dim, K>;

  /// `precision` is relative to the mean size of each derivative. `kernel` must outlive this.
  MeanTerms(const ElementKernel<Traits>& kernel, double precision)
      : kernel_(kernel),
        precision_(precision),
        rules_(precision, K, std::abs(kernel.ik)),
        most_loss_(std::max(precision / (4 * std::numeric_limits<double>::epsilon()), 64.0)) {
    while (rules_.rule(cheap_rules_).nodes.size() <= closed_form_nodes) ++cheap_rules_;
  }

  /// For an element that is not empty. Sets the bits in `touching` of the lanes whose terms are
  /// finite parts of something infinite. `Steps` is as in fast_math.hpp.
  template <int Steps>
  void at(const Shape& element, const Targets& x, Terms& terms, unsigned& touching) const {
    const Targets d = element.template from_centroid<V>(x);
    const V squared = dot(d, d);
    const auto serves = [&](std::size_t i) {
      return xsimd::all(squared >= V(rules_.template squared_reach<waves>(i, element.radius)));
    };
    if (serves(0)) return copy_by_vectors<double>(weighted<Steps>(d, 1), terms);
    for (std::size_t i = 1; i < cheap_rules_; ++i) {
      if (serves(i))
        return copy_by_vectors<double>(by_rule<Steps>(rules_.rule(i), element, d), terms);
    }
    terms = nearby(element, x, touching);
  }

 private:
  // About so many nodes cost as much as the closed form.
  static constexpr std::size_t closed_form_nodes = waves ? 36 : Corners == 3 ? 7 : 3;

  using Lanes = std::array<double, V::size>;
  using Reals = std::array<V, sizeof(Terms) / sizeof(V)>;

  template <int Steps>
  Terms weighted(const Targets& d, double weight) const {
    Terms terms = kernel_.traits.template pair_terms<K, Steps>(d);
    const V factor(weight * Traits::template pair_weight<K, Steps>);
    unroll<std::tuple_size_v<Terms>>([&](auto i) { terms[i] = terms[i] * factor; });
    return terms;
  }

  template <int Steps>
  Terms by_rule(const QuadratureRule<Corners>& rule, const Shape& element, const Targets& d) const {
    std::array<Targets, Corners - 1> sides;
    unroll<Corners - 1>(
        [&](auto i) { sides[i] = difference<V>(element.corners[i + 1], element.corners[0]); });
    Terms sums;
    unroll<std::tuple_size_v<Terms>>([&](auto i) { sums[i] = zero(); });
    for (const auto& node : rule.nodes) {
      Targets offset;
      unroll<dim>([&](auto axis) {
        offset[axis] = add_product<-1>(d[axis], sides[0][axis], V(node.steps[0]));
        if constexpr (Corners == 3)
          offset[axis] = add_product<-1>(offset[axis], sides[1][axis], V(node.steps[1]));
      });
      const Terms terms = weighted<Steps>(offset, node.weight);
      unroll<std::tuple_size_v<Terms>>([&](auto i) { sums[i] = sums[i] + terms[i]; });
    }
    return sums;
  }

  static Term zero() {
    if constexpr (waves) {
      return {V(0), V(0)};
    } else {
      return V(0);
    }
  }

  template <class T>
  auto closed_form(const Shape& element, const std::array<T, dim>& x, ScalarOf<T> measure) const {
    auto form = [&] {
      if constexpr (waves) {
        const double loss = 2 * element.radius / element.width * damping_loss(element);
        return WaveIntegrals<T>(element, x, kernel_.ik, precision_ / loss)
            .template derivatives<K>();
      } else {
        return laplace_integrals<K>(element, x);
      }
    }();
    for (auto& term : form.terms) term = term * T(1 / measure);
    if constexpr (dim == 2) form.terms[0] -= kernel_.log_unit;
    return form;
  }

  // The remainders of a damped wave cancel the integrals of 1/r by up to so much.
  double damping_loss(const Shape& element) const {
    return waves ? std::exp(-2 * element.radius * kernel_.ik.real()) : 1;
  }

  [[gnu::noinline, gnu::flatten]] Terms nearby(const Shape& element, const Targets& x,
                                               unsigned& touching) const {
    const Targets d = element.template from_centroid<V>(x);
    const V squared = dot(d, d);
    const double radius = element.radius;
    const double most_loss = most_loss_ / damping_loss(element);
    double stable = Corners == 2 ? std::numeric_limits<double>::max() : most_loss * element.width;
    if (waves) stable = std::min(stable, (kernel_.ik.real() < 0 ? 2 : 8) * radius);
    const double rule_from = std::max(stable, 2 * radius);
    const auto takes_rule = squared >= V(rule_from * rule_from);
    if (xsimd::all(takes_rule)) return by_rule_at(smallest_lane(squared), element, d);

    // The lanes that take a rule would only slow the remainders of a wave.
    Targets held = x;
    for (int axis = 0; axis < dim && waves; ++axis) {
      const double above = element.corners[0][axis] + 2 * radius * element.normal[axis];
      held[axis] = xsimd::select(takes_rule, V(above), x[axis]);
    }
    auto [terms, squared_gap] = closed_form(element, held, element.measure);
    const double least_gap = std::max(2 * radius / most_loss, 2 * element.resolution);
    const auto is_delicate = xsimd::max(squared, V(radius * radius)) > V(stable * stable) ||
                             squared_gap <= V(least_gap * least_gap);
    if (xsimd::any(takes_rule)) {
      const V others(std::numeric_limits<double>::max());
      const double nearest = smallest_lane(xsimd::select(takes_rule, squared, others));
      const auto by_rules = std::bit_cast<Reals>(by_rule_at(nearest, element, d));
      auto all = std::bit_cast<Reals>(terms);
      for (std::size_t i = 0; i < all.size(); ++i)
        all[i] = xsimd::select(takes_rule, by_rules[i], all[i]);
      terms = std::bit_cast<Terms>(all);
    }
    const V marks = xsimd::select(takes_rule, V(0), xsimd::select(is_delicate, V(1), V(0)));
    if (xsimd::any(marks > V(0)))
      touching |= extend(std::bit_cast<Lanes>(marks), element, x, terms);
    return terms;
  }

  [[gnu::noinline, gnu::flatten]] Terms by_rule_at(double squared_distance, const Shape& element,
                                                   const Targets& d) const {
    return by_rule<exact_steps<double>>(rules_.rule_at(squared_distance, element.radius), element,
                                        d);
  }

  // Takes the marked lanes anew in extended precision, and returns those that touch.
  FMM_COMPACT unsigned extend(const Lanes& marks, const Shape& element, const Targets& x,
                              Terms& terms) const {
    constexpr std::size_t reals = std::tuple_size_v<Reals>;
    const auto targets = std::bit_cast<std::array<Lanes, dim>>(x);
    auto all = std::bit_cast<std::array<Lanes, reals>>(terms);
    const long double measure = ElementShape<dim, Corners>(element.corners).measure;
    unsigned touching = 0;
    for (std::size_t lane = 0; lane < V::size; ++lane) {
      if (marks[lane] == 0) continue;
      std::array<long double, dim> target;
      for (int axis = 0; axis < dim; ++axis) target[axis] = targets[axis][lane];
      const auto form = closed_form(element, target, measure);
      for (std::size_t i = 0; i < reals; ++i) {
        if constexpr (waves) {
          const auto& term = form.terms[i / 2];
          all[i][lane] = static_cast<double>(i % 2 == 0 ? term.re : term.im);
        } else {
          all[i][lane] = static_cast<double>(form.terms[i]);
        }
      }
      if (K > 0 && std::sqrt(form.squared_gap) <= element.resolution) touching |= 1U << lane;
    }
    terms = std::bit_cast<Terms>(all);
    return touching;
  }

  const ElementKernel<Traits>& kernel_;
  double precision_;
  RuleChoice<Corners> rules_;
  double most_loss_;  // by which a closed form in double may magnify its rounding
  std::size_t cheap_rules_ = 0;
};

}  // namespace fmm::inline FMM_ABI::detail
