// The biharmonic kernel, and the splines that it sums.
#include <Eigen/LU>
#include <cmath>
#include <numbers>

#include "physics/far_field.hpp"
#include "support/make_subject.hpp"

namespace {

using namespace support;

template <int Dim>
std::array<Exact, 4> spline_profile(long double r) {
  constexpr long double unit = std::numbers::inv_pi_v<long double> / 8;
  if (Dim == 3) return {-unit * r, -unit, 0, 0};
  const long double logarithm = std::log(r);
  return {unit * r * r * logarithm, unit * r * (2 * logarithm + 1), unit * (2 * logarithm + 3),
          unit * 2 / r};
}

template <int Dim, Request... Requests>
Subject splines() {
  return make_subject<Dim, double, Requests...>(
      "biharmonic", [](double) { return fmm::Biharmonic{}; },
      [](double) { return radial_formula(Dim, spline_profile<Dim>); });
}

const bool registered_splines = register_subject(splines<2, values, everything>());

// The weights of the spline, with a linear part, that takes the values of a smooth function at x.
template <int Dim>
Eigen::MatrixXcd fitted_weights(const Eigen::MatrixXd& x) {
  const Eigen::Index n = x.cols();
  Eigen::MatrixXd system = Eigen::MatrixXd::Zero(n + Dim + 1, n + Dim + 1);
  Eigen::VectorXd data = Eigen::VectorXd::Zero(n + Dim + 1);
  for (Eigen::Index i = 0; i < n; ++i) {
    for (Eigen::Index j = 0; j < i; ++j) {
      const double r = (x.col(i) - x.col(j)).norm();
      system(i, j) = system(j, i) = Dim == 2 ? r * r * std::log(r) : -r;
    }
    for (int a = 0; a <= Dim; ++a) system(i, n + a) = system(n + a, i) = a < Dim ? x(a, i) : 1;
    data[i] = std::sin(9 * x(0, i)) * std::cos(7 * x(1, i));
  }
  const Eigen::VectorXd weights = system.partialPivLu().solve(data);
  return weights.head(n).transpose().cast<std::complex<double>>();
}

template <int Dim>
void require_fit(const Subject& subject) {
  Random random(1);
  const Points points{make_cloud("uniform", Dim, 1000, random),
                      make_cloud("uniform", Dim, 12000, random)};
  Trial trial(subject, points, values,
              {fitted_weights<Dim>(points.sources), Eigen::MatrixXcd(0, 1000)});
  for (const double tolerance : {1e-3, 1e-6, 1e-9}) {
    trial.require_fast_and_right(Dim == 2 ? fmm::Options{.tolerance = tolerance}
                                          : small_leaves(tolerance));
  }
}

}  // namespace

TEST_CASE("each source and output of the biharmonic kernel keeps the tolerance",
          "[biharmonic][slow]") {
  require_each_request(splines<3, values, everything>());
}

TEST_CASE("a fitted spline keeps the tolerance, though its weights cancel", "[biharmonic][slow]") {
  require_fit<2>(splines<2, values, everything>());
  require_fit<3>(splines<3, values, everything>());
}

TEST_CASE("the Laplacian of a biharmonic sum is minus the Laplace sum", "[biharmonic]") {
  const Eigen::Matrix3Xd x = lattice(3, 22);
  const Eigen::VectorXd q = (5 * x.row(0)).array().sin();
  const fmm::Evaluator<fmm::Biharmonic, 3> biharmonic(x, {.leaf_size = 256});
  const auto strengths = fmm::charges_and_dipoles(q, x);
  const auto result = biharmonic.with_hessian(strengths);
  const Eigen::VectorXd potential = fmm::direct(fmm::Laplace{}, x, strengths);
  const auto& h = result.hessian;
  CHECK(has_far_field(biharmonic.stats()));
  CHECK((h.row(0) + h.row(4) + h.row(8) + potential.transpose()).norm() < 1e-6 * h.norm());
}

TEST_CASE("the biharmonic gradient alone is that which comes with the values", "[biharmonic]") {
  const Eigen::Matrix2Xd x = lattice(2, 70);
  const Eigen::VectorXd q = (5 * x.row(0)).array().sin();
  const fmm::Evaluator<fmm::Biharmonic, 2> biharmonic(x, {.tolerance = 1e-9});
  const Eigen::Matrix2Xd exact = fmm::Direct<fmm::Biharmonic, 2>(x).with_gradient(q).gradient;
  CHECK(has_far_field(biharmonic.stats()));
  CHECK((biharmonic.gradient(q) - exact).norm() < 1e-9 * exact.norm());
}
