// Binds the Stokes kernel to Dim + 1 harmonic sums.
#pragma once

#include <array>
#include <numbers>

#include "fmm/core/fast_math.hpp"
#include "fmm/expansion/harmonic/harmonic.hpp"
#include "fmm/kernels/traits.hpp"
#include "fmm/kernels/traits/radial.hpp"

namespace fmm {
struct Stokes;
}

namespace fmm::inline FMM_ABI {

/// With H = −log r or 1/r, the channels are φ_i = Σ f_i H and χ = Σ f·(y − c) H. Then
///   u_i = φ_i − (x − c)·∂_i φ + ∂_i χ   and   p = −2 div φ,
/// times `factor`. The origin c is that of each expansion, so no digits cancel far from 0.
/// A stresslet is stored as the upper triangle of S = g nᵀ + n gᵀ. It gives φ_i the dipole −S e_i,
/// and χ the dipole −S (y − c).
template <int Dim, class Real>
struct KernelTraits<Stokes, Dim, Real> : detail::ScalarTraits<detail::Harmonic<Real, Dim>> {
  using V = detail::Simd<Real>;
  using Vector = std::array<V, Dim>;
  using Request = detail::Request;

  KernelTraits(const Stokes&, int length_exponent) : length_exponent_(length_exponent) {}

  static constexpr int charge_size = Dim;
  static constexpr int dipole_size = Dim * (Dim + 1) / 2;
  static constexpr int value_size = Dim;
  static constexpr bool provides(detail::Output output) {
    return output == detail::Output::value || output == detail::Output::pressure;
  }
  static constexpr bool rescales = true;
  static constexpr double factor() { return std::numbers::inv_pi / (Dim == 2 ? 4 : 8); }
  static constexpr double length_power() { return 2 - Dim; }
  static constexpr bool uses_estimates = true;
  static constexpr bool takes_float = true;
  static constexpr double pair_cost = Dim == 2 ? 46 : 35;
  static constexpr detail::Tuning tuning(double tolerance) {
    const auto [theta, leaf_size] = detail::Harmonic<Real, Dim>::tuning(tolerance);
    return {theta, leaf_size * 3 / 2};
  }

  template <class Lanes>
  struct Terms {
    std::array<Lanes, Dim> n;  ///< d/r
    Lanes harmonic;            ///< H
    Lanes inverse;             ///< 1/r
  };

  template <int K, int Steps, class Lanes>
  Terms<Lanes> pair_terms(const std::array<Lanes, Dim>& d) const {
    const Lanes squared = detail::dot(d, d);
    const Lanes inverse = detail::inverse_sqrt<Steps>(squared);
    if constexpr (Dim == 3) {
      return {detail::scaled(d, inverse), inverse, inverse};
    } else {
      const Lanes logarithm = detail::scaled_log<Steps>(squared, 2 * length_exponent_);
      return {detail::scaled(d, inverse),
              xsimd::select(squared > Lanes(0), logarithm * Lanes(-0.5), Lanes(0)), inverse};
    }
  }

  template <Request R, int, bool Reversed, class Lanes>
  static void interact(const Terms<Lanes>& t, const Lanes* strengths, Lanes* outputs) {
    using detail::add_product;
    constexpr int odd = Reversed ? -1 : 1;
    constexpr bool pressure = R.output == detail::Output::pressure;
    const Lanes falloff = Dim == 3 ? t.inverse * t.inverse : t.inverse;  // r^(1 − Dim)
    Lanes radial(0);                                                     // the velocity along n
    if constexpr (R.charges) {
      std::array<Lanes, Dim> f;
      detail::unroll<Dim>([&](auto i) { f[i] = strengths[i]; });
      const Lanes along = detail::dot(t.n, f);
      detail::unroll<Dim>([&](auto i) { outputs[i] = add_product(outputs[i], t.harmonic, f[i]); });
      radial = Dim == 3 ? along * t.inverse : along;
      if constexpr (pressure)
        outputs[Dim] = add_product<odd>(outputs[Dim], along, falloff + falloff);
    }
    if constexpr (R.dipoles) {
      const Lanes* stress = strengths + (R.charges ? Dim : 0);
      const Lanes along = detail::dot(t.n, times(stress, t.n)) * Lanes(Dim);
      radial = add_product<-odd>(radial, along, falloff);
      if constexpr (pressure) {
        outputs[Dim] =
            add_product(outputs[Dim], trace(stress) - along, falloff * (t.inverse + t.inverse));
      }
    }
    detail::unroll<Dim>([&](auto i) { outputs[i] = add_product(outputs[i], radial, t.n[i]); });
  }

  static constexpr int channels = Dim + 1;
  static constexpr bool moment_channel = true;
  static constexpr int base_derivatives = 1;
  static constexpr detail::ChannelUse channel_use(Request r) { return {r.charges, r.dipoles, 1}; }

  template <Request R>
  static void to_channels(const V* strengths, const Vector& offset, V* weights) {
    constexpr int size = (R.charges ? 1 : 0) + (R.dipoles ? Dim : 0);
    for (int i = 0; i < Dim; ++i) {
      if constexpr (R.charges) weights[i * size] = strengths[i];
      for (int a = 0; a < Dim && R.dipoles; ++a) {
        weights[(i + 1) * size - Dim + a] = -strengths[(R.charges ? Dim : 0) + entry(i, a)];
      }
    }
    for (int k = 0; k < size; ++k) {
      V moment(0);
      for (int i = 0; i < Dim; ++i)
        moment = detail::add_product(moment, offset[i], weights[i * size + k]);
      weights[Dim * size + k] = moment;
    }
  }

  template <Request R, bool>
  static void from_channels(const V* fields, const Vector& offset, V* outputs) {
    const auto field = [&](int channel, int derivative) {
      return fields[(Dim == 2 ? 2 : 1) * (channel * (Dim + 1) + derivative)];
    };
    V divergence(0);
    for (int i = 0; i < Dim; ++i) {
      outputs[i] = field(i, 0) + field(Dim, 1 + i);
      for (int j = 0; j < Dim; ++j) {
        outputs[i] = detail::add_product<-1>(outputs[i], offset[j], field(j, 1 + i));
      }
      divergence += field(i, 1 + i);
    }
    if constexpr (R.output == detail::Output::pressure) outputs[Dim] = divergence * Real{-2};
  }

 private:
  static constexpr int entry(int i, int j) {
    return detail::differentiated<Dim>(1 + i, j) - 1 - Dim;
  }

  template <class Lanes>
  static Lanes trace(const Lanes* stress) {
    Lanes sum = stress[0];
    detail::unroll<Dim - 1>([&](auto i) { sum += stress[entry(i + 1, i + 1)]; });
    return sum;
  }

  template <class Lanes>
  static std::array<Lanes, Dim> times(const Lanes* stress, const std::array<Lanes, Dim>& x) {
    std::array<Lanes, Dim> product;
    detail::unroll<Dim>([&](auto i) {
      std::array<Lanes, Dim> row;
      detail::unroll<Dim>([&](auto j) {
        constexpr int at = entry(decltype(i)::value, j);
        row[j] = stress[at];
      });
      product[i] = detail::dot(row, x);
    });
    return product;
  }

  int length_exponent_;
};

}  // namespace fmm::inline FMM_ABI
