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

/// Prints how the last solve went, and throws if it did not reach its tolerance.
template <class Solver>
void require_convergence(const Solver& solver) {
  std::printf("iterations          %td\n", solver.iterations());
  std::printf("relative residual   %.1e\n", solver.error());
  if (solver.info() != Eigen::Success) throw std::runtime_error("the solver did not converge");
}

}  // namespace example
