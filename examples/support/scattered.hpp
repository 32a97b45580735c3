// Scattered data with a known surface, for the examples that interpolate.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstdio>
#include <random>

namespace example {

inline Eigen::Matrix2Xd points_in_unit_square(int n, unsigned seed) {
  std::mt19937_64 random(seed);
  std::uniform_real_distribution<double> uniform;
  return Eigen::Matrix2Xd::NullaryExpr(2, n, [&] { return uniform(random); });
}

/// Franke's function, the usual test: two peaks and a dip on a slope.
inline Eigen::VectorXd franke(const Eigen::Matrix2Xd& points) {
  const auto square = [](double t) { return t * t; };
  Eigen::VectorXd f(points.cols());
  for (int i = 0; i < f.size(); ++i) {
    const double x = 9 * points(0, i);
    const double y = 9 * points(1, i);
    f[i] = 0.75 * std::exp(-(square(x - 2) + square(y - 2)) / 4) +
           0.75 * std::exp(-square(x + 1) / 49 - (y + 1) / 10) +
           0.5 * std::exp(-(square(x - 7) + square(y - 3)) / 4) -
           0.2 * std::exp(-square(x - 4) - square(y - 7));
  }
  return f;
}

/// Prints how far `surface` is from Franke's function at `probes`.
inline void print_errors(const Eigen::Matrix2Xd& probes, const Eigen::VectorXd& surface) {
  const Eigen::VectorXd errors = surface - franke(probes);
  std::printf("rms error           %.1e at %td new points\n",
              errors.norm() / std::sqrt(errors.size()), errors.size());
  std::printf("largest error       %.1e\n", errors.lpNorm<Eigen::Infinity>());
}

}  // namespace example
