// Binds the biharmonic kernel to Dim + 2 harmonic sums.
#pragma once

#include <algorithm>
#include <array>
#include <numbers>

#include "fmm/expansion/harmonic/harmonic.hpp"
#include "fmm/kernels/traits.hpp"
#include "fmm/kernels/traits/radial.hpp"
#include "fmm/simd/fast_math.hpp"

namespace fmm {
struct Biharmonic;
}

namespace fmm::inline FMM_ABI {
namespace detail {

/// Harmonic expansions whose sum is multiplied by the squared distance, as are then their errors.
template <class Real, int Dim>
struct HarmonicTimesSquare : Harmonic<Real, Dim> {
  explicit HarmonicTimesSquare(const ExpansionSettings& settings) : Harmonic<Real, Dim>(settings) {}

  static TermEstimate estimate(const PairGeometry<Dim>& pair, Demand demand) {
    return estimate_of(estimate_shape(shape_of(pair), demand.bits));
  }
  template <class T>
  static TermLine<T> estimate_shape(const PairShape<T>& pair, T bits) {
    TermLine<T> term = Harmonic<Real, Dim>::estimate_shape(pair, bits);
    term.log_term += pair.log_distance + pair.log_distance;
    return term;
  }
};

}  // namespace detail

/// With H = −log r or 1/r, the kernel is −r² H / 8π. For x and y measured from the centre of each
/// expansion, the channels are φ_a = Σ q y_a H, ψ = Σ q H and χ = Σ q |y|² H, and the sum is
///   |x|² ψ − 2 x·φ + χ.
template <int Dim, class Real>
struct KernelTraits<Biharmonic, Dim, Real>
    : detail::ScalarTraits<detail::HarmonicTimesSquare<Real, Dim>> {
  using V = detail::Simd<Real>;
  using Vector = std::array<V, Dim>;
  using Request = detail::Request;

  KernelTraits(const Biharmonic&, int length_exponent) : length_exponent_(length_exponent) {}

  static constexpr bool rescales = true;
  static constexpr double factor() { return -std::numbers::inv_pi / 8; }
  static constexpr double length_power() { return 4 - Dim; }
  static constexpr bool uses_estimates = true;
  static constexpr bool takes_float = true;
  static constexpr double pair_cost = Dim == 2 ? 28 : 16;
  static constexpr detail::Tuning tuning(double tolerance) {
    const auto [theta, leaf_size] = detail::Harmonic<Real, Dim>::tuning(tolerance);
    return {theta, Dim == 2 ? leaf_size * 3 / 2 : leaf_size * 2};
  }

  template <int K, int Steps, class Lanes>
  detail::Derivatives<Lanes, Dim, K> pair_terms(const std::array<Lanes, Dim>& d) const {
    using detail::negate;
    const Lanes squared = detail::dot(d, d);
    const Lanes w = detail::inverse_sqrt<Steps, detail::are_apart<Lanes, Real>>(squared);
    const Lanes r = squared * w;
    if constexpr (Dim == 3) {
      return detail::radial_derivatives<K, Lanes>(
          {r, Lanes(1), w, negate(w), negate(w * w), w * w * Lanes(3)}, detail::scaled(d, w));
    } else {
      const auto apart = squared > Lanes(0);
      const Lanes logarithm =
          xsimd::select(apart, detail::scaled_log<Steps>(squared, 2 * length_exponent_), Lanes(0));
      const Lanes slope = xsimd::select(apart, Lanes(-1) - logarithm, Lanes(0));
      return detail::radial_derivatives<K, Lanes>({squared * logarithm * Lanes(-0.5), slope * r,
                                                   slope, Lanes(-2), w * Lanes(-2), w * Lanes(4)},
                                                  detail::scaled(d, w));
    }
  }

  static constexpr int channels = Dim + 2;
  static constexpr bool moment_channel = true;
  static constexpr bool second_moments = true;
  static constexpr detail::ChannelUse channel_use(Request r) {
    return {true, r.dipoles, r.output_derivatives()};
  }

  /// A dipole v also differentiates the factors y_a and |y|², which gives charges.
  template <Request R>
  static void to_channels(const V* strengths, const Vector& offset, V* weights) {
    constexpr int size = R.dipoles ? 1 + Dim : 1;
    const V* dipole = strengths + (R.charges ? 1 : 0);
    const V squared = detail::dot(offset, offset);
    V* moments = weights + (Dim + 1) * size;
    for (int k = 0; k < size; ++k) {
      const V strength = k > 0 ? dipole[k - 1] : R.charges ? strengths[0] : V(0);
      for (int a = 0; a < Dim; ++a) weights[a * size + k] = strength * offset[a];
      weights[Dim * size + k] = strength;
      moments[k] = strength * squared;
    }
    for (int a = 0; a < Dim && R.dipoles; ++a) {
      weights[a * size] += dipole[a];
      moments[0] = detail::add_product(moments[0], dipole[a], offset[a] + offset[a]);
    }
  }

  template <Request R, bool>
  [[gnu::flatten]] static void from_channels(const V* fields, const Vector& offset, V* outputs) {
    using detail::add_product;
    constexpr int count = detail::multi_index_count(Dim, R.output_derivatives());
    const auto field = [&](int channel, int derivative) {
      return fields[(Dim == 2 ? 2 : 1) * (channel * count + derivative)];
    };
    // A derivative of x_a ψ − φ_a, with x held fixed.
    const auto moment = [&](int a, int derivative) {
      return add_product(detail::negate(field(a, derivative)), offset[a], field(Dim, derivative));
    };
    for (int i = 0; i < count; ++i) {
      outputs[i] = field(Dim + 1, i);
      for (int a = 0; a < Dim; ++a)
        outputs[i] = add_product(outputs[i], offset[a], moment(a, i) - field(a, i));
    }
    for (int a = 0; a < Dim && count > 1; ++a) {
      outputs[1 + a] += moment(a, 0) * Real{2};
      for (int b = a; b < Dim && count > 1 + Dim; ++b) {
        const V half = moment(a, 1 + b) + moment(b, 1 + a) + (a == b ? field(Dim, 0) : V(0));
        outputs[1 + Dim + detail::symmetric_entry<Dim>(a, b)] += half + half;
      }
    }
  }

 private:
  int length_exponent_;
};

}  // namespace fmm::inline FMM_ABI
