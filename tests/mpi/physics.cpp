// The sums that take more from the ranks than strengths: tractions, complex columns, wave limits
// and widths.
#include <cmath>
#include <complex>
#include <numbers>

#include "mpi/ranks.hpp"
#include "physics/width_formula.hpp"
#include "support/catch.hpp"
#include "support/trial.hpp"

namespace {

using namespace support;
using Catch::Matchers::ContainsSubstring;

template <class Result>
double error_of_share(const Result& own, const Result& exact) {
  return std::sqrt(sum_over_ranks((own - exact).squaredNorm()) /
                   sum_over_ranks(exact.squaredNorm()));
}

}  // namespace

TEST_CASE("ranks agree on the tolerance that a complex traction needs", "[mpi]") {
  Random random(1);
  const Eigen::Matrix2Xd x = make_cloud("sphere", 2, 4000, random);
  Eigen::Matrix2Xcd f = mixed_signs(random, 2, x.cols());
  f.imag() = x;
  Eigen::Matrix2Xd own = Ranks::share(x);
  const fmm::mpi::Evaluator<fmm::Stokes, 2> stokes(MPI_COMM_WORLD, own);
  fmm::Report report;
  const auto traction = stokes.traction(Ranks::share(f), own, &report);
  CHECK(has_far_field(Ranks::total(stokes.stats())));
  CHECK(report.repeats > 0);
  CHECK(error_of_share(traction, fmm::Direct<fmm::Stokes, 2>(x, own).traction(f, own)) < 1e-6);

  if (rank() == ranks() - 1) own(0, 0) = std::nan("");
  CHECK_THROWS_WITH(stokes.traction(Ranks::share(f), own), ContainsSubstring("not finite"));
}

TEST_CASE("second moments and several complex columns travel between ranks", "[mpi]") {
  Random random(1);
  const Eigen::Matrix2Xd x = make_cloud("uniform", 2, 4000, random);
  Eigen::MatrixXcd q = mixed_signs(random, 2, x.cols());
  q.imag() = x;
  const Eigen::Matrix2Xd own = Ranks::share(x);
  const fmm::mpi::Evaluator<fmm::Biharmonic, 2> splines(MPI_COMM_WORLD, own);
  CHECK(has_far_field(Ranks::total(splines.stats())));
  CHECK(error_of_share(splines(Ranks::share(q).transpose()),
                       fmm::direct(fmm::Biharmonic{}, x, own, q.transpose())) < 1e-6);
}

TEST_CASE("the limit on wavelengths holds for the clouds of all ranks together", "[mpi]") {
  using Waves = fmm::mpi::Evaluator<fmm::Helmholtz, 2>;
  const Eigen::MatrixXd large = Ranks::share(moved(lattice(2, 20), 430, 0));
  const fmm::Helmholtz kernel{2 * std::numbers::pi};
  CHECK_THROWS_WITH(Waves(MPI_COMM_WORLD, kernel, large), ContainsSubstring("at most 600 "));
  CHECK_NOTHROW(Waves(MPI_COMM_WORLD, kernel, 1e-3 * large, large));
}

TEST_CASE("widths travel with their points", "[mpi]") {
  using Softening = fmm::VariableWidth<fmm::Softened>;
  Random random(1);
  const Eigen::MatrixXd x = make_cloud("plummer", 2, 4000, random);
  const Eigen::MatrixXd q = mixed_signs(random, 1, x.cols());
  const Eigen::MatrixXd widths = draw_widths(random, x.cols(), 0.1, 4).transpose();
  const Eigen::VectorXd own_q = Ranks::share(q).transpose();
  for (const auto rule : {fmm::WidthRule::source, fmm::WidthRule::symmetric}) {
    const Softening own{Ranks::share(widths).transpose(), rule};
    fmm::mpi::Evaluator<Softening, 2> gravity(MPI_COMM_WORLD, own, Ranks::share(x));
    const auto longer = Eigen::VectorXd::Ones(own.widths.size() + (rank() == 0 ? 1 : 0));
    CHECK_THROWS_WITH(gravity.update_points({longer, rule}, Ranks::share(x)),
                      ContainsSubstring("widths has"));

    fmm::Report report;
    const auto result = gravity.with_gradient(own_q, &report);
    CHECK(has_far_field(Ranks::total(gravity.stats())));
    CHECK(report.repeats == 0);
    CHECK(gravity.estimate_error(own_q, result) < 1e-6);
    CHECK(error_with_widths<fmm::Softened, 2>({widths.transpose(), rule}, x, q, x,
                                              Ranks::gather(result.value.transpose()).real(),
                                              Ranks::gather(result.gradient).real()) < 1e-6);
  }
}
