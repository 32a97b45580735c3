// Laplace's layer potentials on triangles.
#include <cmath>
#include <complex>
#include <fmm/fmm.hpp>
#include <limits>

#include "elements/scenes.hpp"

namespace {

using Catch::Matchers::ContainsSubstring;
using Eigen::Index;
using Eigen::Matrix3Xd;
using Eigen::Vector3d;
using Eigen::VectorXd;
using scenes::noise;
using scenes::relative_error;
using Layer = fmm::Evaluator<fmm::Laplace, 3>;

scenes::Mesh one_triangle(double height, double apex) {
  const Eigen::Matrix3d flat{{0, 1, apex}, {0, 0, height}, {0, 0, 0}};
  return {(scenes::tilt() * flat).colwise() + Vector3d(0.3, -0.2, 0.5), Eigen::Vector3i(0, 1, 2)};
}

Matrix3Xd with_cloud(const Matrix3Xd& points, Index count) {
  Matrix3Xd all(3, points.cols() + count);
  all << points, 1.5 * noise(3, count, 7);
  return all;
}

}  // namespace

TEST_CASE("The rules for triangles are exact to their degree") {
  for (const auto& rule : fmm::detail::quadrature_rules<3>()) {
    for (const int a : {0, rule.degree / 2, rule.degree}) {
      const int b = rule.degree - a;
      double mean = 0;
      for (const auto& [steps, weight] : rule.nodes)
        mean += weight * std::pow(steps[0] + 1.0 / 3, a) * std::pow(steps[1] + 1.0 / 3, b);
      const double exact = 2 * std::tgamma(a + 1) * std::tgamma(b + 1) / std::tgamma(a + b + 3);
      CHECK(mean == Approx(exact).epsilon(1e-13));
    }
  }
}

TEST_CASE("One triangle keeps its digits at any distance, and so does a sliver") {
  const double height = GENERATE(0.8, 1e-3, 1e-7);
  const double apex = GENERATE(0.4, 1.0);
  const scenes::Mesh mesh = one_triangle(height, apex);
  const fmm::Triangles triangle = mesh.triangles();
  // Offsets from the first corner: above the face, an edge and a vertex, in the plane, and far off.
  const double low = std::max(1e-6 * height, 1e-7);
  Matrix3Xd targets{{0.5, 0.5, 0.5, -1e-4, 1.5, 0.5, 2, 3, 11, -40, 2e3, 1e6},
                    {height / 4, height / 4, -1e-4, 0, 0, -0.3, 1, 1, 2, 0, 1e3, 1e6},
                    {30 * low, -0.1, 1e-4, 1e-4, 0, 0, 0, 2, 1, 0, 1e3, 1e5}};
  targets = (scenes::tilt() * targets).colwise() + mesh.vertices.col(0);
  const VectorXd charge = VectorXd::Constant(1, 0.7);
  const Matrix3Xd dipole = noise(3, 1, 1);
  for (Index i = 0; i < targets.cols(); ++i) {
    const auto exact = scenes::layers(
        [&](Index) { return adaptive::integrals({}, mesh.vertices, targets.col(i)); }, charge,
        dipole);
    for (const double tolerance : {1e-2, 1e-4, 1e-6, 1e-8, 1e-10}) {
      CAPTURE(height, apex, i, tolerance);
      const Layer layer(triangle, targets.col(i), {.tolerance = tolerance});
      scenes::check_target(layer.with_gradient(fmm::charges_and_dipoles(charge, dipole)), 0, exact,
                           tolerance);
    }
  }
}

TEST_CASE("All layers of a graded mesh agree with adaptive quadrature", "[slow]") {
  const scenes::Mesh mesh = scenes::potato(32, 44);
  const fmm::Triangles surface = mesh.triangles();
  const scenes::Beside<3> beside(surface, surface.areas().cwiseSqrt());
  const Matrix3Xd targets = with_cloud(beside.points, 1500);
  const VectorXd charges = noise(surface.size(), 1, 2);
  const bool along_normals = GENERATE(false, true);
  const Matrix3Xd dipoles = along_normals ? Matrix3Xd(surface.normals() * charges.asDiagonal())
                                          : Matrix3Xd(noise(3, surface.size(), 3));
  const auto both = fmm::charges_and_dipoles(charges, dipoles);
  const auto exact = fmm::Direct<fmm::Laplace, 3>(surface, targets).with_gradient(both);
  for (const Index i : {3, 1000, 2001, 2402, 3500}) {
    const auto integrals_of = [&](Index j) {
      return adaptive::integrals({}, mesh.corners(j), targets.col(i),
                                 i % 3 == 0 && i < 3000 && beside.owners[i] == j);
    };
    scenes::check_target(exact, i, scenes::layers(integrals_of, charges, dipoles), 1e-9);
  }
  for (const double tolerance : {1e-2, 1e-4, 1e-6, 1e-8, 1e-10})
    scenes::check_fast(Layer(surface, targets, {.tolerance = tolerance}), both, exact, tolerance);
}

TEST_CASE("Winding numbers are 1 inside a closed mesh, a half on it and 0 outside", "[slow]") {
  const double scale = GENERATE(1.0, 1e-30, 1e30);
  scenes::Mesh mesh = scenes::potato(32, 44);
  mesh.vertices *= scale;
  const fmm::Triangles surface = mesh.triangles();
  const scenes::Beside<3> beside(surface, surface.areas().cwiseSqrt());
  const Index count = beside.points.cols();
  Matrix3Xd targets(3, count + 1000);
  const Matrix3Xd directions = scale * noise(3, 500, 4).colwise().normalized();
  targets << beside.points, 0.7 * directions, 1.3 * directions;
  VectorXd exact = VectorXd::Zero(targets.cols());
  for (Index i = 0; i < count + 500; ++i) exact[i] = i < count ? (1 - beside.side(i)) / 2 : 1;
  for (const double tolerance : {1e-3, 1e-2, 1e-6, 1e-10}) {
    if (scale != 1 && tolerance != 1e-3) break;
    fmm::Report report;
    const VectorXd winding = -Layer(surface, targets, {.tolerance = tolerance})(
        fmm::dipoles(surface.normals()), &report);
    CAPTURE(scale, tolerance);
    CHECK(report.method == fmm::Method::multipole);
    CHECK(relative_error(winding, exact) <= tolerance);
  }
}

// With u = y_b and the height h_j = n_j · (x − c_j), Green's identity is S n_b = Σ_j h_j ∂_b S_j.
TEST_CASE("Green's identity holds for linear functions, with several right-hand sides") {
  const fmm::Triangles surface = scenes::potato(32, 44).triangles();
  const Matrix3Xd x =
      with_cloud(scenes::Beside<3>(surface, surface.areas().cwiseSqrt()).points, 1000);
  Eigen::MatrixXd densities(surface.size(), 4);
  densities << surface.normals().transpose(),
      surface.normals().cwiseProduct(surface.centroids()).colwise().sum().transpose();
  const double tolerance = GENERATE(1e-2, 1e-5, 1e-10);
  fmm::Report report;
  const auto [value, gradient] =
      Layer(surface, x, {.tolerance = tolerance, .threads = 2}).with_gradient(densities, &report);
  Matrix3Xd sum = -gradient.bottomRows<3>();
  double size = sum.norm();
  for (int c = 0; c < 3; ++c) {
    sum += gradient.middleRows<3>(3 * c) * x.row(c).asDiagonal();
    size += 1.5 * gradient.middleRows<3>(3 * c).norm();
  }
  CHECK(report.method == fmm::Method::multipole);
  CHECK((sum - value.leftCols<3>().transpose()).norm() <= tolerance * (size + value.norm()));
}

TEST_CASE("A plan of triangles is reused, copied and updated, and serves as an operator") {
  const fmm::Triangles flat = scenes::plate(45).triangles();
  const VectorXd density = noise(flat.size(), 1, 5);
  Layer layer(flat);
  const std::size_t planned = layer.stats().bytes;
  fmm::Report report;
  const VectorXd first = layer(density, &report);
  CHECK(report.method == fmm::Method::multipole);
  const std::size_t with_integrals = layer.stats().bytes;
  CHECK(with_integrals > 2 * planned);
  CHECK(layer(density) == first);
  CHECK(layer.stats().bytes == with_integrals);
  CHECK(VectorXd(fmm::LinearOperator(layer) * density) == first);
  const VectorXd exact = fmm::Direct<fmm::Laplace, 3>(flat)(density);
  CHECK(relative_error(first, exact) <= 1e-6);
  CHECK(layer.estimate_error(density, first, flat.size()) ==
        Approx(relative_error(first, exact)).epsilon(1e-3));
  CHECK(layer(fmm::dipoles(flat.normals())).norm() == 0);

  const std::complex<double> phase(0.6, 0.8);
  CHECK(relative_error(layer(Eigen::VectorXcd(phase * density)), Eigen::VectorXcd(phase * exact)) <=
        1e-6);

  const Layer copy = layer;
  scenes::Mesh moved = scenes::plate(45);
  moved.vertices = (2 * scenes::tilt() * moved.vertices).array() + 1e3;
  layer.update_points(moved.triangles());
  CHECK(relative_error(layer(density), VectorXd(2 * exact)) <= 1e-6);
  CHECK(copy(density) == first);
  layer.update_points(flat.centroids());
  CHECK(layer(density) == Layer(flat.centroids())(density));
  layer.update_points(flat, flat.centroids().leftCols(7));
  CHECK(relative_error(layer(density), exact.head(7)) <= 1e-6);
}

TEST_CASE("A density of zero, with which a solver starts, takes low orders and no repeat") {
  const fmm::Triangles surface = scenes::potato(32, 44).triangles();
  fmm::Report report;
  CHECK(Layer(surface)(VectorXd::Zero(surface.size()).eval(), &report).norm() == 0);
  CHECK(report.method == fmm::Method::multipole);
  CHECK(report.repeats == 0);
  CHECK(report.order < 10);
}

TEST_CASE("Most targets may have no triangle near them") {
  const fmm::Triangles flat = scenes::plate(20).triangles();
  const Matrix3Xd targets = 20 * noise(3, 4000, 9);
  const Eigen::MatrixXd density = noise(flat.size(), 1, 8);
  scenes::check_fast(Layer(flat, targets), density,
                     fmm::Direct<fmm::Laplace, 3>(flat, targets).with_gradient(density), 1e-6);
}

TEST_CASE("Triangles of very different sizes meet targets among the small ones") {
  scenes::Mesh mesh = scenes::potato(30, 60);
  const auto count = static_cast<int>(mesh.vertices.cols());
  mesh.vertices.conservativeResize(3, count + 3);
  mesh.vertices.rightCols<3>() << -50, 50, 0, -50, -50, 70, 0.1, 0.1, 0.1;
  mesh.faces.col(0) << count, count + 1, count + 2;
  const fmm::Triangles surface = mesh.triangles();
  Matrix3Xd targets = noise(3, 6000, 6);
  targets.leftCols(3000) = (0.01 * targets.leftCols(3000)).array() + 0.55;
  const Eigen::MatrixXd density =
      noise(surface.size(), 1, 8).array() / (surface.areas().array() + 1e-3);
  const auto exact = fmm::Direct<fmm::Laplace, 3>(surface, targets).with_gradient(density);
  for (const double tolerance : {1e-3, 1e-8})
    scenes::check_fast(Layer(surface, targets, {.tolerance = tolerance}), density, exact,
                       tolerance);
}

TEST_CASE("On an edge or a vertex, what is finite is given and what is infinite is refused") {
  const scenes::Mesh square = scenes::plate(2);
  const Matrix3Xd inner{{0.5, 0.25, 0.5}, {0.5, 0.25, 0.1}, {0, 0, 0}};
  const Layer layer(square.triangles(), inner, {.tolerance = 1e-10});
  const VectorXd even = VectorXd::Ones(8);
  const Matrix3Xd slanted = Vector3d(0.3, -0.5, 1).replicate(1, 8);
  // The seams within the plate must not show.
  const Matrix3Xd nudged = inner.colwise() + Vector3d(3e-9, 1e-9, 0);
  const auto on_seams = layer.with_gradient(fmm::charges_and_dipoles(even, slanted));
  const auto whole = Layer(scenes::plate(1).triangles(), nudged, {.tolerance = 1e-10})
                         .with_gradient(fmm::charges_and_dipoles(even.head(2).eval(),
                                                                 Matrix3Xd(slanted.leftCols(2))));
  CHECK(relative_error(on_seams.value, whole.value) < 1e-6);
  CHECK(relative_error(on_seams.gradient, whole.gradient) < 1e-6);
  CHECK(layer(even)[0] == Approx(std::asinh(1.0) / std::numbers::pi).epsilon(1e-10));

  const VectorXd uneven = VectorXd::LinSpaced(8, 1, 2);
  CHECK(layer(uneven).allFinite());
  CHECK_THROWS_WITH(layer.with_gradient(fmm::charges_and_dipoles(uneven, slanted)),
                    ContainsSubstring("target 0 lies on an edge or a vertex of triangle") &&
                        ContainsSubstring("infinite"));
  CHECK_THROWS_WITH(layer(fmm::dipoles(Matrix3Xd(slanted * uneven.asDiagonal()))),
                    ContainsSubstring("the value is infinite"));

  // The winding number is the share of the full angle that lies inside.
  const scenes::Mesh corner{scenes::tilt() * Matrix3Xd{{0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}},
                            Eigen::Matrix3Xi{{0, 0, 0, 1}, {2, 1, 3, 2}, {1, 3, 2, 3}}};
  const fmm::Triangles solid = corner.triangles();
  const Layer on_solid(solid, scenes::tilt() * Matrix3Xd{{0, 0.3}, {0, 0}, {0, 0}},
                       {.tolerance = 1e-10});
  CHECK(relative_error(on_solid(fmm::dipoles(solid.normals())), Eigen::Vector2d(-0.125, -0.25)) <
        1e-10);
}

TEST_CASE("Empty triangles count as zero, repeated ones twice, and bad input is named") {
  const scenes::Mesh one = one_triangle(0.8, 0.4);
  const Matrix3Xd targets = with_cloud(one.vertices, 5);
  const fmm::Triangles untidy(one.vertices,
                              Eigen::Matrix3Xi{{0, 0, 1, 0}, {1, 0, 1, 1}, {2, 1, 1, 2}});
  CHECK(untidy.areas()[0] == Approx(0.4));
  CHECK(untidy.normals().middleCols(1, 2).norm() == 0);
  CHECK(relative_error(Layer(untidy, targets)(VectorXd::Ones(4).eval()),
                       Layer(one.triangles(), targets)(VectorXd::Constant(1, 2).eval())) < 1e-6);
  CHECK(Layer(fmm::Triangles(one.vertices, Eigen::Matrix3Xi(3, 0)), targets)(VectorXd()).norm() ==
        0);

  CHECK_THROWS_WITH(fmm::Triangles(one.vertices, Eigen::Vector3i(0, 1, 3)),
                    ContainsSubstring("corner 2 of face 0 has the index 3"));
  CHECK_THROWS_WITH(fmm::Triangles(one.vertices, Eigen::Vector3i(-1, 1, 2)),
                    ContainsSubstring("index -1"));
  CHECK_THROWS_WITH(fmm::Triangles(one.vertices, Eigen::MatrixXi::Zero(5, 3)),
                    ContainsSubstring("transpose"));
  Matrix3Xd broken = one.vertices;
  broken(1, 2) = std::numeric_limits<double>::quiet_NaN();
  CHECK_THROWS_WITH(fmm::Triangles(broken, one.faces),
                    ContainsSubstring("vertices: coordinate 1 of point 2"));
  CHECK_THROWS_WITH(Layer(untidy, {.lattice = fmm::Lattice(Eigen::Matrix3d::Identity())}),
                    ContainsSubstring("lattice"));
  CHECK_THROWS_WITH(Layer(untidy).with_hessian(VectorXd::Ones(4).eval()),
                    ContainsSubstring("Hessian"));
  CHECK_THROWS_WITH(Layer(fmm::Segments(targets, targets)),
                    ContainsSubstring("Laplace") && ContainsSubstring("Segments"));
}
