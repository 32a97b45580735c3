// The Matérn kernels, and the same as formulas given at run time.
#include "fmm/kernels/matern.hpp"

#include <cmath>

#include "fmm/kernels/radial.hpp"
#include "support/catch.hpp"
#include "support/make_subject.hpp"
#include "support/trial.hpp"

namespace {

using namespace support;
using Catch::Matchers::ContainsSubstring;

// The derivatives of p(s) e^−s, where each takes p to p′ − p.
Formula matern_formula(int dim, double nu, double length) {
  return radial_formula(dim, [nu, kappa = std::sqrt(2.0L * nu) / length](long double r) {
    std::array<long double, 3> p{3, nu > 1 ? 3.0L : 0, nu > 2 ? 1.0L : 0};
    const long double s = kappa * r;
    long double factor = std::exp(-s) / 3;
    std::array<Exact, 4> profile;
    for (Exact& derivative : profile) {
      derivative = factor * (p[0] + s * (p[1] + s * p[2]));
      p = {p[1] - p[0], 2 * p[2] - p[1], -p[2]};
      factor *= kappa;
    }
    return profile;
  });
}

Subject matern(double nu, double length) {
  Subject subject = make_subject<3, double, values, gradients, everything>(
      "matern",
      [=](double unit) {
        return fmm::Matern{nu, length * unit};
      },
      [=](double unit) { return matern_formula(3, nu, length * unit); });
  subject.takes_huge_domains = false;  // where all values underflow
  return subject;
}

Subject from_text(const fmm::Radial& kernel, const Formula& formula) {
  return make_subject<2, double, gradients, everything>(
      "text", [kernel](double) { return kernel; }, [formula](double) { return formula; });
}

Trial trial_on(const Subject& subject, const char* cloud, int count, Request request) {
  Random random(1);
  return {subject, {make_cloud(cloud, subject.dim, count, random)}, request, random};
}

void require_refusal(const Subject& subject, Request request) {
  CHECK_THROWS_AS(trial_on(subject, "uniform", 20, request).run({}), std::range_error);
}

}  // namespace

TEST_CASE("each Matern kernel keeps its tolerance, with the derivatives that it has",
          "[matern][slow]") {
  for (const double length : {0.02, 0.3, 1e6}) {
    for (const auto& [nu, request] :
         {std::pair{0.5, values}, {1.5, gradients}, {2.5, everything}}) {
      CAPTURE(nu, length);
      const Subject subject = matern(nu, length);
      trial_on(subject, "sphere", 3000, request).require_fast_and_right(small_leaves(1e-4));
      // Third derivatives to so many digits may exhaust the orders, and then pairs are opened.
      const auto tight = trial_on(subject, "line", 3000, request).run(small_leaves(1e-11));
      CHECK(tight.error <= 1e-11);
      CHECK(tight.report.method == fmm::Method::multipole);
      CHECK(tight.report.repeats <= (request.dipoles ? 2 : 1));
    }
  }
}

TEST_CASE("even clouds take a Matern kernel's grid, and need no repeat", "[matern][slow]") {
  Random random(1);
  const Points even{make_cloud("uniform", 3, 9000, random)};
  const Points separate{lattice(3, 22), make_cloud("uniform", 3, 11000, random)};
  const auto check = [&](double nu, const Points& points, Request request, const std::string& kind,
                         double tolerance) {
    CAPTURE(nu, kind, tolerance, name_of(request));
    const Subject subject = matern(nu, 0.1);
    const auto result = Trial(subject, points, request, random, kind).run({.tolerance = tolerance});
    CHECK(result.error <= tolerance);
    CHECK(result.report.method == fmm::Method::grid);
    CHECK(result.report.repeats == 0);
  };
  for (const std::string& kind : strength_names()) {
    check(0.5, even, values, kind, 1e-6);
    check(1.5, separate, gradients, kind, 1e-6);
  }
  check(2.5, even, everything, "mixed", 1e-6);
  check(0.5, separate, everything, "mixed", 1e-6);
  check(2.5, even, values, "positive", 1e-12);

  const Subject subject = matern(1.5, 0.1);
  const Eigen::MatrixXd charges = make_strengths("mixed", 3, 9000, random);
  const Eigen::MatrixXcd sums = subject.plan(even, {}, 1)->evaluate_several(charges);
  Trial last(subject, even, values, {charges.bottomRows(1), {}});
  CHECK(last.error_of({sums.bottomRows(1)}) <= 1e-6);
}

TEST_CASE("a clump or a result of each target's own keeps a Matern kernel off the grid",
          "[matern][slow]") {
  Random random(1);
  const Subject subject = matern(1.5, 0.1);
  Points points{make_cloud("uniform", 3, 30000, random)};
  CHECK(subject.plan(points, {.per_target = true}, 1)->stats().method == fmm::Method::multipole);
  points.sources.leftCols(29000) *= 0.01;
  const auto result = Trial(subject, points, values, random).run({});
  CHECK(result.error <= 1e-6);
  CHECK(result.report.method == fmm::Method::multipole);
}

TEST_CASE("a rough Matern kernel has derivatives at targets that are not on a source", "[matern]") {
  for (const double nu : {0.5, 1.5}) {
    const Subject subject = matern(nu, 0.2);
    require_refusal(subject, nu < 1 ? gradients : everything);
    Random random(1);
    const Points points{make_cloud("uniform", 3, 200, random),
                        make_cloud("uniform", 3, 200, random)};
    Trial(subject, points, everything, random).require_right({.tolerance = 1e-13});
  }
}

TEST_CASE("a Matern kernel on a lattice is the sum of its images", "[matern]") {
  const Eigen::Matrix3Xd x{{0.1, 0.7}, {0.2, 0.5}, {0.9, 0.3}};
  const Eigen::Matrix3d cell{{1, 0.2, 0}, {0, 1.1, 0}, {0, 0, 0.9}};
  const Strengths q{Eigen::RowVector2cd(1, -0.3), {}};
  constexpr int most = 12;
  for (const double nu : {0.5, 1.5, 2.5}) {
    const Subject subject = matern(nu, 0.3);
    const Formula formula = subject.formula(1);
    Exact sum = 0;
    for (int i = 0, side = 2 * most + 1; i < 2 * side * side * side; ++i) {
      const Eigen::Vector3i image(i / 2 % side, i / 2 / side % side, i / 2 / side / side);
      const Eigen::Vector3d d =
          x.col(0) - x.col(i % 2) + cell * (image.array() - most).matrix().cast<double>();
      const Exact charge = q.charges(i % 2);
      Exact term;
      formula({d[0], d[1], d[2]}, &charge, nullptr, Output::value, &term);
      sum += term;
    }
    const auto plan = subject.plan({x}, {.tolerance = 1e-10, .lattice = fmm::Lattice(cell)}, 1);
    CHECK(std::abs(Exact(plan->evaluate(values, q)[0](0)) - sum) < 1e-10 * std::abs(sum));
  }
}

TEST_CASE("a bad parameter of a Matern kernel is refused by name", "[matern]") {
  CHECK_THROWS_WITH(matern(1, 1), ContainsSubstring("Matern::nu is 1,"));
  for (const double bad : {0.0, -1.0, 1e-300, std::nan(""), HUGE_VAL}) {
    CHECK_THROWS_WITH(matern(1.5, bad), ContainsSubstring("Matern::length"));
  }
}

TEST_CASE("a formula has the derivatives that exist where a target is on a source", "[formula]") {
  const Subject smooth = from_text({"s = sqrt(5 * r2) / 0.3; (1 + s + s^2 / 3) * exp(-s)", false},
                                   matern_formula(2, 2.5, 0.3));
  trial_on(smooth, "uniform", 2000, everything).require_fast_and_right(small_leaves(1e-6));
  const Subject cubic = from_text({"r2^1.5", false}, radial_formula(2, [](long double r) {
                                    return std::array<Exact, 4>{r * r * r, 3 * r * r, 6 * r, 6};
                                  }));
  trial_on(cubic, "uniform", 4000, gradients).require_fast_and_right({});
  require_refusal(cubic, everything);
  require_refusal(from_text({"exp(-sqrt(r2))", false}, matern_formula(2, 0.5, 1)), gradients);
  CHECK_THROWS_WITH(from_text({"1 / r"}, {}), ContainsSubstring("'r'"));
}
