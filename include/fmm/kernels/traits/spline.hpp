// Binds the cubic-spline softening to the harmonic expansions, which begin where it ends.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "fmm/core/errors.hpp"
#include "fmm/kernels/laplace.hpp"
#include "fmm/kernels/traits.hpp"
#include "fmm/kernels/traits/radial.hpp"
#include "fmm/simd/fast_math.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The near field, for any width. The arithmetic is in double.
struct SplineNearField : ScalarTraits<SolidHarmonics<double>> {
  using Beyond = KernelTraits<Laplace, 3, double>;

  static constexpr bool rescales = true;
  static constexpr double length_power() { return -1; }
  static constexpr bool uses_estimates = true;
  static constexpr bool takes_float = true;
  static constexpr bool has_slope = true;
  static constexpr double pair_cost = Beyond::pair_cost + 1;
  template <int K, int Steps>
  static constexpr double pair_weight = Beyond::pair_weight<K, Steps>;
  static constexpr Tuning tuning(double tolerance) { return Beyond::tuning(tolerance); }

 protected:
  /// `pair_terms` for the squared width t. inverse_width() gives t^−½, or 0 where t is 0.
  template <int K, int Steps, class V, class InverseWidth>
  static Derivatives<V, 3, K> spline_terms(const std::array<V, 3>& d, V t,
                                           InverseWidth inverse_width) {
    if (are_beyond(d, t)) [[likely]]
      return Beyond::pair_terms<K, Steps>(d);
    const auto [terms, s] = cored_terms<K, Steps>(dot(d, d), t, inverse_width());
    return radial_derivatives<K, V>(terms, scaled(d, s));
  }

  /// `value_and_slope` likewise.
  template <int Steps, class V, class InverseWidth>
  static std::array<V, 2> spline_slope(const std::array<V, 3>& d, V t, InverseWidth inverse_width) {
    if (are_beyond(d, t)) [[likely]]
      return Beyond::value_and_slope<Steps>(d);
    const RadialTerms<V> terms = cored_terms<1, Steps>(dot(d, d), t, inverse_width()).first;
    return {terms.value, negate(terms.second_trace)};
  }

 private:
  template <class V>
  static bool are_beyond(const std::array<V, 3>& d, V t) {
    return bits_of<typename V::value_type>(dot(d, d) <= t) == 0;
  }

  // The terms for the direction s · d, and s. Each is a function of u times a power of s, which is
  // 1/h within half a width and else 1/r.
  template <int K, int Steps, class V>
  static std::pair<RadialTerms<V>, V> cored_terms(V squared, V t, V per_h) {
    using Lane = typename V::value_type;
    const V w =
        inverse_sqrt<Steps>(where(squared > t * Lane{0x1p-120}, squared));  // lest 1/r² overflow
    const auto inner = squared * Lane{4} < t;
    const V u = xsimd::select(squared < t, squared * w * per_h, V(1));
    const V s = xsimd::select(inner, per_h, w);
    const auto [inner_value, inner_first, inner_second] = within_half(u);
    const auto [outer_value, outer_first, outer_second, outer_third] = beyond_half(u);
    const V s1 = s * static_cast<Lane>(1 / pair_weight<K, Steps>);
    const V s2 = s1 * s;
    const V s3 = s2 * s;
    const V first = xsimd::select(inner, inner_first, outer_first);
    const V second = xsimd::select(inner, inner_second, outer_second);
    const V third = xsimd::select(inner, w * Lane{-96}, s * outer_third);
    return {{xsimd::select(inner, inner_value, outer_value) * s1, first * s2, first * s3,
             second * s3, second * s3 * s, third * s3},
            s};
  }

  // (d/(u du))^k of h G, for k up to 2. The next is −96/u.
  template <class V>
  static std::array<V, 3> within_half(V u) {
    return {polynomial(u, std::array{14.0 / 5, 0.0, -16.0 / 3, 0.0, 48.0 / 5, -32.0 / 5}),
            polynomial(u, std::array{-32.0 / 3, 0.0, 192.0 / 5, -32.0}),
            polynomial(u, std::array{384.0 / 5, -96.0})};
  }

  // r^(2k + 1) (d/(r dr))^k of G. In powers of v = 1 − u they do not cancel, and at u = 1 they are
  // those of 1/r. The first derivative is the mass within r, and the second adds the density.
  template <class V>
  static std::array<V, 4> beyond_half(V u) {
    const V v = V(1) - u;
    const V v2 = v * v;
    const V v4 = v2 * v2;
    const V value = add_product<-1>(V(1), v4 * v, polynomial(u, std::array{16.0 / 15, 32.0 / 15}));
    const V mass = add_product<-1>(value, v4 * u, polynomial(u, std::array{16.0 / 5, 64.0 / 5}));
    const V cube = u * u * u * v2 * V(64);
    const V second = add_product<-1>(mass * V(3), cube, v);
    return {value, negate(mass), second, add_product(second * V(-5), cube, u * V(3))};
  }
};

/// For one width h, which may be 0.
class SplineTraits : public SplineNearField {
 public:
  SplineTraits(double h, int length_exponent) : h_(std::ldexp(h, -length_exponent)) {
    constexpr double range = 0x1p190;  // for the fourth power of 1/h
    if (h != 0 && !(h_ >= 1 / range && h_ <= range)) {
      fail("Spline::h is ", h, ", but must be 0, or for these points from ",
           std::ldexp(1 / range, length_exponent), " to ", std::ldexp(range, length_exponent));
    }
    inverse_ = h == 0 ? 0 : 1 / h_;
    narrow_inverse_ = static_cast<float>(std::min(inverse_, 0x1p60));
    narrow_square_ = static_cast<float>(std::min(h_ * h_, 0x1p60));
  }

  bool singular() const { return h_ == 0; }
  /// Float has the range for the fourth power of 1/h.
  bool suits_estimates() const { return h_ < 0x1p20; }

  template <int K, int Steps, class V>
  Derivatives<V, 3, K> pair_terms(const std::array<V, 3>& d) const {
    if constexpr (are_apart<V, double>) {
      return spline_terms<K, Steps>(d, V(narrow_square_), [this] { return V(narrow_inverse_); });
    } else {
      return spline_terms<K, Steps>(d, V(h_ * h_), [this] { return V(inverse_); });
    }
  }

  template <int Steps>
  std::array<Simd<float>, 2> value_and_slope(const std::array<Simd<float>, 3>& d) const {
    return spline_slope<Steps>(d, Simd<float>(narrow_square_),
                               [this] { return Simd<float>(narrow_inverse_); });
  }

 private:
  double h_;
  double inverse_;
  float narrow_inverse_, narrow_square_;
};

/// For a width at each point.
struct VariableSplineTraits : SplineNearField {
  static constexpr WidthRole width_role = WidthRole::core;
  static double squared_clearance(double /*tolerance*/) { return 1; }

  /// A width does not keep the formula from dividing by the distance.
  template <class V>
  static V squared_separation(const std::array<V, 4>& d) {
    return dot(leading<3>(d), leading<3>(d));
  }

  template <int K, int Steps, class V>
  static Derivatives<V, 3, K> pair_terms(const std::array<V, 4>& d) {
    return spline_terms<K, Steps>(leading<3>(d), d[3], [&] { return inverse_of(d[3]); });
  }

  template <int Steps, class V>
  static std::array<V, 2> value_and_slope(const std::array<V, 4>& d) {
    return spline_slope<Steps>(leading<3>(d), d[3], [&] { return inverse_of(d[3]); });
  }

 private:
  template <class Lane>
  static Simd<Lane> inverse_of(Simd<Lane> squared_width) {
    return inverse_sqrt<exact_steps<Lane>>(squared_width);
  }
};

}  // namespace fmm::inline FMM_ABI::detail
