// The gradient, the stress and the traction of Stokes flow, and its rotlets.
#include <cmath>
#include <numbers>

#include "physics/far_field.hpp"
#include "physics/kelvin_formula.hpp"
#include "support/make_subject.hpp"

namespace {

using namespace support;
using Catch::Matchers::ContainsSubstring;
using Eigen::Matrix2Xd;

constexpr Request flow_gradients{.dipoles = true, .output = Output::gradient};
constexpr Request flow_stress{.dipoles = true, .output = Output::stress};
constexpr Request spin_gradients{.dipoles = true, .output = Output::gradient, .torques = true};
constexpr Request spin_stress{
    .charges = false, .dipoles = true, .output = Output::stress, .torques = true};

template <int Dim, Request... Requests>
Subject fluid() {
  return make_subject<Dim, double, Requests...>(
      "stokes", [](double) { return fmm::Stokes{}; },
      [](double) { return kelvin_formula<Dim, (Requests.torques || ...)>(0.5); });
}

Matrix2Xd unit_circle(int count) {
  Matrix2Xd x(2, count);
  for (int i = 0; i < count; ++i) {
    const double angle = 2 * std::numbers::pi * i / count;
    x.col(i) << std::cos(angle), std::sin(angle);
  }
  return x;
}

// −d (d·f)(d·n) / πr⁴, summed over all forces for the first targets.
Matrix2Xd exact_traction(const Matrix2Xd& x, const Matrix2Xd& f, const Matrix2Xd& n, int targets) {
  using Vector = Eigen::Vector2<long double>;
  Matrix2Xd traction(2, targets);
  for (int i = 0; i < targets; ++i) {
    Vector sum = Vector::Zero();
    for (int j = 0; j < x.cols(); ++j) {
      const Vector d = x.col(i).cast<long double>() - x.col(j).cast<long double>();
      if (i == j) continue;
      sum -= d * (d.dot(f.col(j).cast<long double>()) * d.dot(n.col(i).cast<long double>()) /
                  (d.squaredNorm() * d.squaredNorm()));
    }
    traction.col(i) = (sum / std::numbers::pi_v<long double>).cast<double>();
  }
  return traction;
}

}  // namespace

TEST_CASE("each source of Stokes flow keeps the tolerance of its gradient and stress",
          "[stokes][slow]") {
  require_each_request(fluid<3, flow_gradients>());
  require_each_request(fluid<3, spin_gradients>());
  require_each_request(fluid<2, flow_stress>());
  require_each_request(fluid<2, spin_stress>());
}

TEST_CASE("a Stokes flow has no divergence", "[stokes]") {
  Random random(1);
  const Eigen::Matrix3Xd x = lattice(3, 21);
  const Eigen::Matrix3Xd f = mixed_signs(random, 3, x.cols());
  const fmm::Evaluator<fmm::Stokes, 3> stokes(x);
  const auto [u, slope] = stokes.with_gradient(fmm::stokeslets_and_rotlets(f, 0.1 * x));
  CHECK(has_far_field(stokes.stats()));
  CHECK((slope.row(0) + slope.row(4) + slope.row(8)).norm() < 1e-6 * slope.norm());
}

TEST_CASE("the tractions around a force and a torque balance them", "[stokes]") {
  constexpr int count = 64;
  const Matrix2Xd x = unit_circle(count);
  const fmm::Direct<fmm::Stokes, 2> stokes(Eigen::Vector2d(0.1, 0.2), x);
  const Matrix2Xd weighted = 2 * std::numbers::pi / count * x;
  const Matrix2Xd f = Eigen::Vector2d(3, -2);
  CHECK((stokes.traction(f, weighted).rowwise().sum() + f).norm() < 1e-13);
  const Matrix2Xd t = stokes.traction(fmm::rotlets(Eigen::VectorXd::Constant(1, 5)), weighted);
  CHECK(std::abs(x.row(0).dot(t.row(1)) - x.row(1).dot(t.row(0)) + 5) < 1e-13);
}

TEST_CASE("a traction keeps its tolerance where it is far below the stress", "[stokes]") {
  Random random(1);
  const Matrix2Xd x = unit_circle(20000);
  const Matrix2Xd f = mixed_signs(random, 2, x.cols());
  const Matrix2Xd oblique = mixed_signs(random, 2, x.cols());
  for (const double tolerance : {1e-3, 1e-8}) {
    const fmm::Evaluator<fmm::Stokes, 2> stokes(x, {.tolerance = tolerance});
    CHECK(has_far_field(stokes.stats()));
    for (const Matrix2Xd* normals : {&x, &oblique}) {
      fmm::Report report;
      const Matrix2Xd traction = stokes.traction(f, *normals, &report);
      const Matrix2Xd exact = exact_traction(x, f, *normals, 100);
      CHECK((traction.leftCols(100) - exact).norm() <=
            tolerance * std::sqrt(100.0 / 20000) * traction.norm());
      CHECK((report.repeats > 0) == (normals == &x));
    }
  }
}

TEST_CASE("bad normals and torques are refused", "[stokes]") {
  Matrix2Xd x = unit_circle(5);
  const fmm::Direct<fmm::Stokes, 2> stokes(x);
  CHECK_THROWS_WITH(stokes.traction(x, x.leftCols(4)), ContainsSubstring("normals is 2 x 4"));
  CHECK_THROWS_WITH(stokes.traction(fmm::rotlets(Eigen::VectorXd::Ones(4)), x),
                    ContainsSubstring("rotlets is 4 x 1"));
  CHECK_THROWS_AS(stokes.traction(Matrix2Xd(1e300 * x), 1e300 * unit_circle(5)), std::range_error);
  Matrix2Xd normals = x;
  normals.col(3) << 0, std::nan("");
  CHECK_THROWS_WITH(stokes.traction(x, normals), ContainsSubstring("target 3 is not finite"));
}
