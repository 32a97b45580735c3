// What the kernels of Yukawa and Helmholtz share: K₀(κr) / 2π in 2D, and e^−κr / 4πr in 3D.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "fmm/core/errors.hpp"
#include "fmm/expansion/waves/waves.hpp"
#include "fmm/kernels/traits.hpp"
#include "fmm/kernels/traits/radial.hpp"

namespace fmm::inline FMM_ABI::detail {

/// κ = −ik, for a wavenumber that it checks.
inline std::complex<double> kappa_of(std::complex<double> k) {
  if (!(std::isfinite(k.real()) && std::isfinite(k.imag()) && k.imag() >= 0)) {
    fail("k is (", k.real(), ", ", k.imag(),
         "), but must be finite, with an imaginary part that is not negative");
  }
  return {k.imag(), -k.real()};
}

/// The arithmetic is in double, whatever the caller's type.
template <int Dim, class Scalar>
class WaveTraits : public ScalarTraits<Waves<Dim, Scalar>> {
  using Family = Waves<Dim, Scalar>;
  using Term = WaveTerm<Scalar>;

 public:
  using V = Simd<double>;

  static constexpr bool complex = Family::complex;
  static constexpr bool rescales = true;
  static constexpr double factor() { return std::numbers::inv_pi / (Dim == 2 ? 2 : 4); }
  static constexpr double length_power() { return 2 - Dim; }
  static constexpr bool uses_estimates = true;
  static constexpr double pair_cost = Dim == 2 ? (complex ? 85 : 58) : (complex ? 78 : 45);

  static constexpr Tuning tuning(double tolerance) { return Family::tuning(tolerance); }

  /// The rounding of a distance turns the phase, so only so many radians keep a tolerance.
  void check_plan(const ExpansionSettings& settings) const {
    const double tolerance = std::max(settings.tolerance, 1e-13);
    const double most = std::min(2e16 * tolerance, 1e7) / (2 * std::numbers::pi);
    if (wavelengths(settings.diameter) <= most) return;
    fail(name, " makes the points ", wavelengths(settings.diameter),
         " wavelengths across, but at most ", std::floor(most),
         " keep the phase to a tolerance of ", tolerance);
  }

  Family expansion(const ExpansionSettings& settings) const {
    // The expansions of a small cloud reach any points, however far apart those are.
    const double across = wavelengths(settings.smaller_diameter);
    if (across > most_wavelengths) {
      fail(
          name,
          settings.same_points ? " makes the points " : " makes both sources and targets at least ",
          across, " wavelengths across, but at most ", most_wavelengths, " are allowed in ", Dim,
          "D");
    }
    // Otherwise no pair is opened, and the waves of the largest boxes could overflow.
    const double size = profile_.kappa.modulus * settings.diameter;
    if (settings.order_is_given && size > most_size_at_given_order) {
      fail("order is given and |", name, "| times the size of the points is ", size,
           ", but must then be at most ", most_size_at_given_order, "; give a tolerance instead");
    }
    return {settings, profile_};
  }

  /// With g_j = (−r)^j (d/(r dr))^j G, the equation of G gives g_j+1 = κ² g_j−1 + (2j + Dim − 2)
  /// g_j / r.
  template <int K, int Steps>
  Derivatives<Term, Dim, K> pair_terms(const std::array<V, Dim>& d) const {
    const auto [g0, g1, inverse] = profile_.template at<Steps, (K > 0)>(dot(d, d));
    const Term square = broadcast<double>(profile_.kappa.square);
    const Term g2 = multiply_add(g0 * square, g1, inverse * V(Dim));
    const Term g3 = multiply_add(g1 * square, g2, inverse * V(Dim + 2));
    const V inward = negate(inverse);
    return radial_derivatives<K, Term>({g0, g1, g1 * inward, g2, g2 * inward, g3},
                                       scaled(d, inward));
  }

 protected:
  /// κ is finite, with Re κ ≥ 0.
  WaveTraits(Scalar kappa, int length_exponent)
      : profile_(checked(Wavenumber<Scalar>(kappa, length_exponent))) {}

  const WaveProfile<Dim, Scalar>& profile() const { return profile_; }

 private:
  static constexpr const char* name = complex ? "k" : "lambda";
  // Beyond this, the pairs of the largest boxes that can be expanded are too many. The
  // bounding box of a sphere of 200 wavelengths has a diagonal of 347.
  static constexpr int most_wavelengths = Dim == 2 ? 600 : 350;
  static constexpr int most_size_at_given_order = 600;

  static Wavenumber<Scalar> checked(const Wavenumber<Scalar>& kappa) {
    if (Dim == 2 && kappa.mantissa == 0) {
      fail(name, " is 0, but must not be in 2D, where the kernel then diverges; use fmm::Laplace");
    }
    if (!(kappa.modulus < 1e70)) {
      fail("|", name, "| times the size of the points must be below 1e70");
    }
    return kappa;
  }

  // Along the diagonal of the bounding box, or as far as a damped wave goes.
  double wavelengths(double diameter) const {
    const auto& kappa = profile_.kappa;
    return std::abs(std::imag(kappa.value)) * std::min(diameter, kappa.range) /
           (2 * std::numbers::pi);
  }

  WaveProfile<Dim, Scalar> profile_;
};

}  // namespace fmm::inline FMM_ABI::detail
