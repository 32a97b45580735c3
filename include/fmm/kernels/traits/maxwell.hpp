// Binds the Maxwell kernel to three Helmholtz sums: the components of the vector potential A.
#pragma once

#include <array>
#include <complex>

#include "fmm/kernels/traits/waves.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The field is A − ∇ div A / κ², and its curl that of A. So the curl cancels no digits as κ goes
/// to 0. `Dim` is 3; as a template this costs a program nothing until it is used.
template <int Dim>
class MaxwellTraits : public WaveTraits<Dim, std::complex<double>> {
  using Scalar = WaveTraits<Dim, std::complex<double>>;

 public:
  using V = Simd<double>;
  using Vector = std::array<V, Dim>;

  static constexpr int charge_size = Dim;
  static constexpr int dipole_size = 0;
  static constexpr int value_size = Dim;
  static constexpr bool provides(Output output) {
    return output == Output::value || output == Output::curl;
  }
  static constexpr double pair_cost = 150;

  /// The field is across · J + along · (n·J) n, and its curl descent · J × n.
  struct Terms {
    Vector n;
    Complex<V> across, along, descent;
  };

  template <int K, int Steps>
  Terms pair_terms(const Vector& d) const {
    const auto [value, descent, inverse] = this->profile().template at<Steps, true>(dot(d, d));
    const Complex<V> reactive = descent * (broadcast<double>(inverse_square_) * inverse);
    return {scaled(d, inverse), value + reactive, multiply_add(negate(value), reactive, V(-3)),
            descent};
  }

  template <Request R, int, bool Reversed>
  static void interact(const Terms& t, const V* strengths, V* outputs) {
    const auto current = [&](int i) {
      if constexpr (R.complex_strengths) {
        return Complex<V>{strengths[2 * i], strengths[2 * i + 1]};
      } else {
        return strengths[i];
      }
    };
    auto along = current(0) * t.n[0];
    unroll<Dim - 1>([&](auto i) { along = multiply_add(along, current(i + 1), t.n[i + 1]); });
    const Complex<V> radial = t.along * along;
    unroll<Dim>([&](auto i) {
      add(t.across, current(i), outputs + 2 * i);
      add(radial, t.n[i], outputs + 2 * i);
      if constexpr (R.output == Output::curl) {
        constexpr int a = (i + (Reversed ? 2 : 1)) % 3;
        constexpr int b = 3 - i - a;
        add(t.descent, multiply_add(current(a) * t.n[b], current(b), negate(t.n[a])),
            outputs + 2 * (Dim + i));
      }
    });
  }

  static constexpr int channels = Dim;
  static constexpr int base_derivatives = 2;
  static constexpr ChannelUse channel_use(Request /*request*/) { return {true, false, 2}; }
  double output_gain(Output output) const {
    return output == Output::value ? std::abs(inverse_square_) : 1;
  }

  template <Request R>
  static void to_channels(const V* strengths, const Vector& /*offset*/, V* weights) {
    for (int i = 0; i < strength_size<MaxwellTraits>(R); ++i) weights[i] = strengths[i];
  }

  template <Request R, bool>
  [[gnu::flatten]] void from_channels(const V* fields, const Vector& /*offset*/, V* outputs) const {
    const auto field = [&](int channel, int derivative) {
      const V* at = fields + 2 * (channel * multi_index_count(Dim, 2) + derivative);
      return Complex<V>{at[0], at[1]};
    };
    const auto store = [&](int i, const Complex<V>& z) {
      outputs[2 * i] = z.re;
      outputs[2 * i + 1] = z.im;
    };
    unroll<Dim>([&](auto i) {
      const auto second = [&](int j) { return field(j, 1 + Dim + symmetric_entry<Dim>(i, j)); };
      store(i, multiply_add(field(i, 0), second(0) + second(1) + second(2),
                            broadcast<double>(-inverse_square_)));
      if constexpr (R.output == Output::curl) {
        constexpr int a = (i + 1) % 3;
        constexpr int b = (i + 2) % 3;
        store(Dim + i, field(b, 1 + a) + negate(field(a, 1 + b)));
      }
    });
  }

 protected:
  MaxwellTraits(std::complex<double> k, int length_exponent)
      : Scalar(kappa_of(k), length_exponent) {
    const auto& kappa = this->profile().kappa;
    if (!(kappa.modulus >= least_modulus)) {
      fail("|k| is ", std::abs(k), ", but for these points must be at least ",
           std::ldexp(least_modulus, -length_exponent), ": the field of Maxwell grows as 1/k²");
    }
    inverse_square_ = 1.0 / kappa.square;
  }

 private:
  static constexpr double least_modulus = 0x1p-120;

  template <class Factor>
  static void add(const Complex<V>& term, const Factor& factor, V* output) {
    const Complex<V> sum = multiply_add(Complex<V>{output[0], output[1]}, term, factor);
    output[0] = sum.re;
    output[1] = sum.im;
  }

  std::complex<double> inverse_square_;  // 1/κ²
};

}  // namespace fmm::inline FMM_ABI::detail
