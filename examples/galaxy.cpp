// A cluster of stars under its own gravity: a Plummer sphere, moved by the leapfrog method.
//
// The constant of gravity, the whole mass and the radius of the core are 1. The sphere is in
// equilibrium, so it should keep its size. Its energy should stay too, and the drift of the energy
// tells whether the steps are short enough and the sums accurate enough.

#include <fmm/fmm.hpp>
//
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <numbers>
#include <random>

#include "support/program.hpp"

namespace {

struct Stars {
  Eigen::Matrix3Xd position;
  Eigen::Matrix3Xd velocity;
};

Stars plummer_sphere(int n) {
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> uniform;
  std::normal_distribution<double> normal;
  const auto direction = [&] {
    return Eigen::Vector3d{normal(random), normal(random), normal(random)}.normalized();
  };
  Stars stars{Eigen::Matrix3Xd(3, n), Eigen::Matrix3Xd(3, n)};
  for (int i = 0; i < n; ++i) {
    // The mass within r is r³ / (1 + r²)^(3/2). Each star stands for one shell of equal mass.
    const double r = 1 / std::sqrt(std::pow((i + 0.5) / n, -2.0 / 3) - 1);
    // The share s of the escape speed has the density s² (1 − s²)^(7/2), which is below 0.1.
    double s = uniform(random);
    while (0.1 * uniform(random) > s * s * std::pow(1 - s * s, 3.5)) s = uniform(random);
    stars.position.col(i) = r * direction();
    stars.velocity.col(i) = s * std::sqrt(2 / std::hypot(1, r)) * direction();
  }
  return stars;
}

double half_mass_radius(const Eigen::Matrix3Xd& position) {
  Eigen::VectorXd radii = position.colwise().norm();
  const auto middle = radii.begin() + radii.size() / 2;
  std::nth_element(radii.begin(), middle, radii.end());
  return *middle;
}

void simulate(example::Arguments& arguments) {
  const int n = arguments.whole("--stars", 20000, {2, 1e8}, "how many");
  const int steps = arguments.whole("--steps", 25, {1, 1e8}, "time steps");
  const double dt = arguments.number("--dt", 0.04, {1e-9, 1}, "the length of a step");
  const double h = arguments.number("--softening", 0.14, {1e-6, 1}, "the radius of a star");
  const double tolerance = arguments.number("--tolerance", 1e-3, {1e-13, 0.1}, "of the sums");
  arguments.finish();

  Stars stars = plummer_sphere(n);
  const double mass = 1.0 / n;
  const Eigen::VectorXd masses = Eigen::VectorXd::Constant(n, mass);

  // The sum is the depth of the potential, and its gradient is the acceleration. Within h of a star
  // the spline keeps encounters gentle. Each star's result is judged by its own size, so the weak
  // forces in the halo are as accurate as those in the core.
  fmm::Evaluator<fmm::Spline, 3> gravity({.h = h}, stars.position,
                                         {.tolerance = tolerance, .per_target = true});
  example::print_plan(gravity.stats());
  Eigen::VectorXd depth(n);
  Eigen::Matrix3Xd acceleration(3, n);
  gravity.evaluate_into(masses, depth, acceleration);

  // This kernel is not singular, so each star's depth includes its own 2.8 m / h.
  const auto energy = [&] {
    return mass / 2 * (stars.velocity.squaredNorm() - (depth.array() - 2.8 * mass / h).sum());
  };
  const double first_energy = energy();
  std::printf("energy at first     %.5f (%.5f for many stars and no softening)\n", first_energy,
              -3 * std::numbers::pi / 64);

  std::printf("%8s %14s %10s\n", "time", "energy", "drift");
  double worst_drift = 0;
  for (int step = 1; step <= steps; ++step) {
    stars.velocity += dt / 2 * acceleration;
    stars.position += dt * stars.velocity;
    gravity.update_points(stars.position);
    gravity.evaluate_into(masses, depth, acceleration);
    stars.velocity += dt / 2 * acceleration;

    const double drift = energy() / first_energy - 1;
    worst_drift = std::max(worst_drift, std::abs(drift));
    example::progress("step", step, steps);
    if (example::ends_part(step, steps, 5)) {
      std::printf("%8.3f %14.9f %10.1e\n", step * dt, energy(), drift);
    }
  }
  std::printf("half-mass radius    %.3f (1.305 in equilibrium)\n",
              half_mass_radius(stars.position));
  std::printf("worst energy drift  %.1e\n", worst_drift);
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "a softened Plummer sphere under leapfrog", simulate);
}
