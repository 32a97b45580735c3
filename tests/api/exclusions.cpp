// Excluded pairs, against sums in long double that know nothing of the library.
#include <cmath>
#include <limits>
#include <stdexcept>
#include <string>

#include "api/molecules.hpp"
#include "fmm/fmm.hpp"
#include "support/catch.hpp"

namespace {

using Catch::Matchers::ContainsSubstring;
using fmm::Method;
using support::error_of_outputs;
using support::exact_outputs;
using support::make_molecules;
using support::Molecules;
using Coulomb = fmm::Evaluator<fmm::Laplace, 3>;

Coulomb with_exclusions(const Molecules& all, fmm::Options options) {
  options.lattice = all.lattice();
  Coulomb coulomb(all.points, options);
  coulomb.exclude(all.pairs, all.scales);
  return coulomb;
}

void check_sum(const Molecules& all, const fmm::Options& options, Method method,
               const Eigen::Matrix4Xd& exact, Eigen::Index stride) {
  CAPTURE(options.tolerance, options.leaf_size.has_value());
  fmm::Report report;
  const auto result = with_exclusions(all, options).with_gradient(all.q(), &report);
  CHECK(report.method == method);
  CHECK(report.repeats <= (method == Method::mesh ? 1 : 0));  // a crystal may surprise its model
  CHECK(report.error < options.tolerance);
  CHECK(error_of_outputs(result, exact, stride) < options.tolerance);
}

}  // namespace

TEST_CASE("the tolerance is relative to what exclusions leave", "[exclusions]") {
  const std::string kind = GENERATE("melt", "salt", "film", "droplet");
  const double bond = kind == "melt" || kind == "film" ? 0.01 : 0.3;
  CAPTURE(kind, bond);
  constexpr Eigen::Index stride = 89;
  Molecules all = make_molecules(kind, 13, bond, false);
  Eigen::Matrix4Xd exact = exact_outputs(all, stride);
  for (const double tolerance : {1e-3, 1e-6})
    check_sum(all, {.tolerance = tolerance, .leaf_size = 32}, Method::multipole, exact, stride);

  all.is_periodic = true;
  exact = exact_outputs(all, stride);
  for (const double tolerance : {1e-3, 1e-5, 1e-9})
    check_sum(all, {.tolerance = tolerance}, Method::mesh, exact, stride);
  check_sum(all, {.tolerance = 1e-5, .leaf_size = 64}, Method::multipole, exact, stride);
}

TEST_CASE("small and direct sums leave pairs out", "[exclusions]") {
  const bool is_periodic = GENERATE(false, true);
  Molecules all = make_molecules("melt", 3, 0.3, is_periodic);
  // Molecules need not be whole, and a pair may come again, or reversed.
  if (is_periodic) all.points.col(3).head<3>() += all.cell * Eigen::Vector3d(3, -1, 2);
  all.add_pair(all.pairs(1, 0), all.pairs(0, 0), 0);
  all.add_pair(7, 7, 0);
  all.add_pair(9, 20, -2);
  const Eigen::Matrix4Xd exact = exact_outputs(all);
  check_sum(all, {.tolerance = 1e-11}, is_periodic ? Method::ewald : Method::direct, exact, 1);

  fmm::Direct<fmm::Laplace, 3> direct(all.points, {.lattice = all.lattice()});
  direct.exclude(all.pairs, all.scales);
  CHECK(error_of_outputs(direct.with_gradient(all.q()), exact) < 1e-13);

  Coulomb two(all.points.leftCols(2));
  two.exclude(Eigen::Vector2i(0, 1));
  CHECK(two.with_gradient(Eigen::Vector2d(1, 1)).gradient.isZero(0));
}

TEST_CASE("excluded pairs lose no digits, however close", "[exclusions]") {
  const double gap = GENERATE(0.0, 1e-5, 1e-9, 1e-14);
  const Eigen::Index close = GENERATE(3, 1000);
  CAPTURE(gap, close);
  Molecules all = make_molecules("melt", 10, 0.3, false);
  all.points.middleCols(1000, close) = all.points.leftCols(close).array() + gap;
  constexpr Eigen::Index stride = 8;
  const Eigen::Matrix4Xd exact = exact_outputs(all, stride);
  check_sum(all, {.tolerance = 1e-6, .leaf_size = 32}, Method::multipole, exact, stride);
  const Coulomb of_order = with_exclusions(all, {.order = 20, .leaf_size = 32});
  CHECK(error_of_outputs(of_order.with_gradient(all.q()), exact, stride) < 1e-6);

  // On the lattice, a gap of 0 stands for the tiny ones: Ewald's sum then adds no excluded term.
  if (gap > 1e-12) return;
  all.is_periodic = true;
  Molecules joined = all;
  joined.points.middleCols(1000, close) = all.points.leftCols(close);
  const Eigen::Matrix4Xd on_lattice = exact_outputs(joined, 10 * stride);
  check_sum(all, {.tolerance = 1e-6}, Method::mesh, on_lattice, 10 * stride);
  check_sum(all, {.tolerance = 1e-6, .leaf_size = 64}, Method::multipole, on_lattice, 10 * stride);
}

TEST_CASE("a close pair across a face of the cell loses no digits", "[exclusions]") {
  Molecules all = make_molecules("melt", 8, 0.3, true);
  all.cell.setIdentity();
  for (const int i : {16, 32})
    all.points.col(i).head<3>() = all.points.col(512 + i).head<3>() =
        Eigen::Vector3d(i / 32.0, 0.1, 0.2);
  const Eigen::Matrix4Xd exact = exact_outputs(all, 16);
  // The library cuts the cell a little below 0 or below ½.
  for (const int i : {16, 32}) all.points(0, 512 + i) -= 2e-7;
  check_sum(all, {.tolerance = 1e-4, .leaf_size = 32}, Method::multipole, exact, 16);
  const auto result = with_exclusions(all, {.tolerance = 1e-4}).with_gradient(all.q());
  CHECK(error_of_outputs(result, exact, 16) < 1e-4);
}

TEST_CASE("both ends of a pair take the same of two equally near images", "[exclusions]") {
  Eigen::Matrix3Xd x = Eigen::Matrix3Xd::Zero(3, 2);
  x.col(1).setConstant(0.5);
  Coulomb crystal(x, {.tolerance = 1e-10, .lattice = fmm::Lattice(Eigen::Matrix3d::Identity())});
  crystal.exclude(Eigen::Vector2i(0, 1));
  const Eigen::Vector2d q(1, -1);
  const auto result = crystal.with_gradient(q);
  CHECK(result.gradient.col(0).norm() == Approx(1 / (3 * std::numbers::pi)));
  CHECK((result.gradient * q).norm() < 1e-9);
  CHECK(crystal.estimate_error(q, result) < 1e-9);
}

TEST_CASE("exclusions serve every source and output, at separate targets", "[exclusions]") {
  support::Random random(2);
  constexpr int count = 3000;
  const Eigen::Matrix3Xd x = support::make_cloud("uniform", 3, count, random);
  const Eigen::Matrix3Xd y =
      x.leftCols(count - 3) + 1e-3 * support::mixed_signs(random, 3, count - 3);
  const Eigen::MatrixXd q = support::mixed_signs(random, count, 9);
  const Eigen::MatrixXd v = 1e-2 * support::mixed_signs(random, 27, count);
  Eigen::Matrix<long, 2, Eigen::Dynamic> pairs(2, y.cols());
  for (long i = 0; i < y.cols(); ++i) pairs.col(i).setConstant(i);
  Coulomb coulomb(x, y, {.tolerance = 1e-5, .leaf_size = 32});
  coulomb.exclude(pairs);
  fmm::Report report;
  const auto result = coulomb.with_hessian(fmm::charges_and_dipoles(q, v), &report);
  CHECK(report.method == Method::multipole);
  CHECK(coulomb.estimate_error(fmm::charges_and_dipoles(q, v), result) < 1e-5);

  double errors = 0, squares = 0;
  for (int i = 0; i < y.cols(); i += 107) {
    Eigen::MatrixXd others = q, other_dipoles = v;
    others.row(i).setZero();
    other_dipoles.col(i).setZero();
    const auto exact = fmm::Direct<fmm::Laplace, 3>(x, y.col(i))
                           .with_hessian(fmm::charges_and_dipoles(others, other_dipoles));
    CHECK((result.value.row(i) - exact.value).norm() < 1e-4 * exact.value.norm());
    errors += (result.hessian.col(i) - exact.hessian).squaredNorm();
    squares += exact.hessian.squaredNorm();
  }
  CHECK(std::sqrt(errors / squares) < 1e-5);
}

TEST_CASE("a list lasts through copies and new points, in float too", "[exclusions]") {
  Molecules all = make_molecules("melt", 10, 0.01, false);
  const Eigen::Matrix3Xf x = all.points.cast<float>();
  const Eigen::VectorXf q = all.q().cast<float>();
  all.points = x.cast<double>();
  all.charges = q.cast<double>().transpose();
  fmm::Evaluator<fmm::Laplace, 3, float> coulomb(2 * x, {.tolerance = 1e-5, .leaf_size = 32});
  const auto plain = coulomb.with_gradient(q);
  coulomb.exclude(all.pairs, all.scales);
  auto copy = coulomb;
  coulomb.exclude(Eigen::Matrix2Xi());
  CHECK(coulomb.with_gradient(q).value.isApprox(plain.value, 2e-5F));
  coulomb.update_points(x.leftCols(5));

  CHECK_THROWS_WITH(copy.update_points(x.leftCols(5)), ContainsSubstring("excluded pairs"));
  for (const bool is_periodic : {true, false}) {
    all.is_periodic = is_periodic;
    copy.update_points(x, all.lattice());
    const auto result = copy.with_gradient(q);
    CHECK(error_of_outputs(result, exact_outputs(all, 50), 50) < 1e-5);
    CHECK(copy.estimate_error(q, result) < 1e-5);
  }

  // With separate targets, a pair counts one way only.
  const Eigen::VectorXf both_ways = copy(q);
  copy.update_points(x, x);
  const Eigen::VectorXf one_way = copy(q);
  CHECK(one_way[2] == Approx(both_ways[2]).epsilon(1e-3));
  CHECK(one_way[1002] == Approx(2 * plain.value[1002]).epsilon(1e-3));
}

TEST_CASE("bad pairs are named, and leave the old list", "[exclusions]") {
  const Molecules all = make_molecules("melt", 2, 0.3, false);
  Coulomb coulomb = with_exclusions(all, {});
  const Eigen::VectorXd before = coulomb(all.q());
  Eigen::Matrix2i pairs{{1, 4}, {4, 16}};
  CHECK_THROWS_WITH(coulomb.exclude(pairs), ContainsSubstring("pair 1 has the source index 16"));
  pairs(0, 0) = -1;
  CHECK_THROWS_WITH(coulomb.exclude(pairs), ContainsSubstring("pair 0 has the target index -1"));
  pairs << 1, 4, 4, 1;
  CHECK_THROWS_WITH(coulomb.exclude(pairs, Eigen::Vector2d(0, 0.5)),
                    ContainsSubstring("the pair (1, 4) has two scales, 0 and 0.5"));
  CHECK_THROWS_WITH(coulomb.exclude(pairs, Eigen::Vector3d::Zero()),
                    ContainsSubstring("2 factors"));
  CHECK_THROWS_WITH(coulomb.exclude(pairs, Eigen::Vector2d(0, std::nan(""))),
                    ContainsSubstring("the scale of pair 1"));
  CHECK_THROWS_WITH(coulomb.exclude(all.pairs.transpose()), ContainsSubstring("its transpose"));
  CHECK(coulomb(all.q()) == before);

  fmm::Direct<fmm::BiotSavart, 3> vortices(all.points);
  CHECK_THROWS_WITH(vortices.exclude(pairs), ContainsSubstring("BiotSavart"));
}
