// With no OpenMP and no vector flags, the far field runs on one thread and keeps its tolerance.
#include <cmath>
#include <fmm/fmm.hpp>
#include <iostream>
#include <numbers>

#include "compiled_once.hpp"

int main() {
  constexpr int count = 3000;
  constexpr double tolerance = 1e-5;
  const Eigen::Matrix3Xd x = Eigen::Matrix3Xd::Random(3, count);
  const Eigen::VectorXd q = Eigen::VectorXd::Random(count);
  const fmm::Evaluator<fmm::Laplace, 3> laplace(
      x, {.tolerance = tolerance, .leaf_size = 32, .threads = 2});
  const Eigen::VectorXd u = laplace(q);

  long double error = 0;
  long double norm = 0;
  for (int i = 0; i < count; i += 30) {
    long double exact = 0;
    for (int j = 0; j < count; ++j) {
      const long double r = std::hypot(x(0, i) - x(0, j), x(1, i) - x(1, j), x(2, i) - x(2, j));
      if (j != i) exact += q[j] / (4 * std::numbers::pi_v<long double> * r);
    }
    error += (u[i] - exact) * (u[i] - exact);
    norm += exact * exact;
  }
  error = std::sqrt(error / norm);

  const auto stats = laplace.stats();
  std::cout << "error " << error << ", far pairs " << stats.far_pairs << ", threads "
            << stats.threads << '\n';
  return error <= tolerance && stats.far_pairs > 0 && stats.threads == 1 ? 0 : 1;
}
