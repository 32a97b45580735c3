// Segments: Laplace's layer potentials in the plane, and the field of wires in space.
#include <cmath>
#include <fmm/fmm.hpp>
#include <numbers>

#include "elements/scenes.hpp"

namespace {

using Catch::Matchers::ContainsSubstring;
using Eigen::Index;
using Eigen::Matrix2Xd;
using Eigen::Matrix3Xd;
using Eigen::VectorXd;
using scenes::noise;
using scenes::relative_error;
using std::numbers::pi;
using PlaneLayer = fmm::Evaluator<fmm::Laplace, 2>;
using Coil = fmm::Evaluator<fmm::BiotSavart, 3>;

// The count + 1 corners of a closed, graded curve, anticlockwise.
Matrix2Xd flower(int count) {
  Matrix2Xd corners(2, count + 1);
  for (int j = 0; j <= count; ++j) {
    const double angle = 2 * pi * std::pow(1.0 * (j % count) / count, 1.5);
    corners.col(j) = (3 + std::cos(5 * angle)) * Eigen::Vector2d(std::cos(angle), std::sin(angle));
  }
  return corners;
}

template <class Corners>
auto chain(const Corners& corners) {
  return fmm::Segments(corners.leftCols(corners.cols() - 1), corners.rightCols(corners.cols() - 1));
}

}  // namespace

TEST_CASE("All layers of a curve agree with adaptive quadrature, and with its winding numbers") {
  const Matrix2Xd corners = flower(2500);
  const auto curve = chain(corners);
  const scenes::Beside<2> beside(curve, curve.lengths());
  Matrix2Xd targets(2, 3500);
  targets << beside.points, 6 * noise(2, 1000, 1);
  const VectorXd charges = noise(curve.size(), 1, 2);
  const Matrix2Xd dipoles = noise(2, curve.size(), 3);
  const auto both = fmm::charges_and_dipoles(charges, dipoles);
  const auto exact = fmm::Direct<fmm::Laplace, 2>(curve, targets).with_gradient(both);
  for (const Index i : {0, 1000, 2001, 2300, 3001}) {
    const auto integrals_of = [&](Index j) {
      return adaptive::integrals({2}, corners.middleCols(j, 2), targets.col(i),
                                 i == j && i % 3 == 0);
    };
    scenes::check_target(exact, i, scenes::layers(integrals_of, charges, dipoles), 1e-9);
  }
  VectorXd inside(2500);
  for (Index i = 0; i < inside.size(); ++i) inside[i] = (1 - beside.side(i)) / 2;
  for (const double tolerance : {1e-2, 1e-4, 1e-6, 1e-8, 1e-10}) {
    scenes::check_fast(PlaneLayer(curve, targets, {.tolerance = tolerance}), both, exact,
                       tolerance);
    const VectorXd winding =
        -PlaneLayer(curve, beside.points, {.tolerance = tolerance})(fmm::dipoles(curve.normals()));
    CHECK(relative_error(winding, inside) <= tolerance);
  }
}

TEST_CASE("At the end of a segment in the plane, only what is infinite is refused") {
  const auto square = chain(Matrix2Xd{{0, 1, 2, 2, 0, 0, 0}, {0, 0, 0, 2, 2, 0, 0}});
  const PlaneLayer layer(square, Matrix2Xd{{1, 2}, {0, 2}}, {.tolerance = 1e-10});
  CHECK(relative_error(layer(fmm::dipoles(square.normals())), Eigen::Vector2d(-0.5, -0.25)) <
        1e-10);
  const Matrix2Xd none = Matrix2Xd::Zero(2, 6);
  const VectorXd base{{1, 1, 0, 0, 0, 1}};  // the last segment is empty
  const auto [value, gradient] = layer.with_gradient(fmm::charges_and_dipoles(base, none));
  CHECK(value[0] == Approx(1 / pi).epsilon(1e-10));
  CHECK(gradient.col(0).norm() < 1e-14);
  CHECK_THROWS_WITH(layer.with_gradient(fmm::charges_and_dipoles(VectorXd::Ones(6).eval(), none)),
                    ContainsSubstring("target 1 lies on an end of segment"));
  CHECK_THROWS_WITH(fmm::Segments(none, none.leftCols(2)), ContainsSubstring("ends has 2 points"));
}

TEST_CASE("A polygon of wire has its closed field along the axis and on itself") {
  const int sides = 6;
  const int pieces = 700;  // of each side
  Matrix3Xd corners(3, sides * pieces + 1);
  const auto vertex = [](int j) {
    return Eigen::Vector3d(std::cos(pi / 3 * j), std::sin(pi / 3 * j), 0);
  };
  for (int j = 0; j < corners.cols(); ++j) {
    const double share = std::pow(1.0 * (j % pieces) / pieces, 2);
    corners.col(j) = (1 - share) * vertex(j / pieces % sides) + share * vertex(j / pieces + 1);
  }
  const auto wire = chain(corners);
  Matrix3Xd axis = Matrix3Xd::Zero(3, 4000);
  axis.row(2).setLinSpaced(-3, 3);
  const Eigen::ArrayXd squared = axis.row(2).array().square();
  Matrix3Xd exact = Matrix3Xd::Zero(3, axis.cols());
  exact.row(2) = sides * std::sqrt(0.75) / (4 * pi) / (0.75 + squared) / (1 + squared).sqrt();
  for (const double tolerance : {1e-2, 1e-6, 1e-10}) {
    fmm::Report report;
    CHECK(relative_error(Coil(wire, axis, {.tolerance = tolerance})(wire.tangents(), &report),
                         exact) <= tolerance);
    CHECK(report.method == fmm::Method::multipole);
  }

  // At a corner of the unit square, and in the middle of a side, the far sides alone count.
  const auto square = chain(Matrix3Xd{{0, 1, 1, 0, 0}, {0, 0, 1, 1, 0}, {0, 0, 0, 0, 0}});
  const Coil on_wire(square, Matrix3Xd{{0, 0.5}, {0, 0}, {0, 0}}, {.tolerance = 1e-10});
  const Matrix3Xd field{{0, 0}, {0, 0}, {std::sqrt(2.0), 2 * std::sqrt(5.0)}};
  CHECK(relative_error(on_wire(square.tangents()), Matrix3Xd(field / (4 * pi))) < 1e-10);
  CHECK_THROWS_WITH(on_wire(Matrix3Xd::Ones(3, 4).eval()),
                    ContainsSubstring("target 0 lies on an end"));
  CHECK_THROWS_WITH(Coil({.sigma = 0.1}, square), ContainsSubstring("core"));
}

TEST_CASE("Segments in space with any densities agree with adaptive quadrature") {
  const Matrix3Xd starts = noise(3, 5000, 4);
  const Matrix3Xd ends = starts + 0.1 * noise(3, 5000, 5).array().cube().matrix();
  const fmm::Segments sticks(starts, ends);
  Matrix3Xd targets = sticks.centroids() + 1e-6 * noise(3, 5000, 6) * sticks.lengths().asDiagonal();
  targets.rightCols(2500) = noise(3, 2500, 7);
  const Matrix3Xd densities = noise(3, 5000, 8);
  const Matrix3Xd exact = fmm::Direct<fmm::BiotSavart, 3>(sticks, targets)(densities);
  for (const Index i : {0, 1, 2, 4000, 4001}) {
    adaptive::Point velocity = adaptive::Point::Zero();
    for (Index j = 0; j < sticks.size(); ++j) {
      Eigen::Matrix<double, 3, 2> stick;
      stick << starts.col(j), ends.col(j);
      const adaptive::Point slope = adaptive::integrals({}, stick, targets.col(i)).gradient.real();
      velocity += slope.cross(densities.col(j).cast<adaptive::Real>());
    }
    CHECK(relative_error(exact.col(i), velocity) < 1e-11);
  }
  for (const double tolerance : {1e-2, 1e-6, 1e-10}) {
    fmm::Report report;
    const Matrix3Xd velocity = Coil(sticks, targets, {.tolerance = tolerance})(densities, &report);
    CHECK(report.method == fmm::Method::multipole);
    CHECK(relative_error(velocity, exact) <= tolerance);
    CHECK(relative_error(velocity.rightCols(2500), exact.rightCols(2500)) <= 4 * tolerance);
  }
}
