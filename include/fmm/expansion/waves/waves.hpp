// Cylindrical and spherical waves, for the kernels K₀(κr) of the plane and e^−κr / r of space.
//
// A regular function is a real harmonic of x/s, for a box's scale s, times the factor of
// regular_bessel.hpp. The harmonics are r^n {cos nφ, sin nφ}, or those of spherical_terms.hpp. The
// singular functions are scaled to match, so that all tend to harmonic ones as κ goes to 0.
// `Scalar` is double for a real κ, and otherwise complex, as are then the coefficients.
#pragma once

#include <algorithm>
#include <array>
#include <type_traits>

#include "fmm/expansion/waves/cylindrical_shift.hpp"
#include "fmm/expansion/waves/spherical_shift.hpp"
#include "fmm/expansion/waves/wave_estimate.hpp"

namespace fmm::inline FMM_ABI::detail {

template <int Dim, class Scalar>
class Waves {
  using V = Simd<double>;
  using Term = WaveTerm<Scalar>;
  template <class Lane>
  using Shift =
      std::conditional_t<Dim == 2, CylindricalShift<Scalar, Lane>, SphericalShift<Scalar, Lane>>;

 public:
  using Real = double;
  static constexpr int dim = Dim;
  static constexpr bool complex = Wavenumber<Scalar>::complex;
  static constexpr int max_order = Dim == 2 && complex ? 250 : 100;
  static constexpr bool polynomial = false;
  static constexpr bool float_shifts = true;
  static constexpr bool decays = true;

  Waves(const ExpansionSettings& settings, const WaveProfile<Dim, Scalar>& profile)
      : profile_(profile),
        estimate_(settings, profile.kappa.value, {max_order, most_radians(settings.tolerance)}),
        force_blas_(settings.force_blas) {}

  static constexpr Tuning tuning(double tolerance) {
    if (Dim == 2) return {0.55, tolerance < 1e-6 ? 48 : 36};
    return {0.6, tolerance < 1e-6 ? 128 : 76};
  }

  static int size(int order) { return (complex ? 2 : 1) * first_term(order + 1); }

  void basis(Basis basis, const std::array<V, Dim>& offset, double scale, int order,
             V* values) const {
    profile_.kappa.with_square([&](auto square) {
      is_regular(basis) ? regular(square, offset, scale, order, values)
                        : singular(square, offset, scale, order, values);
    });
  }

  /// A harmonic's derivative lowers its degree. That of a wave also raises it, by the transpose.
  template <class Emit>
  void derivative(int axis, double scale, int order, Emit emit) const {
    const double inverse = 1 / scale;
    for (int n = 1; n <= order + 1; ++n) {
      const double spread = Dim == 3 ? 4.0 * n * n - 1 : n == 1 ? 2 : 4.0 * n * n;
      const Scalar raising = profile_.kappa.square * (scale / spread);
      const auto emit_both = [&](int i, int j, double v) {
        if (n <= order) emit(i, j, v * inverse);
        emit(j, i, v * raising);
      };
      if constexpr (Dim == 3) {
        harmonic_derivative<double>(axis, n, emit_both);
      } else {
        emit_both(2 * n - 1 + axis, first_term(n - 1), n);
        if (n > 1) emit_both(2 * n - axis, 2 * n - 2, axis == 0 ? n : -n);
      }
    }
  }

  TermEstimate estimate(const PairGeometry<Dim>& pair, Demand demand) const {
    return estimate_.estimate(pair, demand);
  }

  template <class T>
  double squared_moment(const T* terms, int degree, double scale) const {
    const double envelope = estimate_.envelope(degree, scale);
    return sum_of_squares(terms, size(degree - 1), size(degree)) / (envelope * envelope);
  }

  bool fits_float() const { return estimate_.fits_float(); }
  double short_reach() const { return estimate_.short_reach(); }
  Orders child_orders(const Orders& parent, double parent_radius, double radius) const {
    return same_orders(estimate_.child_order(parent[0], parent_radius, radius));
  }
  static double shift_cost(int order) {
    return size(order) * (Dim == 2 ? (complex ? 2.5 : 1.8) * order + 35 : 3.5 * order + 50) + 500;
  }
  static double point_cost(int order) { return (Dim == 2 ? 7.0 : 8.0) * size(order) + 120; }

  template <class Lane>
  struct Shifter : Shift<Lane> {
    Shifter(const Waves& family, int order)
        : Shift<Lane>(family.profile_, order, family.force_blas_) {}
  };

 private:
  // In space, the recurrence of a shift between parent and child magnifies rounding by up to
  // e^(kR/4). The test of a chain of shifts shows where that begins.
  static double most_radians(double tolerance) {
    return Dim == 2 ? max_order : 10 + 4 * std::log(tolerance / 1e-15);
  }

  static int first_term(int degree) {
    return Dim == 2 ? std::max(0, 2 * degree - 1) : degree * degree;
  }

  static void harmonics(std::array<V, Dim> x, V stretch, int order, V* values) {
    for (V& component : x) component *= stretch;
    if constexpr (Dim == 3) {
      solid_harmonics(x, V(1), order, values);
    } else {
      const Complex<V> z{x[0], x[1]};
      values[0] = V(1);
      fill_powers(z, z, order - 1, reinterpret_cast<Complex<V>*>(values + 1));
    }
  }

  // Complex terms take the place of the real harmonics from the top down.
  template <class Square>
  static void regular(Square square, const std::array<V, Dim>& offset, double scale, int order,
                      V* values) {
    auto* terms = reinterpret_cast<Term*>(values);
    harmonics(offset, V(1 / scale), order, values);
    const double bound =
        (std::abs(std::real(square)) + std::abs(std::imag(square))) * scale * scale;
    regular_bessel<Dim, double>(broadcast<double>(square) * dot(offset, offset), bound, order,
                                [&](int n, const auto& factor) {
                                  for (int i = first_term(n + 1) - 1; i >= first_term(n); --i) {
                                    terms[i] = as_term<Term>(factor * values[i]);
                                  }
                                });
  }

  // Here they do so from the bottom up, so the harmonics start in the upper half.
  template <class Square>
  void singular(Square square, const std::array<V, Dim>& offset, double scale, int order,
                V* values) const {
    auto* terms = reinterpret_cast<Term*>(values);
    V* angular = values + (complex ? first_term(order + 1) : 0);
    const auto at = profile_.template at<exact_steps<double>, true>(dot(offset, offset));
    harmonics(offset, at.inverse_distance, order, angular);
    const V ratio = at.inverse_distance * scale;
    Term below = at.value;
    Term current = at.descent * V(scale);
    terms[0] = below;
    for (int n = 1; n <= order; ++n) {
      for (int i = first_term(n); i < first_term(n + 1); ++i) terms[i] = current * angular[i];
      const double spread = Dim == 3 ? 4.0 * n * n - 1 : n == 1 ? 4 : 4.0 * n * (n + 1);
      const Term above = multiply_add(below * broadcast<double>(square * (scale * scale / spread)),
                                      current, Dim == 3 ? ratio : ratio * (n / (n + 1.0)));
      below = current;
      current = above;
    }
  }

  WaveProfile<Dim, Scalar> profile_;
  WaveEstimate estimate_;
  bool force_blas_;
};

}  // namespace fmm::inline FMM_ABI::detail
