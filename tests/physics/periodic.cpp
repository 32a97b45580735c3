// The public classes on a lattice: Ewald's sum, changing cells, and formulas.
#include <array>
#include <cmath>
#include <numbers>

#include "fmm/fmm.hpp"
#include "periodic/periodic_sum.hpp"

namespace {

using namespace support;
using Catch::Matchers::ContainsSubstring;
using Eigen::MatrixXd;
using Eigen::VectorXd;

template <class Result>
double relative(const Result& found, const Result& exact) {
  return (found - exact).norm() / exact.norm();
}

// (r² + c²)^−power
struct Bump {
  double c, power;
  bool singular = false;

  template <class T>
  T radial(T r2) const {
    using std::pow;
    return pow(r2 + c * c, -power);
  }
};

}  // namespace

TEST_CASE("the direct sum on a lattice has the known constants", "[periodic]") {
  const MatrixXd pair{{0, 1}, {0, 0}, {0, 0}};
  const auto first = [&](const MatrixXd& cell, double second_charge) {
    const fmm::Direct<fmm::Laplace, 3> ewald(pair, {.lattice = fmm::Lattice(cell)});
    return 4 * std::numbers::pi * ewald(VectorXd{{1, second_charge}})[0];
  };
  const auto near = [](double constant) { return Catch::Matchers::WithinAbs(constant, 1e-12); };
  CHECK_THAT(first(MatrixXd::Ones(3, 3) - MatrixXd::Identity(3, 3), -1), near(-1.747564594633182));
  CHECK_THAT(first(MatrixXd::Identity(3, 3), 0), near(-2.837297479480620));
  CHECK_THAT(first(MatrixXd{{1, 1}, {1, -1}, {0, 0}}, -1), near(-1.615542626712825));
  CHECK_THAT(first(MatrixXd{{2.0}, {0.0}, {0.0}}, -1), near(-2 * std::numbers::ln2));
}

TEST_CASE("a charged row and a charged plane have the documented constants", "[periodic]") {
  const MatrixXd origin = MatrixXd::Zero(3, 1);
  const MatrixXd above = MatrixXd{{0.3}, {0.1}, {40.0}};
  const auto potential = [&](const MatrixXd& cell) {
    const fmm::Options options{.tolerance = 1e-11, .lattice = fmm::Lattice(cell)};
    return fmm::Evaluator<fmm::Laplace, 3>(origin, above, options)(VectorXd::Ones(1).eval())[0];
  };
  CHECK_THAT(
      potential(MatrixXd{{3.0}, {0.0}, {0.0}}),
      Catch::Matchers::WithinRel(-std::log(std::hypot(0.1, 40)) / (6 * std::numbers::pi), 1e-11));
  CHECK_THAT(potential(3 * MatrixXd::Identity(3, 2)),
             Catch::Matchers::WithinRel(-40.0 / 18, 1e-11));
}

TEST_CASE("the fast sum on a lattice agrees with the direct one", "[periodic][slow]") {
  Random random(1);
  for (int periods = 1; periods <= 3; ++periods) {
    INFO(periods << " vector(s)");
    const fmm::Options options{.tolerance = 1e-9, .lattice = fmm::Lattice(skewed_cell(3, periods))};
    const Eigen::Matrix3Xd x = 2 * mixed_signs(random, 3, 1000);
    const Eigen::Matrix3Xd y = 3 * mixed_signs(random, 3, 150);
    const Eigen::Matrix3Xd g = mixed_signs(random, 3, 1000);
    const fmm::Elasticity solid{0.3};
    const fmm::Evaluator<fmm::Elasticity, 3> fast(solid, x, y, options);
    const auto [value, gradient] = fast.with_gradient(fmm::stresslets(g, x));
    const auto exact =
        fmm::Direct<fmm::Elasticity, 3>(solid, x, y, options).with_gradient(fmm::stresslets(g, x));
    CHECK(has_far_field(fast.stats()));
    CHECK(relative(value, exact.value) <= 1e-9);
    CHECK(relative(gradient, exact.gradient) <= 1e-9);
  }
}

TEST_CASE("rotlets and stresses on a lattice are those of the supercell", "[periodic][slow]") {
  Random random(1);
  const Eigen::Matrix2Xd x = dyadic_cloud(2, 300, random);
  const Eigen::Matrix2Xd f = mixed_signs(random, 2, 300);
  const VectorXd t = mixed_signs(random, 300, 1);
  for (int periods = 1; periods <= 2; ++periods) {
    MatrixXd cell = skewed_cell(2, periods);
    Eigen::Matrix2Xd both(2, 600);
    both << x, x.colwise() + cell.col(0);
    const fmm::Evaluator<fmm::Stokes, 2> fast(x,
                                              {.tolerance = 1e-9, .lattice = fmm::Lattice(cell)});
    cell.col(0) *= 2;
    const fmm::Direct<fmm::Stokes, 2> ewald(both, x, {.lattice = fmm::Lattice(cell)});
    const Eigen::Matrix2Xd forces = f.replicate(1, 2);
    const VectorXd torques = t.replicate(2, 1);
    CHECK(has_far_field(fast.stats()));
    CHECK(relative(fast.stress(fmm::stokeslets_and_rotlets(f, t)),
                   ewald.stress(fmm::stokeslets_and_rotlets(forces, torques))) <= 1e-9);
  }
}

TEST_CASE("update_points changes the cell, or keeps it", "[periodic][slow]") {
  Random random(1);
  const Eigen::Matrix3Xf x = dyadic_cloud(3, 500, random).cast<float>();
  const Eigen::VectorXf q = mixed_signs(random, 500, 1).cast<float>();
  using Laplace = fmm::Evaluator<fmm::Laplace, 3, float>;
  const auto anew = [&](const fmm::Lattice& lattice) {
    return Laplace(x, {.tolerance = 1e-4, .lattice = lattice})(q);
  };
  const fmm::Lattice cube(MatrixXd::Identity(3, 3));
  const fmm::Lattice slab(skewed_cell(3, 2));

  Laplace laplace(x, {.tolerance = 1e-4});
  for (const fmm::Lattice& lattice : {cube, slab, fmm::Lattice(), cube}) {
    laplace.update_points(x, lattice);
    CHECK(laplace(q) == anew(lattice));
  }
  CHECK_THROWS_WITH(laplace.update_points(x, fmm::Lattice(MatrixXd::Ones(3, 2))),
                    ContainsSubstring("dependent"));
  laplace.update_points(x);
  const Laplace copy = laplace;
  CHECK(copy(q) == anew(cube));
  CHECK(copy.estimate_error(q, anew(cube)) <= 1e-4);
  CHECK(copy.estimate_error(q, anew(slab)) > 1e-2);
}

TEST_CASE("a formula is summed where its images allow", "[periodic][slow]") {
  Random random(1);
  const MatrixXd cell = skewed_cell(2, 2);
  const Eigen::Matrix2Xd x = mixed_signs(random, 2, 30);
  const VectorXd q = mixed_signs(random, 30, 1);
  const fmm::Options options{.tolerance = 1e-7, .lattice = fmm::Lattice(cell)};
  const Bump bump{0.3, 3};
  VectorXd plain(30);
  for (int i = 0; i < 30; ++i) {
    long double sum = 0;
    for (int k = 0; k < 30 * 161 * 161; ++k) {
      const int site = k / 30;
      const Eigen::Vector2d steps(site % 161 - 80, std::floor(site / 161.0) - 80);
      const long double square =
          (x.col(i) - x.col(k % 30) + Eigen::Matrix2d(cell) * steps).squaredNorm() + 0.09L;
      sum += q[k % 30] / (square * square * square);
    }
    plain[i] = static_cast<double>(sum);
  }
  CHECK(relative(fmm::Evaluator<Bump, 2>(bump, x, options)(q), plain) <= 1e-7);
  CHECK(relative(fmm::Direct<Bump, 2>(bump, x, options)(q), plain) <= 1e-7);
  CHECK_THROWS_WITH((fmm::Evaluator<Bump, 2>({0.3, 0.5}, x, options)),
                    ContainsSubstring("Bump") && ContainsSubstring("falls too slowly"));
}
