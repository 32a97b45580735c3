// Meshes, targets and comparisons that the tests of elements share.
#pragma once

#include <Eigen/Geometry>
#include <cmath>
#include <fmm/core/report.hpp>
#include <fmm/elements.hpp>
#include <numbers>
#include <random>
#include <vector>

#include "elements/adaptive.hpp"
#include "support/catch.hpp"

namespace scenes {

inline Eigen::MatrixXd noise(Eigen::Index rows, Eigen::Index cols, unsigned seed) {
  std::mt19937 random(seed);
  Eigen::MatrixXd numbers(rows, cols);
  for (double& x : numbers.reshaped()) x = std::uniform_real_distribution(-1.0, 1.0)(random);
  return numbers;
}

inline Eigen::Matrix3d tilt() {
  return Eigen::AngleAxisd(0.7, Eigen::Vector3d(1, 2, 3).normalized()).matrix();
}

struct Mesh {
  Eigen::Matrix3Xd vertices;
  Eigen::Matrix3Xi faces;

  fmm::Triangles triangles() const { return {vertices, faces}; }
  Eigen::Matrix3d corners(Eigen::Index face) const { return vertices(Eigen::all, faces.col(face)); }
};

/// Two triangles for each of rows × columns cells, with the vertices at(u, v) on the unit square.
template <class At>
Mesh sheet(int rows, int columns, At at) {
  Mesh mesh{{3, (rows + 1) * (columns + 1)}, {3, 2 * rows * columns}};
  const auto index = [&](int i, int j) { return i * (columns + 1) + j; };
  for (int i = 0; i <= rows; ++i) {
    for (int j = 0; j <= columns; ++j) {
      mesh.vertices.col(index(i, j)) = at(1.0 * i / rows, 1.0 * j / columns);
      if (i == rows || j == columns) continue;
      mesh.faces.col(2 * (i * columns + j)) << index(i, j), index(i + 1, j), index(i + 1, j + 1);
      mesh.faces.col(2 * (i * columns + j) + 1) << index(i, j), index(i + 1, j + 1),
          index(i, j + 1);
    }
  }
  return mesh;
}

/// A closed surface between the radii 0.8 and 1.2. It is graded towards one pole, has needles at
/// both, and there also has triangles of no area.
inline Mesh potato(int rows, int columns) {
  return sheet(rows, columns, [](double u, double v) -> Eigen::Vector3d {
    const double across = u == 1 ? 0 : std::sin(std::numbers::pi * u * u);
    const double turn = v == 1 ? 0 : 2 * std::numbers::pi * v;
    const Eigen::Vector3d x(across * std::cos(turn), across * std::sin(turn),
                            std::cos(std::numbers::pi * u * u));
    return tilt() * x * (1 + 0.2 * std::sin(3 * x[0] + 2 * x[2]));
  });
}

/// The unit square in the plane z = 0.
inline Mesh plate(int side) {
  return sheet(side, side, [](double u, double v) { return Eigen::Vector3d(u, v, 0); });
}

/// Target i belongs to element `owners[i]`. By i % 3 it is on it, or a millionth of its size behind
/// it or before it.
template <int Dim>
struct Beside {
  Eigen::Matrix<double, Dim, Eigen::Dynamic> points;
  std::vector<Eigen::Index> owners;

  template <class Elements>
  Beside(const Elements& elements, const Eigen::VectorXd& sizes) {
    for (Eigen::Index j = 0; j < sizes.size(); ++j) {
      if (sizes[j] > 0) owners.push_back(j);
    }
    points = elements.centroids()(Eigen::all, owners);
    for (Eigen::Index i = 0; i < points.cols(); ++i)
      points.col(i) += 1e-6 * side(i) * sizes[owners[i]] * elements.normals().col(owners[i]);
  }

  static double side(Eigen::Index i) { return i % 3 == 2 ? 1 : -static_cast<double>(i % 3); }
};

template <class A, class B>
double relative_error(const A& computed, const B& exact) {
  return static_cast<double>((computed.template cast<typename B::Scalar>() - exact).norm() /
                             exact.norm());
}

/// The value and the gradient of both layers at one target, by adaptive quadrature.
/// integrals_of(j) are those of element j.
template <class Integrals, class Charges, class Dipoles>
Eigen::Vector4<adaptive::Number> layers(Integrals integrals_of, const Charges& charges,
                                        const Dipoles& dipoles) {
  Eigen::Vector4<adaptive::Number> sum = Eigen::Vector4<adaptive::Number>::Zero();
  for (Eigen::Index j = 0; j < charges.size(); ++j) {
    const adaptive::Integrals each = integrals_of(j);
    sum[0] += adaptive::Number(charges[j]) * each.value;
    sum.tail<3>() += adaptive::Number(charges[j]) * each.gradient;
    for (int axis = 0; axis < dipoles.rows(); ++axis) {
      sum[0] -= adaptive::Number(dipoles(axis, j)) * each.gradient[axis];
      sum.tail<3>() -= adaptive::Number(dipoles(axis, j)) * each.hessian.col(axis);
    }
  }
  return sum;
}

/// Holds target i of a result to `layers`.
template <class Result>
void check_target(const Result& result, Eigen::Index i,
                  const Eigen::Vector4<adaptive::Number>& exact, double tolerance) {
  CAPTURE(i);
  CHECK(relative_error(result.value.segment(i, 1), exact.head(1)) <= tolerance);
  CHECK(relative_error(result.gradient.col(i), exact.segment(1, result.gradient.rows())) <=
        tolerance);
}

/// Holds `with_gradient` of an evaluator to the `exact` one, by the multipole method.
template <class Evaluator, class Strengths, class Result>
void check_fast(const Evaluator& evaluator, const Strengths& strengths, const Result& exact,
                double tolerance) {
  fmm::Report report;
  const auto result = evaluator.with_gradient(strengths, &report);
  CAPTURE(tolerance);
  CHECK(report.method == fmm::Method::multipole);
  CHECK(relative_error(result.value, exact.value) <= tolerance);
  CHECK(relative_error(result.gradient, exact.gradient) <= tolerance);
}

}  // namespace scenes
