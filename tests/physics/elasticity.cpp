// Elasticity, against its closed formulas and against Stokes flow.
#include <cmath>
#include <numbers>

#include "physics/far_field.hpp"
#include "physics/kelvin_formula.hpp"
#include "support/make_subject.hpp"
#include "support/shapes.hpp"

namespace {

using namespace support;

constexpr Request layer_gradients{.dipoles = true, .output = Output::gradient};
constexpr Request layer_stress{.dipoles = true, .output = Output::stress};
constexpr Request torque_gradients{
    .charges = false, .dipoles = true, .output = Output::gradient, .torques = true};

template <int Dim, Request... Requests>
Subject solid(double nu) {
  return make_subject<Dim, double, Requests...>(
      "elasticity", [nu](double) { return fmm::Elasticity{nu}; },
      [nu](double) { return kelvin_formula<Dim, (Requests.torques || ...)>(nu); });
}

const bool registered_solid = register_subject(solid<3, values, layer_gradients>(0.3));

}  // namespace

TEST_CASE("each source and output of elasticity keeps the tolerance", "[elasticity][slow]") {
  require_each_request(solid<3, layer_stress>(0.45));
  require_each_request(solid<2, layer_stress, layer_gradients>(-0.9));
  require_each_request(solid<2, torque_gradients>(0.2));
}

TEST_CASE("an incompressible solid is a Stokes flow", "[elasticity]") {
  Random random(1);
  const Eigen::Matrix3Xd x = make_cloud("uniform", 3, 8000, random);
  const Eigen::Matrix3Xd f = mixed_signs(random, 3, x.cols());
  const Eigen::Matrix3Xd g = mixed_signs(random, 3, x.cols());
  const auto strengths = fmm::stokeslets_and_stresslets(f, g, x);
  const fmm::Evaluator<fmm::Elasticity, 3> rubber({0.5}, x);
  const Eigen::MatrixXd flow = fmm::direct(fmm::Stokes{}, x, x.leftCols(500), strengths);
  CHECK(has_far_field(rubber.stats()));
  CHECK((rubber.with_gradient(strengths).value.leftCols(500) - flow).norm() < 1e-6 * flow.norm());
}

TEST_CASE("an elastic double layer of constant density moves the inside rigidly", "[elasticity]") {
  constexpr int count = 4000;
  Eigen::Matrix2Xd x(2, count), normals(2, count);
  for (int i = 0; i < count; ++i) {  // an ellipse, and its normals times the trapezoidal weights
    const double step = 2 * std::numbers::pi / count;
    x.col(i) << 2 * std::cos(i * step), std::sin(i * step);
    normals.col(i) << step * std::cos(i * step), 2 * step * std::sin(i * step);
  }
  Eigen::Matrix2Xd targets(2, 2 * count);
  targets << 0.9 * x, 1.1 * x;
  const Eigen::Matrix2Xd g = Eigen::Vector2d(3, -1).replicate(1, count);
  const fmm::Evaluator<fmm::Elasticity, 2> plate({0.3}, x, targets, {.tolerance = 1e-10});
  const auto [u, slope] = plate.with_gradient(
      fmm::stokeslets_and_stresslets(Eigen::Matrix2Xd::Zero(2, count), g, normals));
  CHECK(has_far_field(plate.stats()));
  CHECK((u.leftCols(count) - g).norm() < 1e-10 * g.norm());
  CHECK(u.rightCols(count).norm() < 1e-10 * g.norm());
  CHECK(slope.norm() < 1e-10 * g.norm());
}

TEST_CASE("a Poisson ratio outside its range is refused", "[elasticity]") {
  for (const double nu : {-1.0, 0.5000001, fmm::Elasticity{}.nu, HUGE_VAL}) {
    CHECK_THROWS_WITH((fmm::Evaluator<fmm::Elasticity, 2>({nu}, lattice(2, 2))),
                      Catch::Matchers::ContainsSubstring("Elasticity::nu"));
  }
}
