// Eigen's solvers neither show progress nor complain when they fail.
#pragma once

#include <Eigen/IterativeLinearSolvers>
#include <cstdio>
#include <stdexcept>

#include "program.hpp"

namespace example {

/// Eigen's default preconditioner. A solver calls it once an iteration, so it can show progress.
template <class Scalar>
class ShowingProgress : public Eigen::DiagonalPreconditioner<Scalar> {
 public:
  template <class Vector>
  auto solve(const Vector& b) const {
    progress("iteration", ++calls_);
    return Eigen::DiagonalPreconditioner<Scalar>::solve(b);
  }

 private:
  mutable long calls_ = 0;
};

/// Solves matrix · x = b and prints how it went. Throws if the solver did not reach its tolerance.
template <class Solver, class Matrix, class Vector>
Vector solve(const Solver& solver, const Matrix& matrix, const Vector& b) {
  Vector x = solver.solve(b);
  std::printf("iterations          %td\n", solver.iterations());
  // A solver updates its residual as if the products were exact.
  const Vector product = matrix * x;
  std::printf("relative residual   %.1e\n", solver.error());
  std::printf("computed anew       %.2e\n", (product - b).norm() / b.norm());
  if (solver.info() != Eigen::Success) throw std::runtime_error("the solver did not converge");
  return x;
}

}  // namespace example
