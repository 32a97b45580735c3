// The number types that a kernel's formula is called with, against Cauchy's integral formula.
#include "fmm/autodiff/truncated_series.hpp"

#include <cmath>
#include <complex>
#include <numbers>

#include "fmm/autodiff/jet.hpp"
#include "support/catch.hpp"

namespace {

using fmm::detail::Jet;
using fmm::detail::Series;
using fmm::detail::SeriesSpace;
using Lanes = fmm::detail::Simd<double>;
using Precise = std::complex<long double>;

constexpr long double full_turn = 2 * std::numbers::pi_v<long double>;
constexpr long double centre = 1.3;

// As a user would write them.
template <class T>
T written(int which, T x) {
  using std::abs, std::cos, std::erf, std::exp, std::log, std::pow, std::sin, std::sqrt;
  T y = 1.0;
  switch (which) {
    case 0:
      y += x;
      y *= 2 * x - 1;
      y /= T(2) + x * 3;
      y -= 0.5;
      y /= 4;
      return -y + (1 - x) / 3.0 + 2 / (+x);
    case 1:
      return sqrt(x * x + 1) * log(x + 2) * abs(-x);
    case 2:
      return exp(-x * x) + sin(x * x) * cos(3 * x);
    case 3:
      return pow(x, 3) + pow(x, -2) + pow(x, 0) + pow(x, -0.75) + pow(x, 1.5) + pow(x, 0.3);
    case 4:
      return pow(x, x) + pow(2, x) + pow(-x, T(3)) + pow(x - 1.3, 2.0);
    default:
      return erf(x * x / 2);
  }
}

Precise closed_form(int which, Precise x) {
  switch (which) {
    case 0:
      return -((1.0L + x) * (2.0L * x - 1.0L) / (2.0L + 3.0L * x) - 0.5L) / 4.0L +
             (1.0L - x) / 3.0L + 2.0L / x;
    case 1:
      return std::sqrt(x * x + 1.0L) * std::log(x + 2.0L) * x;
    case 2:
      return std::exp(-x * x) + std::sin(x * x) * std::cos(3.0L * x);
    case 3:
      return x * x * x + 1.0L / (x * x) + 1.0L + std::pow(x, -0.75L) + std::pow(x, 1.5L) +
             std::pow(x, 0.3L);
    case 4:
      return std::pow(x, x) + std::pow(2.0L, x) - x * x * x + (x - centre) * (x - centre);
    default: {
      const Precise z = x * x / 2.0L;
      Precise sum = 0;
      Precise term = z;
      for (int n = 0; n < 60; term *= -z * z / static_cast<long double>(++n)) {
        sum += term / (2.0L * n + 1);
      }
      return sum * 2.0L * std::numbers::inv_sqrtpi_v<long double>;
    }
  }
}

// The coefficient of t^n in the function at centre + t/2.
double coefficient(int which, int n) {
  constexpr int nodes = 64;
  Precise sum = 0;
  for (int i = 0; i < nodes; ++i) {
    const long double angle = full_turn * i / nodes;
    sum += closed_form(which, centre + std::polar(0.5L, angle)) * std::polar(1.0L, -n * angle);
  }
  return static_cast<double>(sum.real() / nodes);
}

// The series of a function of x = centre + (t_0 + 2 t_1 − t_2)/2, by the multinomial theorem.
template <int Variables, class Term>
void check_terms(int which, int order, Term term) {
  constexpr std::array slopes{1.0, 2.0, -1.0};
  for (int n = 0; n <= order; ++n) {
    const double along_line = coefficient(which, n);
    for (int i = fmm::detail::degree_start(Variables, n);
         i < fmm::detail::degree_start(Variables, n + 1); ++i) {
      double weight = 1;
      if constexpr (Variables > 1) {
        weight = std::tgamma(n + 1);
        for (int axis = 0; axis < Variables; ++axis) {
          const int power = fmm::detail::exponents_of<Variables>(i)[axis];
          weight *= std::pow(slopes[axis], power) / std::tgamma(power + 1);
        }
      }
      INFO("formula " << which << ", " << Variables << " variables, term " << i);
      REQUIRE(std::abs(term(i).get(0) / weight - along_line) < 2e-14);
    }
  }
}

template <int Variables>
void check_both_types(int which) {
  constexpr std::array steps{0.5, 1.0, -0.5};
  constexpr int order = 9;
  SeriesSpace& space = SeriesSpace::begin(Variables, order);
  Series series = 1.3;
  Jet<Variables, 3> jet = 1.3;
  for (int axis = 0; axis < Variables; ++axis) {
    series += Series::variable(space, Lanes(0), Lanes(steps[axis]), axis);
    jet += Jet<Variables, 3>::variable(Lanes(0), Lanes(steps[axis]), axis);
  }
  Lanes* terms = space.allocate(order);
  written(which, series).copy_to(terms, space.size(order));
  check_terms<Variables>(which, order, [&](int i) { return terms[i]; });
  jet = written(which, jet);
  check_terms<Variables>(which, 3, [&](int i) { return jet[i]; });
}

}  // namespace

TEST_CASE("series and jets give the Taylor terms of every allowed operation", "[formula]") {
  for (int which = 0; which < 6; ++which) {
    check_both_types<1>(which);
    check_both_types<2>(which);
    check_both_types<3>(which);
    check_terms<1>(which, 0, [&](int) { return written(which, Jet<1, 0>(1.3))[0]; });
    check_terms<1>(which, 0, [&](int) { return written(which, Series(1.3)).value(); });
  }
}

TEST_CASE("NaN passes through every function of a formula", "[formula]") {
  const Jet<1, 0> bad = sqrt(Jet<1, 0>(-1.0));
  for (const auto& result : {bad, log(Jet<1, 0>(-1.0)), pow(Jet<1, 0>(-1.0), 0.3), exp(bad),
                             log(bad), sin(bad), cos(bad), erf(bad), abs(bad), pow(bad, -0.5)}) {
    CHECK(std::isnan(result[0].get(0)));
  }
}
