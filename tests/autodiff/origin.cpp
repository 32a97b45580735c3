// The derivatives of formulas at d = 0, against their series worked out by hand.
#include "fmm/autodiff/origin.hpp"

#include <cmath>
#include <numbers>

#include "fmm/autodiff/formula_parser.hpp"
#include "fmm/kernels/traits/formula.hpp"
#include "support/catch.hpp"

namespace {

using fmm::detail::AsymptoticSeries;
const double none = std::nan("");

template <std::size_t Count>
void check_same(const std::array<double, Count>& found, const std::array<double, Count>& expected) {
  for (std::size_t i = 0; i < Count; ++i) {
    CAPTURE(i, found[i], expected[i]);
    CHECK((std::isnan(expected[i]) ? std::isnan(found[i])
                                   : std::abs(found[i] - expected[i]) <= 1e-14));
  }
}

void check_radial(const char* formula, const fmm::detail::RayTerms& expected) {
  CAPTURE(formula);
  const auto program = fmm::detail::FormulaParser::parse(formula);
  check_same(fmm::detail::radial_terms_at_origin(program(AsymptoticSeries(1, 2))), expected);
}

struct Skewed {
  static constexpr bool singular = false;

  template <class T>
  T operator()(const std::array<T, 2>& d) const {
    return 3 + d[1] + d[0] * d[1] + pow(d[0] * d[0] + 2 * d[1] * d[1], 1.5);
  }
};

}  // namespace

TEST_CASE("a radial formula has the derivatives at 0 that exist, and no others", "[autodiff]") {
  check_radial("1 / (2 + r2)", {0.5, 0, -0.25, 0});
  check_radial("exp(-sqrt(r2))", {1, none, none, none});
  check_radial("s = sqrt(3 * r2); (1 + s) * exp(-s)", {1, 0, -1.5, none});
  check_radial("s = sqrt(5) * sqrt(r2); (1 + s + 5 * r2 / 3) * exp(-s)", {1, 0, -5.0 / 6, 0});
  check_radial("s = sqrt(r2); (1 + 1.000001 * s) * exp(-s)", {1, none, none, none});
  for (const char* cube : {"r2^1.5", "r2 * sqrt(r2)", "exp(1.5 * log(r2))", "(r2^(1/6))^9"}) {
    check_radial(cube, {0, 0, 0, none});
  }
  check_radial("r2^0.75", {0, 0, none, none});
  check_radial("r2^2.5", {0, 0, 0, 0});
  check_radial("r2 * log(r2)", {0, 0, none, none});
  check_radial("r2 + r2^2 * log(r2)", {0, 0, 1, 0});
  check_radial("r2 * log(2 * r2) - r2 * log(r2)", {0, 0, std::numbers::ln2, 0});
  check_radial("r = sqrt(r2); ((1 - r + abs(1 - r)) / 2)^4 * (4 * r + 1)", {1, 0, -10, none});
  check_radial("r = sqrt(r2); sin(r) / r", {1, 0, -1.0 / 6, 0});
  check_radial("cos(sqrt(r2))", {1, 0, -0.5, 0});
  check_radial("r = sqrt(r2); sqrt(pi) * erf(r) / r", {2, 0, -2.0 / 3, 0});
  check_radial("(1 - exp(-r2)) / r2", {1, 0, -0.5, 0});
  check_radial("exp(-1 / r2) + erf(1 / r2)", {1, 0, 0, 0});
  for (const char* wild : {"1 / r2", "log(r2)", "exp(1 / r2)", "sin(1 / r2)", "sqrt(r2 - 1)",
                           "sqrt(-r2)", "log(r2 - 1)", "1 / (r2 - r2)"}) {
    check_radial(wild, {none, none, none, none});
  }
}

TEST_CASE("any other formula has the partial derivatives at 0 that exist", "[autodiff]") {
  using Point = std::array<AsymptoticSeries, 2>;
  const auto check = [](auto formula, const std::array<double, 10>& expected) {
    check_same(fmm::detail::OriginDerivatives<2>::of(formula), expected);
  };
  const auto matern = [](const Point& d) {
    const auto s = sqrt(d[0] * d[0] + d[0] * d[1] + 4 * d[1] * d[1]);
    return (1 + s) * exp(-s);
  };
  check(matern, {1, 0, 0, -1, -0.5, -4, none, none, none, none});
  check([](const Point& d) { return exp(d[0] - 2 * d[1]); }, {1, 1, -2, 1, -2, 4, 1, -2, 4, -8});
  check([](const Point& d) { return d[1] + d[0] * abs(d[0]); },
        {0, 0, 1, none, none, none, none, none, none, none});
  // Each ray is a straight line here, but they lie in no plane.
  check([](const Point& d) { return pow(d[0], 3) / (d[0] * d[0] + d[1] * d[1]); },
        {0, none, none, none, none, none, none, none, none, none});

  const auto space = fmm::detail::OriginDerivatives<3>::of(
      [](const std::array<AsymptoticSeries, 3>& d) { return sin(d[0] * d[1] * d[2]); });
  std::array<double, 20> expected{};
  expected[fmm::detail::multi_index<3>({1, 1, 1})] = 1;
  check_same(space, expected);
}

TEST_CASE("the near field gets those derivatives in the units of the plan", "[autodiff]") {
  const fmm::KernelTraits<Skewed, 2, double> traits({}, 3);
  const fmm::detail::Simd<double> zero(0);
  const auto terms = traits.pair_terms<3, 0>({zero, zero});
  std::array<double, 10> found{};
  for (std::size_t i = 0; i < found.size(); ++i) found[i] = terms[i].get(0);
  check_same(found, {3, 0, 8, 0, 64, 0, none, none, none, none});
}
