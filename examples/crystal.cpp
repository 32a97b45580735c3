// Rock salt: the Madelung constant of the perfect crystal, and the forces in a shaken copy.
//
// Ions of charge ±1 lie a unit apart, and the kernel is 1/r. The cell repeats along all three axes.

#include <fmm/fmm.hpp>
//
#include <cmath>
#include <cstdio>
#include <numbers>
#include <random>

#include "support/program.hpp"

namespace {

void simulate(example::Arguments& arguments) {
  const int side =
      2 * arguments.whole("--cells", 12, {1, 100}, "cubes of eight ions along each axis");
  const double disorder = arguments.number("--disorder", 0.05, {0, 0.2}, "how far the ions move");
  const double tolerance = arguments.number("--tolerance", 1e-9, {1e-13, 0.1}, "of the sums");
  arguments.finish();

  const int n = side * side * side;
  Eigen::Matrix3Xd x(3, n);
  Eigen::VectorXd q(n);
  for (int i = 0; i < n; ++i) {
    const Eigen::Vector3i site(i % side, i / side % side, i / side / side);
    x.col(i) = site.cast<double>();
    q[i] = site.sum() % 2 == 0 ? 1 : -1;
  }
  const Eigen::Matrix3d cell = side * Eigen::Matrix3d::Identity();
  fmm::Evaluator<fmm::Laplace, 3> coulomb(x,
                                          {.tolerance = tolerance, .lattice = fmm::Lattice(cell)});
  example::print_plan(coulomb.stats());

  constexpr double four_pi = 4 * std::numbers::pi;  // the library's kernel is 1/4πr
  std::printf("Madelung constant  %.12f (known: 1.747564594633)\n",
              -four_pi * q.dot(coulomb(q)) / n);

  std::mt19937_64 random(1);
  std::normal_distribution<double> normal;
  for (double& coordinate : x.reshaped()) coordinate += disorder * normal(random);
  coulomb.update_points(x);
  const Eigen::Matrix3Xd forces = -four_pi * coulomb.gradient(q) * q.asDiagonal();
  std::printf("rms force          %.6f\n", forces.norm() / std::sqrt(n));
  std::printf("net force          %.1e (known: 0)\n", forces.rowwise().sum().norm() / n);
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "the Madelung constant of rock salt, and forces in it", simulate);
}
