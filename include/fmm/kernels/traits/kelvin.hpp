// Binds Kelvin's solution of elasticity to Dim + 1 harmonic sums. Stokes flow is its case ν = ½.
#pragma once

#include <array>
#include <numbers>

#include "fmm/expansion/harmonic/harmonic.hpp"
#include "fmm/kernels/traits.hpp"
#include "fmm/kernels/traits/kelvin_pair.hpp"
#include "fmm/kernels/traits/radial.hpp"
#include "fmm/simd/fast_math.hpp"

namespace fmm::inline FMM_ABI::detail {

/// With H = −log r or 1/r, the channels are φ_i = Σ f_i H and χ = Σ f·(y − c) H. Then
///   u_i = (3 − 4ν) φ_i − (x − c)·∂_i φ + ∂_i χ   and   p = −4ν div φ,
/// times `factor`. The origin c is that of each expansion, so no digits cancel far from 0.
/// A stresslet is stored as the upper triangle of S = g nᵀ + n gᵀ. It gives φ_i the dipole −S e_i,
/// and χ the dipole −S (y − c) and the charge −(1 − 2ν) tr S. A rotlet t does so with S v = −t × v
/// / 2. Unless `Compressible`, ν is ½.
template <int Dim, class Real, bool Compressible>
class KelvinTraits : public ScalarTraits<Harmonic<Real, Dim>> {
 public:
  using V = Simd<Real>;
  using Vector = std::array<V, Dim>;

  static constexpr int charge_size = Dim;
  static constexpr int dipole_size = Dim * (Dim + 1) / 2;
  static constexpr int value_size = Dim;
  static constexpr bool provides(Output output) {
    return output == Output::value || output == Output::gradient || output == Output::stress ||
           (output == Output::pressure && !Compressible);
  }
  static constexpr bool rescales = true;
  double factor() const { return std::numbers::inv_pi / (Dim == 2 ? 4 : 8) / (2 - 2 * nu_); }
  static constexpr double length_power() { return 2 - Dim; }
  static constexpr bool uses_estimates = true;
  static constexpr bool takes_float = true;
  static constexpr double pair_cost = Dim == 2 ? 46 : 35;
  static constexpr Tuning tuning(double tolerance) {
    const auto [theta, leaf_size] = Harmonic<Real, Dim>::tuning(tolerance);
    // Each point pays for the highest order of several channels, which a smaller θ lowers.
    return {theta - 0.1, leaf_size * 3 / 2};
  }

  template <int K, int Steps, class Lanes>
  KelvinPair<Dim, Compressible, Lanes> pair_terms(const std::array<Lanes, Dim>& d) const {
    const Lanes squared = dot(d, d);
    const Lanes inverse = inverse_sqrt<Steps, are_apart<Lanes, Real>>(squared);
    Lanes harmonic = inverse;
    if constexpr (Dim == 2) {
      const Lanes logarithm = scaled_log<Steps>(squared, 2 * length_exponent_);
      harmonic = xsimd::select(squared > Lanes(0), logarithm * Lanes(-0.5), Lanes(0));
    }
    if constexpr (Compressible) {
      return {scaled(d, inverse), harmonic * Lanes(3 - 4 * nu_), inverse, Lanes(1 - 2 * nu_)};
    } else {
      return {scaled(d, inverse), harmonic, inverse, {}};
    }
  }

  template <Request R, int, bool Reversed, class Lanes>
  static void interact(const KelvinPair<Dim, Compressible, Lanes>& pair, const Lanes* strengths,
                       Lanes* outputs) {
    pair.template add<R, Reversed ? -1 : 1>(strengths, outputs);
  }

  static constexpr int channels = Dim + 1;
  static constexpr bool moment_channel = true;
  static constexpr int base_derivatives = 1;
  static constexpr ChannelUse channel_use(Request r) {
    return {r.charges || (Compressible && !r.torques), r.dipoles,
            r.output == Output::gradient || r.output == Output::stress ? 2 : 1};
  }

  template <Request R>
  void to_channels(const V* strengths, const Vector& offset, V* weights) const {
    constexpr bool charges = channel_use(R).charges;
    constexpr int size = (charges ? 1 : 0) + (R.dipoles ? Dim : 0);
    const V* dipole = strengths + (R.charges ? Dim : 0);
    for (int i = 0; i < Dim; ++i) {
      if constexpr (charges) weights[i * size] = R.charges ? strengths[i] : V(0);
      for (int a = 0; a < Dim && R.dipoles; ++a) {
        weights[(i + 1) * size - Dim + a] = R.torques ? cross_matrix<Dim>(dipole, i, a) * Real{0.5}
                                                      : -dipole[symmetric_entry<Dim>(i, a)];
      }
    }
    for (int k = 0; k < size; ++k) {
      V moment(0);
      for (int i = 0; i < Dim; ++i) moment = add_product(moment, offset[i], weights[i * size + k]);
      weights[Dim * size + k] = moment;
    }
    if constexpr (Compressible && R.dipoles && !R.torques) {
      weights[Dim * size] -= symmetric_trace<Dim>(dipole) * static_cast<Real>(1 - 2 * nu_);
    }
  }

  template <Request R, bool>
  [[gnu::flatten]] void from_channels(const V* fields, const Vector& offset, V* outputs) const {
    constexpr int count = multi_index_count(Dim, channel_use(R).derivatives);
    const auto field = [&](int channel, int derivative) {
      return fields[(Dim == 2 ? 2 : 1) * (channel * count + derivative)];
    };
    // A derivative of u_i, with (x − c) held fixed.
    const auto combined = [&](int i, int derivative, int further) {
      V sum =
          add_product(field(Dim, further), V(static_cast<Real>(3 - 4 * nu_)), field(i, derivative));
      for (int j = 0; j < Dim; ++j) sum = add_product<-1>(sum, offset[j], field(j, further));
      return sum;
    };
    const auto slope = [&](int i, int k) {
      return combined(i, 1 + k, 1 + Dim + symmetric_entry<Dim>(i, k)) - field(k, 1 + i);
    };
    V pressure(0);
    for (int i = 0; i < Dim; ++i) {
      outputs[i] = combined(i, 0, 1 + i);
      pressure -= field(i, 1 + i) * static_cast<Real>(4 * nu_);
    }
    if constexpr (R.output == Output::pressure) outputs[Dim] = pressure;
    unroll<Dim * Dim>([&](auto at) {
      constexpr int i = at % Dim;
      constexpr int k = at / Dim;
      if constexpr (R.output == Output::gradient) outputs[Dim + at] = slope(i, k);
      if constexpr (R.output == Output::stress && i <= k) {
        const V strain = slope(i, k) + slope(k, i);
        outputs[Dim + symmetric_entry<Dim>(i, k)] = i == k ? strain - pressure : strain;
      }
    });
  }

 protected:
  KelvinTraits(double nu, int length_exponent) : nu_(nu), length_exponent_(length_exponent) {}

 private:
  double nu_;
  int length_exponent_;
};

}  // namespace fmm::inline FMM_ABI::detail
