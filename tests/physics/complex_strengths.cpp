// Complex strengths for kernels that are real.
#include <cmath>
#include <complex>
#include <numbers>

#include "physics/far_field.hpp"
#include "support/make_subject.hpp"

namespace {

using namespace support;
using Eigen::MatrixXcd;
using namespace std::complex_literals;

MatrixXcd complex_numbers(Random& random, Eigen::Index rows, Eigen::Index cols) {
  const Eigen::MatrixXd real = mixed_signs(random, rows, cols);
  return real + 0.3i * mixed_signs(random, rows, cols);
}

// sum(part) is a real sum.
template <class Sum>
void require_parts(const MatrixXcd& result, const MatrixXcd& strengths, Sum sum, double tolerance) {
  const MatrixXcd exact =
      sum(Eigen::MatrixXd(strengths.real())) + 1i * sum(Eigen::MatrixXd(strengths.imag()));
  CHECK((result - exact).norm() <= tolerance * exact.norm());
}

}  // namespace

TEST_CASE("complex charges and dipoles of a real kernel keep the tolerance", "[complex][slow]") {
  require_each_request(make_subject<2, double, complex(everything)>(
      "laplace", [](double) { return fmm::Laplace{}; },
      [](double) {
        return radial_formula(2, [](long double r) -> std::array<Exact, 4> {
          const long double unit = std::numbers::inv_pi_v<long double> / 2;
          return {-unit * std::log(r), -unit / r, unit / (r * r), -2 * unit / (r * r * r)};
        });
      }));
}

TEST_CASE("a complex gradient alone keeps its parts apart, in any near arithmetic", "[complex]") {
  Random random(1);
  const Eigen::Matrix2Xd x = lattice(2, 70);
  const Eigen::VectorXcd q = complex_numbers(random, x.cols(), 1);
  const fmm::Direct<fmm::BiotSavart, 2> direct({}, x);
  const auto gradient = [&](const Eigen::VectorXd& part) { return direct.gradient(part); };
  for (const double tolerance : {1e-2, 1e-5, 1e-11}) {
    const fmm::Evaluator<fmm::BiotSavart, 2> vortices({}, x, {.tolerance = tolerance});
    CHECK(has_far_field(vortices.stats()));
    require_parts(vortices.gradient(q), q, gradient, tolerance);
  }
}

TEST_CASE("several complex right-hand sides keep their places", "[complex]") {
  Random random(1);
  const Eigen::Matrix2Xd x = lattice(2, 50);
  const fmm::Evaluator<fmm::Laplace, 2> laplace(x);
  const fmm::Direct<fmm::Laplace, 2> direct(x);
  CHECK(has_far_field(laplace.stats()));
  MatrixXcd q = complex_numbers(random, x.cols(), 5);
  const MatrixXcd u = laplace(q);
  require_parts(u, q, direct, 1e-6);
  CHECK(laplace.estimate_error(q, u) < 1e-6);

  const fmm::LinearOperator<std::complex<double>> matrix(laplace);
  CHECK((matrix * q - u).norm() < 1e-6 * u.norm());

  Eigen::Matrix<std::complex<double>, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> rows = q;
  laplace.evaluate_into(rows, rows);
  CHECK(rows == u);

  q(7, 3) = {1, HUGE_VAL};
  CHECK_THROWS_WITH(laplace(q),
                    Catch::Matchers::ContainsSubstring("source 7 in right-hand side 3"));
}

TEST_CASE("stresslets take complex densities, and give a complex traction", "[complex]") {
  Random random(1);
  const Eigen::Matrix3Xd x = mixed_signs(random, 3, 50);
  const Eigen::Matrix3Xd n = mixed_signs(random, 3, 50);
  const MatrixXcd g = complex_numbers(random, 6, 50);
  const fmm::Direct<fmm::Elasticity, 3> solid({0.25}, x);
  const auto traction = [&](const auto& density) {
    return solid.traction(fmm::stresslets(density, n), n);
  };
  const MatrixXcd both = traction(g);
  require_parts(both, g, traction, 1e-14);
  require_parts(both.bottomRows(3), g.bottomRows(3), traction, 1e-14);
}

TEST_CASE("one part of a complex result may underflow beside the other", "[complex]") {
  const Eigen::Matrix2Xd x = lattice(2, 4);
  const fmm::Evaluator<fmm::BiotSavart, 2> vortices({}, x);
  const auto gradient = [&](double real, double imaginary) {
    return vortices.gradient(Eigen::VectorXcd(Eigen::VectorXcd::Constant(16, {real, imaginary})));
  };
  CHECK(gradient(1, 1e-320).real() == gradient(1, 0).real());
  CHECK(gradient(1e-320, 1).imag() == gradient(0, 1).imag());
  CHECK_THROWS_AS(gradient(1e-320, 1e-320), std::range_error);
  CHECK_THROWS_AS(gradient(1, 1e308), std::range_error);
}
