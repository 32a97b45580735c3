// Binds the Biot–Savart kernel to the expansions of a stream function.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "fmm/core/errors.hpp"
#include "fmm/expansion/vortex/core_fit.hpp"
#include "fmm/expansion/vortex/stream_series.hpp"
#include "fmm/kernels/laplace.hpp"
#include "fmm/kernels/traits.hpp"
#include "fmm/simd/fast_math.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Vortices without a core. The velocity is the curl of a stream function, which has one channel in
/// 2D and three in 3D. In 2D the circulation and the stream function point along z. The arithmetic
/// is in double.
template <int Dim>
struct PointVortexTraits : ScalarTraits<StreamSeries<Dim>> {
  using V = Simd<double>;
  using Stream = KernelTraits<Laplace, Dim, double>;

  explicit PointVortexTraits(int length_exponent) : stream_({}, length_exponent) {}

  static constexpr int charge_size = Dim == 2 ? 1 : 3;
  static constexpr int dipole_size = 0;
  static constexpr int value_size = Dim;
  static constexpr bool provides(Output output) {
    return output == Output::value || output == Output::gradient;
  }
  static constexpr int parity = -1;
  static constexpr bool rescales = true;
  static constexpr double factor() { return Stream::factor(); }
  static constexpr double length_power() { return 1 - Dim; }
  static constexpr bool uses_estimates = true;
  static constexpr bool takes_float = true;
  static constexpr double pair_cost = Dim == 2 ? 16 : 30;
  template <int K, int Steps>
  static constexpr double pair_weight = Stream::template pair_weight<K + 1, Steps>;
  static constexpr Tuning tuning(double tolerance) {
    const auto [theta, leaf_size] = Harmonic<double, Dim>::tuning(tolerance);
    return {theta, Dim == 2 ? leaf_size : leaf_size * 4 / 3};
  }

  template <int K, int Steps, class Lanes>
  Derivatives<Lanes, Dim, K + 1> pair_terms(const std::array<Lanes, Dim>& d) const {
    return stream_.template pair_terms<K + 1, Steps>(d);
  }

  template <Request R, int, bool Reversed, class Terms, class Lanes>
  static void interact(const Terms& terms, const Lanes* strengths, Lanes* outputs) {
    for_each_curl_term<R>([&](auto output, auto channel, auto term, auto sign) {
      constexpr bool flips = Reversed && multi_index_degree(Dim, term) == 1;
      outputs[output] =
          add_product<(flips ? -sign : sign)>(outputs[output], terms[term], strengths[channel]);
    });
  }

  static constexpr int channels = charge_size;
  static constexpr int base_derivatives = 1;
  static constexpr ChannelUse channel_use(Request r) {
    return {true, false, r.output_derivatives() + 1};
  }

  template <Request R>
  static void to_channels(const V* strengths, const std::array<V, Dim>&, V* weights) {
    for (int c = 0; c < channels; ++c) weights[c] = strengths[c];
  }

  template <Request R, bool>
  static void from_channels(const V* fields, const std::array<V, Dim>&, V* outputs) {
    constexpr int count = multi_index_count(Dim, R.output_derivatives() + 1);
    for (int i = 0; i < output_size<PointVortexTraits>(R); ++i) outputs[i] = V(0);
    for_each_curl_term<R>([&](int output, int channel, int term, int sign) {
      outputs[output] += fields[channel * count + term] * static_cast<double>(sign);
    });
  }

 private:
  // u_i = ε_iac ∂_a ψ_c. Calls add(output, channel, derivative of the channel, sign) for each term.
  template <Request R, class Add>
  static void for_each_curl_term(Add add) {
    constexpr int outputs = Dim * multi_index_count(Dim, R.output_derivatives());
    unroll<2 * outputs>([&](auto k) {
      constexpr int output = k / 2;
      constexpr int axis = (output % Dim + 1 + k % 2) % 3;
      constexpr int channel = 3 - output % Dim - axis;
      if constexpr (axis < Dim) {
        add(std::integral_constant<int, output>{}, std::integral_constant < int,
            Dim == 2 ? 0 : channel > {},
            std::integral_constant<int, differentiated<Dim>(output / Dim, axis)>{},
            std::integral_constant < int, k % 2 == 0 ? 1 : -1 > {});
      }
    });
  }

  Stream stream_;
};

/// The near field of vortices with cores.
template <int Dim>
struct CoredVortexTraits : PointVortexTraits<Dim> {
  using V = Simd<double>;
  using WithoutCore = PointVortexTraits<Dim>;
  using WithoutCore::WithoutCore;

 protected:
  /// `pair_terms` for cores of the width σ, which with `Positive` is not 0.
  template <int K, int Steps, bool Positive, class Lanes>
  Derivatives<Lanes, Dim, K + 1> cored_terms(const std::array<Lanes, Dim>& d,
                                             Lanes squared_sigma) const {
    constexpr double unweighted = 1 / WithoutCore::template pair_weight<K, Steps>;
    const Lanes squared = dot(d, d);
    if constexpr (Steps <= 1 || are_apart<Lanes, double>) {
      const auto [first, second] = fit_.template at<K + 1, Steps, Positive>(squared, squared_sigma);
      const Lanes slope = first * Lanes(unweighted);
      return radial_derivatives<K + 1, Lanes>(
          {slope, slope, slope, second * Lanes(unweighted), slope, slope}, d);
    } else {
      if (xsimd::all(squared >= squared_sigma * squared_reach)) {
        return WithoutCore::template pair_terms<K, Steps>(d);
      }
      // All cores that do not reach are alike, and so need not be narrower than this.
      const V widened = xsimd::max(squared_sigma, squared * (1 / squared_reach));
      const auto counts = widened > V(0);
      std::array<V, K + 2> c;  // in the variable r²/2
      stream_terms<Dim>(xsimd::sqrt(xsimd::select(counts, widened, V(1))), squared, V(2), K + 1,
                        c.data());
      for (V& term : c) term = xsimd::select(counts, term * unweighted, V(0));
      return radial_derivatives<K + 1, V>({c[0], c[1], c[1], c.back() * 2.0, c[0], c[0]}, d);
    }
  }

 private:
  // Beyond so many squared widths, the core is below rounding: 2 · core_extent(2⁻⁵³).
  static constexpr double squared_reach = 86;

  CoreFit<Dim> fit_;
};

/// Vortices with a core of one width σ, which may be 0.
template <int Dim>
struct VortexTraits : CoredVortexTraits<Dim> {
  using WithoutCore = PointVortexTraits<Dim>;

  VortexTraits(double sigma, int length_exponent)
      : CoredVortexTraits<Dim>(length_exponent), sigma_(std::ldexp(sigma, -length_exponent)) {
    constexpr double range = 0x1p190;  // for the fifth power of sigma
    if (sigma != 0 && !(sigma_ >= 1 / range && sigma_ <= range)) {
      fail("BiotSavart::sigma is ", sigma, ", but must be 0, or for these points from ",
           std::ldexp(1 / range, length_exponent), " to ", std::ldexp(range, length_exponent));
    }
  }

  bool singular() const { return sigma_ == 0; }
  /// Float has the range for the fifth power of σ.
  bool suits_estimates() const { return singular() || (sigma_ > 0x1p-22 && sigma_ < 0x1p20); }

  StreamSeries<Dim> expansion(const ExpansionSettings& settings) const {
    return {sigma_, settings};
  }

  template <int K, int Steps, class Lanes>
  Derivatives<Lanes, Dim, K + 1> pair_terms(const std::array<Lanes, Dim>& d) const {
    const Lanes squared_sigma(static_cast<typename Lanes::value_type>(sigma_ * sigma_));
    return this->template cored_terms<K, Steps, true>(d, squared_sigma);
  }

  /// The core slows each pair.
  std::optional<WithoutCore> simpler() const {
    return singular() ? std::optional<WithoutCore>(*this) : std::nullopt;
  }

 private:
  double sigma_;
};

}  // namespace fmm::inline FMM_ABI::detail
