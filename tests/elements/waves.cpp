// Helmholtz's layer potentials on triangles.
#include <complex>
#include <fmm/fmm.hpp>

#include "elements/scenes.hpp"

namespace {

using Complex = std::complex<double>;
using Eigen::Index;
using Eigen::Matrix3Xd;
using scenes::noise;
using WaveLayer = fmm::Evaluator<fmm::Helmholtz, 3>;

Eigen::MatrixXcd complex_noise(Index rows, Index cols) {
  return noise(rows, cols, 1) + Complex(0, 1) * noise(rows, cols, 2);
}

}  // namespace

TEST_CASE("One triangle keeps its digits at any wavenumber", "[slow]") {
  const Complex k = GENERATE(Complex(0), Complex(1e-6), Complex(-2), Complex(3, 3), Complex(25));
  const double height = GENERATE(0.8, 1e-3);
  const Eigen::Matrix3d flat{{0, 1, 0.4}, {0, 0, height}, {0, 0, 0}};
  const scenes::Mesh mesh{scenes::tilt() * flat, Eigen::Vector3i(0, 1, 2)};
  // On the triangle, just above it, beside an edge, in line with one, and farther off.
  const Matrix3Xd targets = scenes::tilt() * Matrix3Xd{{0.5, 0.5, 0.5, 1.2, 2, 30},
                                                       {height / 4, height / 4, -1e-4, 0, 1, 0},
                                                       {0, 1e-5, 1e-4, 0, 2, 5}};
  const Eigen::VectorXcd charge = complex_noise(1, 1);
  const Eigen::Matrix3Xcd dipole = complex_noise(3, 1);
  for (Index i = height < 0.1 ? 1 : 0; i < targets.cols(); ++i) {
    const auto integrals_of = [&](Index) {
      return adaptive::integrals({3, k}, mesh.vertices, targets.col(i), i == 0);
    };
    const auto exact = scenes::layers(integrals_of, charge, dipole);
    for (const double tolerance : {1e-2, 1e-6, 1e-10}) {
      CAPTURE(k, height, i, tolerance);
      const WaveLayer layer({k}, mesh.triangles(), targets.col(i), {.tolerance = tolerance});
      scenes::check_target(layer.with_gradient(fmm::charges_and_dipoles(charge, dipole)), 0, exact,
                           tolerance);
    }
  }
}

TEST_CASE("The layers of a wave on a graded mesh agree with adaptive quadrature", "[slow]") {
  const fmm::Helmholtz kernel{{5, 0.2}};
  const scenes::Mesh mesh = scenes::potato(50, 70);
  const fmm::Triangles surface = mesh.triangles();
  const scenes::Beside<3> beside(surface, surface.areas().cwiseSqrt());
  const Eigen::VectorXcd charges = complex_noise(surface.size(), 1);
  const Eigen::Matrix3Xcd dipoles = surface.normals() * charges.reverse().asDiagonal();
  const auto both = fmm::charges_and_dipoles(charges, dipoles);
  const Matrix3Xd some = beside.points(Eigen::all, Eigen::seq(0, Eigen::last, 10));
  const auto exact = fmm::Direct<fmm::Helmholtz, 3>(kernel, surface, some).with_gradient(both);
  for (const Index i : {300, 601}) {
    const auto integrals_of = [&](Index j) {
      return adaptive::integrals({3, kernel.k}, mesh.corners(j), some.col(i),
                                 i % 3 == 0 && beside.owners[10 * i] == j);
    };
    scenes::check_target(exact, i, scenes::layers(integrals_of, charges, dipoles), 1e-9);
  }
  for (const double tolerance : {1e-2, 1e-6, 1e-10}) {
    fmm::Report report;
    const auto [value, gradient] =
        WaveLayer(kernel, surface, beside.points, {.tolerance = tolerance})
            .with_gradient(both, &report);
    CAPTURE(tolerance);
    CHECK(report.method == fmm::Method::multipole);
    CHECK(scenes::relative_error(value(Eigen::seq(0, Eigen::last, 10)), exact.value) <= tolerance);
    CHECK(scenes::relative_error(gradient(Eigen::all, Eigen::seq(0, Eigen::last, 10)),
                                 exact.gradient) <= tolerance);
  }
}

TEST_CASE("A triangle of many wavelengths is refused by name") {
  CHECK_THROWS_WITH(WaveLayer({100}, scenes::plate(1).triangles()),
                    Catch::Matchers::ContainsSubstring("triangle 0") &&
                        Catch::Matchers::ContainsSubstring("wavelengths"));
}
