// A smooth surface through scattered data, with a kernel of our own.
//
// The surface is s(x) = Σ_j c_j φ(|x − x_j|). To pass through the data f it needs K c = f, where
// K_ij = φ(|x_i − x_j|). That matrix is positive definite, so conjugate gradients apply, but it is
// nearly singular. Solving (K + λ I) c = f with a small λ is far quicker, and misses f_i by λ c_i.

#include <fmm/fmm.hpp>
//
#include "support/program.hpp"
#include "support/scattered.hpp"
#include "support/solver.hpp"

namespace {

// This is all that a kernel needs: its formula in r², for any number type T.
struct InverseQuadratic {
  double width;
  static constexpr bool singular = false;  // so the sums include φ(0), the diagonal of K

  template <class T>
  T radial(T r2) const {
    return 1.0 / (1.0 + r2 / (width * width));
  }
};

void interpolate(example::Arguments& arguments) {
  const int n = arguments.whole("--points", 10000, {1, 1e8}, "data points");
  const double width = arguments.number("--width", 0.2, {1e-6, 100}, "of the kernel");
  const double lambda = arguments.number("--smoothing", 0.01, {1e-12, 1e6}, "lambda");
  const double tolerance = arguments.number("--tolerance", 1e-5, {1e-10, 0.1}, "of CG");
  const bool direct = arguments.direct_sums();
  arguments.finish();

  const Eigen::Matrix2Xd sites = example::points_in_unit_square(n, 1);
  const Eigen::VectorXd data = example::franke(sites);

  // The terms of K c are large and cancel, so the sums need more digits than the solver does.
  using Evaluator = fmm::Evaluator<InverseQuadratic, 2>;
  const InverseQuadratic kernel{width};
  const fmm::Options options{.tolerance = tolerance / 1000};
  const Evaluator at_sites(kernel, sites, options);
  example::print_plan(at_sites.stats());
  auto matrix = direct ? fmm::LinearOperator(fmm::Direct<InverseQuadratic, 2>(kernel, sites))
                       : fmm::LinearOperator(at_sites);
  matrix.set_correction(Eigen::VectorXd::Constant(n, lambda).asDiagonal());

  // Lower | Upper tells Eigen to multiply by the whole matrix, not by one triangle of it.
  Eigen::ConjugateGradient<fmm::LinearOperator<double>, Eigen::Lower | Eigen::Upper,
                           example::ShowingProgress<double>>
      cg(matrix);
  cg.setTolerance(tolerance).setMaxIterations(10000);
  const Eigen::VectorXd coefficients = example::solve(cg, matrix, data);

  // The surface between the data is one more sum, with separate targets.
  const Eigen::Matrix2Xd probes = example::points_in_unit_square(10000, 2);
  example::print_errors(probes, Evaluator(kernel, sites, probes, options)(coefficients));
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "a smooth surface through scattered data", interpolate);
}
