// The pairs of points within a distance, against a look at every pair.
#include "fmm/pairs_within.hpp"

#include <cmath>
#include <stdexcept>

#include "support/catch.hpp"
#include "support/clouds.hpp"

namespace {

using namespace support;
using Catch::Matchers::ContainsSubstring;
using Eigen::MatrixXd;
using Eigen::VectorXd;

void require_pairs(const Eigen::SparseMatrix<double>& found, const MatrixXd& sources,
                   const MatrixXd& targets, const VectorXd& distances) {
  REQUIRE(found.rows() == targets.cols());
  REQUIRE(found.cols() == sources.cols());
  Eigen::Index pairs = 0;
  Eigen::Index wrong = 0;
  for (Eigen::Index j = 0; j < sources.cols(); ++j) {
    for (Eigen::Index i = 0; i < targets.cols(); ++i) {
      const bool is_near = (targets.col(i) - sources.col(j)).norm() <= distances[j];
      pairs += is_near ? 1 : 0;
      wrong += found.coeff(i, j) != (is_near ? 1 : 0) ? 1 : 0;
    }
  }
  CHECK(wrong == 0);
  CHECK(found.nonZeros() == pairs);
}

}  // namespace

TEST_CASE("the pairs within a distance are all found, on any cloud", "[pairs]") {
  Random random(1);
  for (const int dim : {2, 3}) {
    for (const std::string& name : cloud_names()) {
      INFO(name << " in " << dim << "D");
      const MatrixXd sources = make_cloud(name, dim, 301, random);
      const MatrixXd targets = make_cloud(name, dim, 1100, random);
      const VectorXd distances = (4 * mixed_signs(random, sources.cols(), 1).array() - 3).exp();
      require_pairs(fmm::pairs_within(sources, targets, distances), sources, targets, distances);
      require_pairs(fmm::pairs_within(targets, 0.1, {.threads = 2}), targets, targets,
                    VectorXd::Constant(targets.cols(), 0.1));
    }
    for (const Eigen::Index count : {0, 1, 7, 17}) {
      const MatrixXd some = make_cloud("uniform", dim, count, random);
      const MatrixXd none(dim, 0);
      const VectorXd distances = VectorXd::Constant(count, 0.5);
      require_pairs(fmm::pairs_within(some, distances.transpose()), some, some, distances);
      require_pairs(fmm::pairs_within(some, none, 0.5), some, none, distances);
      require_pairs(fmm::pairs_within(none, some, 0.5), none, some, {});
    }
  }
}

TEST_CASE("pairs at exactly the distance count, at any scale and place", "[pairs]") {
  const Eigen::Matrix3Xd grid = 16 * lattice(3, 17);
  constexpr int neighbours = 17 * 17 * (17 + 6 * 16);
  CHECK(fmm::pairs_within(grid, 0).nonZeros() == grid.cols());
  CHECK(fmm::pairs_within(grid.cast<float>(), 1).nonZeros() == neighbours);
  CHECK(fmm::pairs_within(grid.array() + 1e8, 1).nonZeros() == neighbours);
  for (const double unit : {0x1p-600, 0x1p400})
    CHECK(fmm::pairs_within(unit * grid, unit).nonZeros() == neighbours);
}

TEST_CASE("bad distances and too many pairs are refused", "[pairs]") {
  const MatrixXd x = lattice(2, 2);
  for (const double bad : {-1.0, std::nan(""), HUGE_VAL}) {
    CHECK_THROWS_WITH(fmm::pairs_within(x, bad), ContainsSubstring("distance is"));
    CHECK_THROWS_WITH(fmm::pairs_within(x, Eigen::Vector4d(1, 1, bad, 1)),
                      ContainsSubstring("source 2"));
  }
  CHECK_THROWS_WITH(fmm::pairs_within(x, VectorXd::Ones(3)), ContainsSubstring("length 4"));
  CHECK_THROWS_WITH(fmm::pairs_within(x, lattice(3, 2), 1), ContainsSubstring("targets is 3 x 8"));
  CHECK_THROWS_WITH(fmm::pairs_within(x, x / 0.0, 1), ContainsSubstring("targets: coordinate"));
  CHECK_THROWS_WITH(fmm::pairs_within(x, 1, {.threads = 0}), ContainsSubstring("threads"));
  CHECK_THROWS_AS(fmm::pairs_within(MatrixXd::Ones(3, 100000), 0), std::length_error);
}
