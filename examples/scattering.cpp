// The plane wave e^ikx meets a sound-soft circle of radius 1, on which the whole field is zero.
//
// We seek the scattered field as that of dipoles σ along the normals and charges −iη σ on the
// circle: u = D σ − iη S σ. Either layer alone fails at some k, but together they never do. On the
// circle itself the dipoles make u jump by σ/2, so the equation is σ/2 + D σ − iη S σ = −e^ikx.

#include <fmm/fmm.hpp>
//
#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdio>
#include <numbers>
#include <unsupported/Eigen/IterativeSolvers>

#include "support/program.hpp"
#include "support/solver.hpp"

namespace {

using Complex = std::complex<double>;
using Eigen::VectorXcd;
using Helmholtz = fmm::Evaluator<fmm::Helmholtz, 2>;
using std::numbers::pi;
constexpr Complex i(0, 1);

// n points on the unit circle, evenly spaced from the x axis on.
Eigen::Matrix2Xd circle(int n) {
  Eigen::Matrix2Xd x(2, n);
  for (int j = 0; j < n; ++j) x.col(j) << std::cos(2 * pi * j / n), std::sin(2 * pi * j / n);
  return x;
}

// The exact scattered field at r · circle(n): −Σ_m i^m J_m(k) H_m(kr) / H_m(k) e^imθ.
VectorXcd series_solution(double k, double r, int n) {
  const auto hankel = [](int m, double z) { return Complex(jn(m, z), yn(m, z)); };
  VectorXcd u = VectorXcd::Zero(n);
  for (int m = 0; m < k + 10 * std::cbrt(k) + 10; ++m) {
    const Complex term = std::pow(i, m % 4) * jn(m, k) * hankel(m, k * r) / hankel(m, k);
    for (int j = 0; j < n; ++j) u[j] -= (m == 0 ? 1 : 2) * std::cos(2 * pi * j / n * m) * term;
  }
  return u;
}

void scatter(example::Arguments& arguments) {
  const double k =
      arguments.number("--wavenumber", 100, {0.01, 600}, "wavelengths round the circle");
  const int n = arguments.whole("--points", 50000, {8, 1e8}, "on the circle");
  const double tolerance = arguments.number("--tolerance", 1e-8, {1e-12, 0.1}, "of GMRES");
  const bool direct = arguments.direct_sums();
  arguments.finish();

  const Eigen::Matrix2Xd x = circle(n);
  const Eigen::Matrix2Xcd normals = x.cast<Complex>();
  const double h = 2 * pi / n;
  const double eta = std::max(k, 1.0);
  std::printf("points a wavelength %.1f\n", n / k);

  // Both layers by the trapezoidal rule, in one pass.
  const auto layers = [&](const auto& evaluator, const VectorXcd& sigma) -> VectorXcd {
    return h * evaluator(fmm::charges_and_dipoles(-i * eta * sigma, normals * sigma.asDiagonal()));
  };
  const fmm::Options options{.tolerance = tolerance / 10};
  const Helmholtz on_circle(fmm::Helmholtz{k}, x, options);
  example::print_plan(on_circle.stats());
  const fmm::Direct<fmm::Helmholtz, 2> every_pair(fmm::Helmholtz{k}, x);
  fmm::LinearOperator<Complex> matrix(n, n, [&](const VectorXcd& sigma) {
    return direct ? layers(every_pair, sigma) : layers(on_circle, sigma);
  });

  // The sum skips each point's own term. For D that is h times the kernel's limit, −1/4π. For S it
  // stands in for a logarithm, and this value leaves an error of order h³.
  const double own_dipole = -h / (4 * pi);
  const Complex own_charge =
      h * (i / 4.0 - (std::numbers::egamma + std::log(k * h / (4 * pi))) / (2 * pi));
  matrix.set_correction(
      VectorXcd::Constant(n, 0.5 + own_dipole - i * eta * own_charge).asDiagonal());

  Eigen::GMRES<fmm::LinearOperator<Complex>, example::ShowingProgress<Complex>> gmres(matrix);
  gmres.setTolerance(tolerance).setMaxIterations(1000).set_restart(100);
  const VectorXcd incoming = (i * k * x.row(0).array()).exp();
  const VectorXcd sigma = example::solve(gmres, matrix, VectorXcd(-incoming));

  // The same layers give the field anywhere outside, here at twice the radius.
  const Helmholtz outside(fmm::Helmholtz{k}, x, 2 * circle(360), options);
  const VectorXcd u = layers(outside, sigma);
  const VectorXcd exact = series_solution(k, 2, 360);
  std::printf("field at (-2, 0)    %.8f %+.8f i\n", u[180].real(), u[180].imag());
  std::printf("series solution     %.8f %+.8f i\n", exact[180].real(), exact[180].imag());
  std::printf("relative error      %.1e at radius 2\n", (u - exact).norm() / exact.norm());
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "a plane wave on a sound-soft circle", scatter);
}
