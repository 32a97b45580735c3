// A kernel with an expansion of its own, attached from outside the library by public names alone.
#include "fmm/expert.hpp"

#include <Eigen/Core>
#include <array>
#include <cmath>

#include "fmm/evaluator.hpp"
#include "support/catch.hpp"

namespace {

namespace expert = fmm::expert;
using Lanes = expert::Simd<double>;
using WaveVector = std::array<double, 2>;

/// G = cos(k·d)
struct PlaneWave {
  WaveVector k;
};

Lanes phase_of(const WaveVector& k, const std::array<Lanes, 2>& d) {
  return d[0] * k[0] + d[1] * k[1];
}

// cos k·(x − y) = cos k·x cos k·y + sin k·x sin k·y: two terms are exact, at any order.
struct TwoWaves {
  using Real = double;
  static constexpr int dim = 2;
  static constexpr int max_order = 1;
  static constexpr bool complex = false;
  static constexpr bool polynomial = true;
  static constexpr bool float_shifts = false;
  static constexpr bool decays = false;

  WaveVector k;

  static int size(int /*order*/) { return 2; }

  void basis(expert::Basis /*basis*/, const std::array<Lanes, 2>& offset, double /*scale*/,
             int /*order*/, Lanes* values) const {
    values[0] = xsimd::cos(phase_of(k, offset));
    values[1] = xsimd::sin(phase_of(k, offset));
  }

  template <class Emit>
  void derivative(int axis, double /*scale*/, int /*order*/, Emit emit) const {
    emit(0, 1, -k[axis]);
    emit(1, 0, k[axis]);
  }

  static expert::Verdict judge(const expert::PairGeometry<2>& /*pair*/) {
    return {expert::Verdict::expand, {1, 1, 1, 1}};
  }
  static expert::Orders child_orders(const expert::Orders& parent, double, double) {
    return parent;
  }
  static double shift_cost(int /*order*/) { return 100; }
  static double point_cost(int /*order*/) { return 100; }

  // Each of the three shifts turns the two terms back by the phase of its offset.
  template <class Lane>
  struct Shifter {
    Shifter(const TwoWaves& family, int /*order*/) : k(family.k) {}

    void aim(const expert::ShiftGeometry<Lane, 2>& shift) {
      turn = {xsimd::cos(phase_of(k, shift.offset)), -xsimd::sin(phase_of(k, shift.offset))};
    }

    void apply(Lanes* panel) const {
      const auto turned = expert::Complex<Lanes>{panel[0], panel[1]} * turn;
      panel[0] = turned.re;
      panel[1] = turned.im;
    }

    WaveVector k;
    expert::Complex<Lanes> turn{};
  };
};

static_assert(expert::ExpansionFamily<TwoWaves>);

}  // namespace

template <>
struct fmm::KernelTraits<PlaneWave, 2, double> : expert::ScalarTraits<TwoWaves> {
  KernelTraits(const PlaneWave& kernel, int /*length_exponent*/) : k(kernel.k) {}

  static constexpr bool singular() { return false; }
  static constexpr expert::Tuning tuning(double /*tolerance*/) { return {0.8, 16}; }
  TwoWaves expansion(const expert::ExpansionSettings& /*settings*/) const { return {k}; }

  template <int K, int Steps>
  expert::Derivatives<Lanes, 2, K> pair_terms(const std::array<Lanes, 2>& d) const {
    static_assert(K == 1, "this test takes gradients only");
    const Lanes slope = -xsimd::sin(phase_of(k, d));
    return {xsimd::cos(phase_of(k, d)), slope * k[0], slope * k[1]};
  }

  WaveVector k;
};

TEST_CASE("an expert's own expansion runs in the engine", "[formula]") {
  constexpr int count = 2000;
  const PlaneWave wave{{7, -3}};
  Eigen::Matrix2Xd x(2, count);
  Eigen::VectorXd q(count);
  for (int i = 0; i < count; ++i) {
    x(0, i) = std::pow(std::fmod(0.7548776662 * i, 1.0), 4);
    x(1, i) = std::fmod(0.5698402910 * i, 1.0);
    q(i) = std::sin(1.0 * i * i);
  }
  const fmm::Evaluator<PlaneWave, 2> sum(wave, x);
  CHECK(sum.stats().near_pairs < count * count / 10);
  const auto result = sum.with_gradient(q);
  for (int i = 0; i < count; i += 41) {
    double value = 0;
    double slope = 0;
    for (int j = 0; j < count; ++j) {
      const double phase = wave.k[0] * (x(0, i) - x(0, j)) + wave.k[1] * (x(1, i) - x(1, j));
      value += q(j) * std::cos(phase);
      slope -= q(j) * std::sin(phase);
    }
    CHECK(std::abs(result.value(i) - value) < 1e-11);
    CHECK(std::abs(result.gradient(1, i) - slope * wave.k[1]) < 1e-10);
  }
}
