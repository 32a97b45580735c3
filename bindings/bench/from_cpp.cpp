#include <fmm/evaluator.hpp>
#include <fmm/kernels/laplace.hpp>

#include "timed_sum.h"

int main(int argc, char** argv) {
  return time_sum(argc, argv, [](size_t n, const double* x, const double* q, double* u) {
    const fmm::Evaluator<fmm::Laplace, 3> laplace(Eigen::Matrix3Xd::Map(x, 3, n));
    laplace.evaluate_into(Eigen::VectorXd::Map(q, n), Eigen::VectorXd::Map(u, n));
    return 0;
  });
}
