// The virial, against strained energies in long double and against the sum over pairs.
#include <cmath>
#include <complex>
#include <numbers>
#include <string>

#include "api/molecules.hpp"
#include "fmm/fmm.hpp"
#include "support/catch.hpp"

namespace {

using Catch::Matchers::ContainsSubstring;
using fmm::Method;
using support::Molecules;
using Coulomb = fmm::Evaluator<fmm::Laplace, 3>;

struct ExactVirial {
  Eigen::Matrix3d virial = Eigen::Matrix3d::Zero();
  double scale = 0;  // ½ Σ |q u|

  template <class Result>
  double error_of(const Result& result) const {
    return (result.virial.template cast<double>() - virial).norm() / scale;
  }
};

// Central differences, which leave about nine digits.
ExactVirial by_strain(const Molecules& all) {
  constexpr double step = 1e-5;
  ExactVirial exact;
  const auto energy = [&](int a, int b, double strain) {
    Molecules strained = all;
    strained.points.row(a) += strain * all.points.row(b);
    strained.cell.row(a) += strain * all.cell.row(b);
    const Eigen::ArrayXd each = support::exact_outputs(strained).row(0).cwiseProduct(all.charges);
    exact.scale = each.abs().sum() / 2;
    return each.sum() / 2;
  };
  for (int a = 0; a < 3; ++a) {
    for (int b = a; b < 3; ++b)
      exact.virial(a, b) = exact.virial(b, a) =
          (energy(a, b, step) - energy(a, b, -step)) / 2 / step;
  }
  return exact;
}

// −Σ q q d ⊗ d / 4πr³ over the pairs, in free space and without exclusions.
ExactVirial by_pairs(const Eigen::Matrix3Xd& x, const Eigen::VectorXd& q) {
  Eigen::Matrix<long double, 3, 3> virial = decltype(virial)::Zero();
  ExactVirial exact;
  for (Eigen::Index i = 0; i < x.cols(); ++i) {
    Eigen::Matrix3d own = Eigen::Matrix3d::Zero();
    for (Eigen::Index j = 0; j < x.cols(); ++j) {
      const Eigen::Vector3d d = x.col(i) - x.col(j);
      if (!d.isZero(0)) own -= q[j] / d.norm() / d.squaredNorm() * d * d.transpose();
    }
    own *= q[i] / (8 * std::numbers::pi);
    virial += own.cast<long double>();
    exact.scale += std::abs(own.trace());
  }
  exact.virial = virial.cast<double>();
  return exact;
}

template <class Sums>
void check_virial(Sums sums, const Molecules& all, const ExactVirial& exact, double tolerance,
                  Method method) {
  CAPTURE(tolerance, method);
  sums.exclude(all.pairs, all.scales);
  fmm::Report report;
  const auto result = sums.with_virial(all.q(), &report);
  CHECK(report.method == method);
  CHECK(exact.error_of(result) < tolerance);
  CHECK(result.virial == result.virial.transpose());
  CHECK(result.gradient.isApprox(sums.with_gradient(all.q()).gradient, 2 * tolerance));
}

}  // namespace

TEST_CASE("the virial is the derivative of the energy under a strain", "[virial]") {
  const std::string kind = GENERATE("melt", "salt", "film", "droplet");
  const bool is_periodic = GENERATE(false, true);
  CAPTURE(kind, is_periodic);
  const Molecules all = support::make_molecules(kind, is_periodic ? 3 : 6, 0.3, is_periodic);
  const ExactVirial exact = by_strain(all);
  const fmm::Lattice lattice = all.lattice();
  const Method small = is_periodic ? Method::ewald : Method::direct;
  check_virial(fmm::Direct<fmm::Laplace, 3>(all.points, {.lattice = lattice}), all, exact, 1e-8,
               small);
  for (const double tolerance : {1e-3, 1e-7}) {
    fmm::Options options{.tolerance = tolerance, .lattice = lattice};
    check_virial(Coulomb(all.points, options), all, exact, tolerance, small);
    options.leaf_size = 16;
    check_virial(Coulomb(all.points, options), all, exact, tolerance, Method::multipole);
  }
  // A given order leaves the virial its tolerance.
  check_virial(Coulomb(all.points, {.order = 4, .leaf_size = 16, .lattice = lattice}), all, exact,
               1e-6, Method::multipole);
}

TEST_CASE("the virial of a large cell is that of its small copies", "[virial]") {
  const std::string kind = GENERATE("salt", "film", "masses");
  CAPTURE(kind);
  const Molecules small = support::make_molecules(kind, 3, 0.1, true);
  ExactVirial exact = by_strain(small);
  constexpr int side = 4;
  constexpr int copies = side * side * side;
  const auto count = static_cast<int>(small.points.cols());
  Molecules all{
      {side * small.cell, small.points.replicate(1, copies), small.charges.replicate(1, copies)},
      true};
  for (int copy = 0; copy < copies; ++copy) {
    const Eigen::Vector3i steps(copy % side, copy / side % side, copy / side / side);
    all.points.middleCols(copy * count, count).colwise() += small.cell * steps.cast<double>();
  }
  // Each pair joins the copies that hold its nearest images.
  for (Eigen::Index k = 0; k < small.pairs.cols(); ++k) {
    for (int copy = 0; copy < copies; ++copy) {
      const int i = copy * count + small.pairs(0, k);
      int nearest = 0;
      double least = 1e9;
      for (int j = small.pairs(1, k); j < copies * count; j += count) {
        Eigen::Vector3d d = all.points.col(i) - all.points.col(j);
        d -= all.cell * (all.cell.inverse() * d).array().round().matrix();
        if (d.norm() < least) nearest = j;
        least = std::min(least, d.norm());
      }
      all.add_pair(i, nearest, small.scales[k]);
    }
  }
  exact.virial *= copies;
  exact.scale *= copies;
  all.points.array() += 1e4;
  for (const double tolerance : {1e-3, 1e-5, 1e-7}) {
    check_virial(Coulomb(all.points, {.tolerance = tolerance, .lattice = all.lattice()}), all,
                 exact, tolerance, Method::mesh);
  }
  check_virial(Coulomb(all.points, {.tolerance = 1e-4, .leaf_size = 64, .lattice = all.lattice()}),
               all, exact, 1e-4, Method::multipole);
}

TEST_CASE("the virial of Ewald's sum keeps the tolerance in every cell", "[virial]") {
  support::Random random(3);
  for (int cell = 0; cell < 30; ++cell) {
    const support::Ions ions =
        support::make_ions(cell % 2 == 0 ? "melt" : "film", 4 + cell % 3, random);
    const Eigen::VectorXd q = ions.charges.transpose();
    const fmm::Lattice lattice(ions.cell);
    const auto tight =
        Coulomb(ions.points, {.tolerance = 1e-10, .lattice = lattice}).with_virial(q);
    const ExactVirial exact{tight.virial, q.cwiseProduct(tight.value).lpNorm<1>() / 2};
    for (const double tolerance : {1e-2, 1e-4, 1e-6}) {
      CAPTURE(cell, tolerance);
      const Coulomb coulomb(ions.points, {.tolerance = tolerance, .lattice = lattice});
      if (cell % 3 == 0) CHECK(coulomb.stats().method == Method::ewald);
      CHECK(exact.error_of(coulomb.with_virial(q)) < tolerance);
    }
  }
}

TEST_CASE("the mesh keeps the virial of molecules whose bonds are all alike", "[virial]") {
  Molecules all = support::make_molecules("salt", 12, 0.3, true);
  const Eigen::Index half = all.points.cols() / 2;
  all.charges.rightCols(half) = -all.charges.leftCols(half);
  Coulomb tight(all.points, {.tolerance = 1e-10, .lattice = all.lattice()});
  tight.exclude(all.pairs, all.scales);
  const auto result = tight.with_virial(all.q());
  const ExactVirial exact{result.virial, all.q().cwiseProduct(result.value).lpNorm<1>() / 2};
  for (const double tolerance : {2e-3, 2e-4, 2e-6}) {
    check_virial(Coulomb(all.points, {.tolerance = tolerance, .lattice = all.lattice()}), all,
                 exact, tolerance, Method::mesh);
  }
}

TEST_CASE("the virial in free space holds for every cloud", "[virial]") {
  const std::string name = GENERATE("salt", "far away", "two droplets", "binary", "flat");
  CAPTURE(name);
  const Molecules all = support::without_bonds(name == "salt" ? "salt" : "droplet", 14, false);
  Eigen::Matrix3Xd x = all.points;
  if (name == "salt") x = support::lattice(3, 14);
  if (name == "far away") x.array() += 1e8;
  if (name == "two droplets") x.leftCols(1000).array() += 1e9;
  if (name == "binary") x.col(0) = x.col(1).array() + 1e-13;
  if (name == "flat") x.row(2).setZero();
  Eigen::MatrixXd q(x.cols(), 2);
  q << all.q(), all.q().cwiseAbs() * 1e-100;
  const std::array exact{by_pairs(x, q.col(0)), by_pairs(x, q.col(1))};
  for (const double tolerance : {1e-2, 1e-5, 1e-8}) {
    CAPTURE(tolerance);
    fmm::Report report;
    const auto result =
        Coulomb(x, {.tolerance = tolerance, .leaf_size = 32}).with_virial(q, &report);
    CHECK(report.method == Method::multipole);
    for (int k = 0; k < 2; ++k) {
      CHECK(((result.virial.middleRows<3>(3 * k) - exact[k].virial) / exact[k].scale).norm() <
            tolerance);
    }
  }
}

TEST_CASE("the virial takes close excluded pairs", "[virial]") {
  Molecules all = support::make_molecules("melt", 3, 0.3, GENERATE(false, true));
  all.points.col(27) = all.points.col(0);
  const ExactVirial exact = by_strain(all);
  all.points(0, 27) += 1e-12;
  check_virial(Coulomb(all.points, {.tolerance = 1e-7, .lattice = all.lattice()}), all, exact, 1e-7,
               all.is_periodic ? Method::ewald : Method::direct);
}

TEST_CASE("other uses of the virial are refused by name", "[virial]") {
  const Molecules all = support::without_bonds("melt", 2, true);
  const Eigen::VectorXd q = all.q();
  const Coulomb coulomb(all.points);
  CHECK(coulomb.with_virial(0 * q).virial.isZero(0));
  CHECK_THROWS_WITH(coulomb.with_virial(1e200 * q),
                    ContainsSubstring("virial of right-hand side 0"));
  CHECK_THROWS_WITH(coulomb.with_virial(q.head(3)), ContainsSubstring("must be 8 x 1"));
  CHECK_THROWS_WITH(coulomb.with_virial(fmm::dipoles(all.points)), ContainsSubstring("dipoles"));
  CHECK_THROWS_WITH(coulomb.with_virial(q.cast<std::complex<double>>()),
                    ContainsSubstring("complex"));
  CHECK_THROWS_WITH(Coulomb(all.points, all.points).with_virial(q),
                    ContainsSubstring("separate targets"));
  CHECK_THROWS_WITH(
      Coulomb(all.points, {.lattice = fmm::Lattice(all.cell.leftCols(2))}).with_virial(q),
      ContainsSubstring("this one has 2"));
  CHECK_THROWS_WITH((fmm::Direct<fmm::BiotSavart, 3>(all.points).with_virial(all.points)),
                    ContainsSubstring("BiotSavart"));
}
