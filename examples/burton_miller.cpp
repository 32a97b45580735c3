// The plane wave e^ikx meets a sound-hard body, on which the whole field has no normal derivative.
//
// By Green's identity that field is u = e^ikx + D u outside, where D is the double layer. On the
// surface this gives u/2 − D u = e^ikx, and its normal derivative gives −∂D u/∂n = ∂e^ikx/∂n. Each
// equation fails at the resonances of the inside. Burton and Miller add the second, times i/k, to
// the first, and that sum never does. We take u constant on each triangle.

#include <fmm/fmm.hpp>
//
#include <cmath>
#include <complex>
#include <cstdio>
#include <string>
#include <unsupported/Eigen/IterativeSolvers>
#include <utility>

#include "support/files.hpp"
#include "support/program.hpp"
#include "support/solver.hpp"
#include "support/surface.hpp"

namespace {

using Complex = std::complex<double>;
using Eigen::VectorXcd;
constexpr Complex i(0, 1);

// The exact field on the unit sphere: Σ_m (2m + 1) i^(m+1) P_m(cos θ) / k² h_m'(k).
Complex series_solution(double k, double cosine) {
  Complex lower = std::exp(i * k) / k;  // the spherical Hankel functions h_m−1 and h_m
  Complex hankel = -i * lower;
  double previous = 0;  // Legendre's P_m−1 and P_m
  double legendre = 1;
  Complex u = 0;
  for (int m = 0; m < k + 10 * std::cbrt(k) + 10; ++m) {
    const double odd = 2 * m + 1;
    u += odd * std::pow(i, (m + 1) % 4) * legendre / (k * k * (lower - (m + 1) / k * hankel));
    lower = std::exchange(hankel, odd / k * hankel - lower);
    previous = std::exchange(legendre, (odd * cosine * legendre - m * previous) / (m + 1));
  }
  return u;
}

void scatter(example::Arguments& arguments) {
  const std::string shape =
      arguments.operand("MESH", "sphere", "sphere, cube or a closed OBJ file with outward faces");
  const int refine = example::refinements(arguments, shape, 5);
  const double k = arguments.number("--wavenumber", 6.283185, {1e-3, 1e6}, "2 pi / wavelength");
  const double tolerance = arguments.number("--tolerance", 1e-4, {1e-10, 0.1}, "of GMRES");
  const auto output = arguments.output("sound.vtk", "where the amplitude on the surface goes");
  arguments.finish();

  const example::Mesh mesh = example::mesh_of(shape, refine);
  const fmm::Triangles body = example::triangles_of(mesh);
  const Eigen::Index n = body.size();
  const Eigen::Matrix3Xd& normals = body.normals();
  std::printf("triangles           %td\n", n);

  const fmm::Evaluator<fmm::Helmholtz, 3> layer({k}, body, {.tolerance = tolerance / 10});
  example::print_plan(layer.stats());
  const fmm::LinearOperator<Complex> matrix(n, n, [&](const VectorXcd& u) -> VectorXcd {
    const auto [value, gradient] = layer.with_gradient(fmm::dipoles(normals * u.asDiagonal()));
    return u / 2 - value - i / k * gradient.cwiseProduct(normals).colwise().sum().transpose();
  });
  const Eigen::ArrayXd x = body.centroids().row(0);
  const VectorXcd incoming = (i * k * x).exp() * (1 - normals.row(0).transpose().array());

  Eigen::GMRES<fmm::LinearOperator<Complex>, example::ShowingProgress<Complex>> gmres(matrix);
  gmres.setTolerance(tolerance).setMaxIterations(1000).set_restart(100);
  const VectorXcd u = example::solve(gmres, matrix, incoming);

  if (shape == "sphere") {
    VectorXcd exact(n);
    for (int j = 0; j < n; ++j)
      exact[j] = series_solution(k, x[j] / body.centroids().col(j).norm());
    std::printf("relative error      %.2e from the series\n", (u - exact).norm() / exact.norm());
  }
  example::write_vtk(output, mesh, "amplitude", u.cwiseAbs());
  std::printf("surface amplitude   %s\n", output.c_str());
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "a plane wave on a sound-hard body", scatter);
}
