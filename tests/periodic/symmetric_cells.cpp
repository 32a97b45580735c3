// Crystals, whose symmetry makes whole degrees of a series vanish, and points that are twins on
// the lattice. A `leaf_size` keeps the sums on the tree.

#include <Eigen/LU>
#include <cmath>
#include <complex>
#include <numbers>
#include <optional>
#include <vector>

#include "periodic/periodic_sum.hpp"

namespace {

using namespace support;
using Eigen::Index;
using Eigen::MatrixXd;

constexpr Request forces{.output = Output::gradient, .skips_value = true};

// The gradient of Laplace's sum in the plane for unit charges, by Ewald's sum in long double.
Eigen::MatrixXcd plane_forces(const Eigen::Matrix2d& given, const MatrixXd& points) {
  using Vector = Eigen::Matrix<long double, 2, 1>;
  constexpr long double pi = std::numbers::pi_v<long double>;
  const Eigen::Matrix<long double, 2, 2> cell = given.cast<long double>(), inverse = cell.inverse();
  const Eigen::Matrix<long double, 2, Eigen::Dynamic> x = points.cast<long double>();
  const long double alpha = 6.5L * 2 * inverse.rowwise().norm().maxCoeff();  // one image is near
  Eigen::Matrix<long double, 2, Eigen::Dynamic> sums = 0 * x;
  for (Index pair = 0; pair < x.cols() * x.cols(); ++pair) {
    Vector d = x.col(pair / x.cols()) - x.col(pair % x.cols());
    d -= cell * (inverse * d).array().round().matrix();
    const long double square = d.squaredNorm();
    if (square > 0)
      sums.col(pair / x.cols()) -= d * std::exp(-alpha * alpha * square) / (2 * pi * square);
  }
  const int most = static_cast<int>(6.5L * alpha * cell.colwise().norm().maxCoeff() / pi) + 1;
  for (int a = -most; a <= most; ++a) {
    for (int b = a > 0 ? 0 : 1; b <= most; ++b) {
      const Vector k = 2 * pi * inverse.transpose() * Vector(a, b);
      const long double size = 2 * std::exp(-k.squaredNorm() / (4 * alpha * alpha)) /
                               k.squaredNorm() / std::abs(cell.determinant());
      std::vector<std::complex<long double>> waves;
      std::complex<long double> factor = 0;
      for (const auto point : x.colwise())
        factor += std::conj(waves.emplace_back(std::polar(1.0L, k.dot(point))));
      for (Index i = 0; i < x.cols(); ++i) sums.col(i) -= k * size * (factor * waves[i]).imag();
    }
  }
  return sums.cast<double>();
}

// At every half decade, since misses come and go with the tolerance.
void require_each_tolerance(const Subject& subject, const MatrixXd& cell, const MatrixXd& points,
                            const Request& request, const Eigen::MatrixXcd& charges,
                            const Eigen::MatrixXcd& exact) {
  for (const std::optional<int> leaf_size : {std::optional<int>(), std::optional(32)}) {
    for (int half_decades = 4; half_decades <= 20; ++half_decades) {
      const double tolerance = std::pow(10, -half_decades / 2.0);
      INFO("tolerance " << tolerance << ", leaf_size " << leaf_size.value_or(0));
      fmm::Report report;
      const auto planned = subject.plan(
          {points}, {.tolerance = tolerance, .leaf_size = leaf_size, .lattice = fmm::Lattice(cell)},
          1);
      const double error =
          difference_of(planned->evaluate(request, {charges, {}}, &report), {exact});
      CHECK(error <= tolerance);
      CHECK(report.repeats <= 1);
      if (!leaf_size) continue;
      CHECK(report.method == fmm::Method::multipole);
      CHECK(error <= std::max(3 * report.error, tolerance / 30));
    }
  }
}

}  // namespace

TEST_CASE("the cubic cell of rock salt keeps every tolerance", "[periodic][slow]") {
  const Subject* laplace = find_subject("laplace-3d");
  if (laplace == nullptr) SKIP("its kernel is not in this build");
  const MatrixXd ions = lattice(3, 2);
  const Eigen::RowVectorXd q = (std::numbers::pi * ions.colwise().sum().array()).cos();
  require_each_tolerance(*laplace, 2 * Eigen::Matrix3d::Identity(), ions, {}, q,
                         -1.747564594633182 / (4 * std::numbers::pi) * q);
}

TEST_CASE("shaken hexagonal and square crystals keep every tolerance", "[periodic][slow]") {
  const Subject* laplace = find_subject("laplace-2d");
  if (laplace == nullptr) SKIP("its kernel is not in this build");
  Random random(1);
  for (const Eigen::Matrix2d& primitive :
       {Eigen::Matrix2d{{1, 0.5}, {0, std::sqrt(0.75)}}, Eigen::Matrix2d{{1, 0}, {0, 1}}}) {
    for (const int side : {2, 10}) {
      INFO(side << " sites a side");
      const MatrixXd points =
          primitive * ((side - 1) * lattice(2, side)) + 1e-3 * mixed_signs(random, 2, side * side);
      require_each_tolerance(*laplace, side * primitive, points, forces,
                             MatrixXd::Ones(1, side * side),
                             plane_forces(side * primitive, points));
    }
  }
}

TEST_CASE("a large perfect crystal is not refused for its rounding", "[periodic][slow]") {
  const Subject* laplace = find_subject("laplace-2d");
  if (laplace == nullptr) SKIP("its kernel is not in this build");
  constexpr int side = 150;
  const Points points{lattice(2, side) * (side - 1) / side};
  const Strengths ones{MatrixXd::Ones(1, side * side), {}};
  // Each has the potential of one charge in its own cell of side a: −log(2π η(i)² / a) / 2π.
  const double eta = std::tgamma(0.25) / (2 * std::pow(std::numbers::pi, 0.75));
  const double exact = -std::log(2 * std::numbers::pi * side * eta * eta) / (2 * std::numbers::pi);
  for (const int threads : {1, 2}) {
    fmm::Report report;
    const fmm::Options options{.tolerance = 1e-10,
                               .threads = threads,
                               .lattice = fmm::Lattice(Eigen::Matrix2d::Identity())};
    const Outputs sums =
        laplace->plan(points, options, 1)->evaluate({.output = Output::gradient}, ones, &report);
    CHECK(report.method == fmm::Method::multipole);
    CHECK(report.repeats <= 1);
    // A is above N for both outputs, within the cell and its near images.
    CHECK((sums[0].array() - exact).matrix().norm() / side <= 1e-10 * std::abs(exact));
    CHECK(sums[1].norm() / side <= 1e-15 * side * side);
  }
}

TEST_CASE("targets that the caller has wrapped are their sources", "[periodic]") {
  for_each_subject([](const Subject& subject, Random& random) {
    if (!subject.singular || !repeats(subject, subject.dim)) return;
    INFO(subject.name);
    const MatrixXd cell = 0.7 * skewed_cell(subject.dim, subject.dim);
    const MatrixXd sources = 3 * mixed_signs(random, subject.dim, 60);
    const MatrixXd fractions = cell.inverse() * sources;
    const MatrixXd wrapped = cell * (fractions.array() - fractions.array().floor()).matrix();
    const Request request = subject.requests.front();
    const Strengths q = draw_strengths(subject, request, "mixed", 60, random);
    const auto sum = [&](const Points& points, const Strengths& strengths) {
      return periodic_sum(subject, points, cell, request, strengths, {.tolerance = 1e-5}, false);
    };
    const Outputs plain = sum({sources}, q);
    const double allowed = subject.is_float ? 1e-3 : 2e-5;  // float has rounded the wrapped points
    CHECK(difference_of(sum({sources, wrapped}, q), plain) <= allowed);

    // Each ion is listed in two cells, with half of its charge.
    MatrixXd twice(subject.dim, 120);
    twice << wrapped, wrapped.colwise() + cell.col(0);
    CHECK(difference_of(sum({twice, sources}, {q.charges.replicate(1, 2) / 2, {}}), plain) <=
          allowed);
  });
}
