// The virial on ranks, against that of the direct sum, which tests/api/virial.cpp checks.
#include <string>

#include "api/molecules.hpp"
#include "mpi/ranks.hpp"
#include "support/catch.hpp"

TEST_CASE("all ranks get the virial of the whole cloud", "[mpi]") {
  using support::Ranks;
  const std::string kind = GENERATE("droplet", "two droplets", "film");
  CAPTURE(kind);
  support::Molecules all =
      support::without_bonds(kind == "film" ? kind : "droplet", 10, kind == "film");
  if (kind == "two droplets") all.points.leftCols(400).array() += 1e11;
  const fmm::Options options{.tolerance = 1e-6, .leaf_size = 16, .lattice = all.lattice()};
  const auto exact = fmm::Direct<fmm::Laplace, 3>(all.points, options).with_virial(all.q());

  fmm::mpi::Evaluator<fmm::Laplace, 3> coulomb(MPI_COMM_WORLD, Ranks::share(all.points), options);
  fmm::Report report;
  const Eigen::VectorXd q = Ranks::share(all.charges).transpose();
  const auto own = coulomb.with_virial(q, &report);
  CHECK(report.method == fmm::Method::multipole);
  CHECK((own.virial - exact.virial).norm() <
        1e-6 * all.q().cwiseProduct(exact.value).lpNorm<1>() / 2);
  CHECK_THROWS_WITH(coulomb.exclude(Eigen::Vector2i(0, 1)),
                    Catch::Matchers::ContainsSubstring("one process"));
}
