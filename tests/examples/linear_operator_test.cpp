#include <fmm/fmm.hpp>
//
#include <Eigen/IterativeLinearSolvers>
#include <cmath>
#include <complex>
#include <limits>
#include <numbers>
#include <type_traits>
#include <unsupported/Eigen/IterativeSolvers>
#include <utility>

#include "support/catch.hpp"

namespace {

using Catch::Matchers::ContainsSubstring;
using Complex = std::complex<double>;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Laplace = fmm::Direct<fmm::Laplace, 2>;
using std::numbers::pi;

constexpr Index n = 24;
constexpr int both_triangles = Eigen::Lower | Eigen::Upper;

// Different numbers from 1 to 3.
VectorXd numbers(Index size, double seed) {
  VectorXd v(size);
  for (Index i = 0; i < size; ++i) v[i] = 2 + std::sin(seed * static_cast<double>(i + 1));
  return v;
}

// Points on the unit circle, which are also its normals.
Eigen::Matrix2Xd circle(Index size, double turn = 0) {
  Eigen::Matrix2Xd x(2, size);
  for (Index i = 0; i < size; ++i) {
    const double angle = turn + 2 * pi * static_cast<double>(i) / static_cast<double>(size);
    x(0, i) = std::cos(angle);
    x(1, i) = std::sin(angle);
  }
  return x;
}

// The dense matrix whose entries are entry(i, j).
template <class Entry>
auto matrix_of(Index rows, Index cols, Entry entry) {
  Eigen::MatrixX<decltype(entry(0, 0))> a(rows, cols);
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < cols; ++j) a(i, j) = entry(i, j);
  }
  return a;
}

double laplace_entry(const Eigen::Vector2d& d) {
  return d.norm() == 0 ? 0 : -std::log(d.norm()) / (2 * pi);
}

template <class Scalar>
double distance(const fmm::LinearOperator<Scalar>& a, const Eigen::MatrixX<Scalar>& dense) {
  REQUIRE(a.rows() == dense.rows());
  REQUIRE(a.cols() == dense.cols());
  const Eigen::MatrixX<Scalar> identity = Eigen::MatrixX<Scalar>::Identity(a.cols(), a.cols());
  return (a * identity - dense).norm() / dense.norm();
}

template <class Solver, class Scalar>
void check_solver(const fmm::LinearOperator<Scalar>& a, const Eigen::MatrixX<Scalar>& dense) {
  const Eigen::VectorX<Scalar> exact = numbers(a.cols(), 5).template cast<Scalar>();
  const Eigen::VectorX<Scalar> b = dense.lazyProduct(exact);
  Solver solver(a);
  solver.setTolerance(1e-13);
  const Eigen::VectorX<Scalar> x = solver.solve(b);
  CHECK(solver.info() == Eigen::Success);
  CHECK(solver.iterations() > 2);
  CHECK((x - exact).norm() < 1e-11 * exact.norm());
}

template <class Scalar>
void check_solvers(const fmm::LinearOperator<Scalar>& a, const Eigen::MatrixX<Scalar>& dense) {
  using Operator = fmm::LinearOperator<Scalar>;
  CHECK(distance(a, dense) < 1e-14);
  check_solver<Eigen::ConjugateGradient<Operator, both_triangles>>(a, dense);
  check_solver<Eigen::BiCGSTAB<Operator>>(a, dense);
  check_solver<Eigen::GMRES<Operator>>(a, dense);
}

}  // namespace

TEST_CASE("An operator is L G W + C, also with separate targets") {
  const Eigen::Matrix2Xd x = circle(n);
  const Eigen::Matrix2Xd y = 3 * circle(7, 0.1);
  const Laplace laplace(x, y);
  const auto g = [&](Index i, Index j) { return laplace_entry(y.col(i) - x.col(j)); };
  fmm::LinearOperator a(laplace);
  CHECK(distance(a, matrix_of(7, n, g)) < 1e-14);

  const VectorXd w = numbers(n, 1);
  const VectorXd l = numbers(7, 2);
  Eigen::SparseMatrix<double> c(7, n);
  c.insert(2, 20) = 5;
  c.insert(6, 0) = -1;
  a.set_weights(w.transpose()).set_left_weights(l.array()).set_correction(c);
  const auto all = [&](Index i, Index j) { return l[i] * g(i, j) * w[j] + c.coeff(i, j); };
  CHECK(distance(a, matrix_of(7, n, all)) < 1e-14);
}

TEST_CASE("CG, BiCGSTAB and GMRES solve with a real operator") {
  const Eigen::Matrix2Xd x = circle(n);
  const VectorXd w = numbers(n, 1);
  const VectorXd diagonal = 4 * numbers(n, 2);
  fmm::LinearOperator a(Laplace{x});
  a.set_weights(w).set_left_weights(w).set_correction(diagonal.asDiagonal());
  const MatrixXd dense = matrix_of(n, n, [&](Index i, Index j) {
    return i == j ? diagonal[i] : w[i] * laplace_entry(x.col(i) - x.col(j)) * w[j];
  });
  check_solvers(a, dense);
  using Operator = fmm::LinearOperator<double>;
  check_solver<Eigen::ConjugateGradient<Operator, both_triangles, Eigen::IdentityPreconditioner>>(
      a, dense);

  const Eigen::DiagonalPreconditioner<double> jacobi(a);
  const VectorXd ones = jacobi.solve(diagonal);
  CHECK((ones - VectorXd::Ones(n)).norm() < 1e-14);
}

TEST_CASE("CG, BiCGSTAB and GMRES solve with a complex operator") {
  // At whole numbers on the real axis, i G is Hermitian and its norm is below π.
  Eigen::Matrix2Xd x = Eigen::Matrix2Xd::Zero(2, n);
  for (Index i = 0; i < n; ++i) x(0, i) = static_cast<double>(i);
  const VectorXd diagonal = 4 * numbers(n, 2);
  fmm::LinearOperator a(fmm::Direct<fmm::Cauchy, 2>{x});
  static_assert(std::is_same_v<decltype(a), fmm::LinearOperator<Complex>>);
  a.set_weights(Eigen::VectorXcd::Constant(n, Complex(0, 1))).set_correction(diagonal.asDiagonal());
  check_solvers(a, matrix_of(n, n, [&](Index i, Index j) {
                  return i == j ? Complex(diagonal[i]) : Complex(0, 1 / (x(0, i) - x(0, j)));
                }));
}

TEST_CASE("An operator lays out the components of a vector kernel point after point") {
  const Eigen::Matrix2Xd x = circle(5);
  const Eigen::Matrix2Xd y = 3 * circle(3, 0.1);
  const VectorXd for_each_source = numbers(5, 1);
  const VectorXd for_each_row = numbers(6, 2);
  fmm::LinearOperator a(fmm::Direct<fmm::Stokes, 2>(x, y));
  a.set_weights(for_each_source).set_left_weights(for_each_row);
  const MatrixXd dense = matrix_of(6, 10, [&](Index i, Index j) {
    const Eigen::Vector2d d = y.col(i / 2) - x.col(j / 2);
    const double g = d[i % 2] * d[j % 2] / d.squaredNorm() - (i % 2 == j % 2) * std::log(d.norm());
    return for_each_row[i] * g / (4 * pi) * for_each_source[j / 2];
  });
  CHECK(distance(a, dense) < 1e-14);
  CHECK_THROWS_WITH(a.set_weights(for_each_row), ContainsSubstring("length 5, or"));
}

TEST_CASE("An operator made from a function sums a double layer") {
  // Between points of the unit circle, the kernel of the double layer is −1/4π.
  const Eigen::Matrix2Xd x = circle(n);
  const Laplace laplace(x);
  const VectorXd w = numbers(n, 1);
  fmm::LinearOperator<double> a(n, n, [&](const VectorXd& density) {
    return laplace(fmm::dipoles(x * density.asDiagonal()));
  });
  a.set_weights(w);
  const auto entry = [&](Index i, Index j) { return i == j ? 0 : -w[j] / (4 * pi); };
  CHECK(distance(a, matrix_of(n, n, entry)) < 1e-13);
}

TEST_CASE("An operator refers to an lvalue and owns an rvalue") {
  const VectorXd q = numbers(n, 1);
  Laplace laplace(circle(n));
  const VectorXd before = laplace(q);
  const fmm::LinearOperator refers(laplace);
  fmm::LinearOperator owns(std::move(laplace));
  laplace = Laplace(2 * circle(n));
  const fmm::LinearOperator copy(owns);
  owns = refers;
  CHECK((copy * q - before).norm() == 0);
  CHECK((refers * q - laplace(q)).norm() == 0);
  CHECK((refers * q - before).norm() > 1);
}

TEST_CASE("An operator names what is wrong, and stays as it was") {
  using Operator = fmm::LinearOperator<double>;
  Operator a(Laplace(circle(n), 3 * circle(7)));
  const VectorXd q = numbers(n, 1);
  const VectorXd before = a * q;
  VectorXd broken = q;
  broken[3] = std::numeric_limits<double>::quiet_NaN();
  Eigen::SparseMatrix<double> c(7, n);
  c.insert(2, 5) = std::numeric_limits<double>::infinity();

  CHECK_THROWS_AS(a * before, std::invalid_argument);
  CHECK_THROWS_WITH(a * before, ContainsSubstring("x is 7 x 1, but must have 24 rows"));
  CHECK_THROWS_WITH(a.set_weights(before), ContainsSubstring("weights are 7 x 1"));
  CHECK_THROWS_WITH(a.set_weights(circle(n / 2)), ContainsSubstring("weights are 2 x 12"));
  CHECK_THROWS_WITH(a.set_left_weights(q), ContainsSubstring("vector of length 7"));
  CHECK_THROWS_WITH(a.set_weights(broken), ContainsSubstring("weights[3] is not finite"));
  CHECK_THROWS_WITH(a.set_correction(q.asDiagonal()), ContainsSubstring("must be 7 x 24"));
  CHECK_THROWS_WITH(a.set_correction(c), ContainsSubstring("correction(2, 5) is not finite"));
  CHECK_THROWS_WITH(Eigen::GMRES<Operator>(a), ContainsSubstring("must be square"));
  CHECK((a * q - before).norm() == 0);

  const auto same = [](const VectorXd& x) { return x; };
  CHECK_THROWS_WITH(Operator(3, n, same) * q, ContainsSubstring("gave 24 values"));
  CHECK_THROWS_WITH(Operator(-1, n, same), ContainsSubstring("negative"));
  CHECK_THROWS_WITH(Operator(n, n, nullptr), ContainsSubstring("sum is empty"));
  CHECK((Operator(0, 0, same).set_weights(VectorXd()) * VectorXd()).size() == 0);
}
