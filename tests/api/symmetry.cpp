// Identities that hold without a reference, and what each option changes.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/catch.hpp"
#include "support/trial.hpp"

namespace {

using namespace support;
using Eigen::Index;
using Eigen::MatrixXcd;
using Eigen::MatrixXd;

double difference(const MatrixXcd& a, const MatrixXcd& b) { return (a - b).norm() / b.norm(); }

const Subject* find_subject(const std::string& name) {
  const auto found = std::find_if(subjects().begin(), subjects().end(),
                                  [&](const Subject& s) { return s.name == name; });
  return found == subjects().end() ? nullptr : &*found;
}

}  // namespace

TEST_CASE("sums are linear, and do not depend on the order or the place of the points",
          "[property][slow]") {
  for (const Subject& subject : subjects()) {
    INFO(subject.name);
    Random random(1);
    const MatrixXd x = make_cloud("sphere", subject.dim, 800, random);
    const Request request = subject.requests[0];
    const double tolerance = subject.is_float ? 1e-3 : 1e-7;
    const auto sum = [&](const MatrixXd& points, const MatrixXcd& q) {
      return subject.plan({points}, small_leaves(tolerance), 1)->evaluate(request, {q, {}})[0];
    };
    const MatrixXcd q = draw_strengths(subject, request, "mixed", x.cols(), random).charges;
    const MatrixXcd p = draw_strengths(subject, request, "positive", x.cols(), random).charges;
    const MatrixXcd u = sum(x, q);
    CHECK(difference(sum(x, 3 * q + p), 3 * u + sum(x, p)) <= 2 * tolerance);

    std::vector<Index> order(x.cols());
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), random);
    CHECK(difference(sum(x(Eigen::all, order), q(Eigen::all, order)), u(Eigen::all, order)) <=
          2 * tolerance);
    if (!subject.is_float) CHECK(difference(sum(x.array() + 0.7, q), u) <= 2 * tolerance);
  }
}

TEST_CASE("Laplace sums are reciprocal, and do not change under rotation", "[property]") {
  for (const char* name : {"laplace-2d", "laplace-3d"}) {
    const Subject* subject = find_subject(name);
    if (subject == nullptr) SKIP(name << " is not compiled in");
    Random random(2);
    const MatrixXd x = make_cloud("plummer", subject->dim, 1200, random);
    const MatrixXd y = make_cloud("layer", subject->dim, 900, random);
    const MatrixXcd q = mixed_signs(random, 1, x.cols());
    const MatrixXcd p = mixed_signs(random, 1, y.cols());
    const auto sum = [&](const Points& points, const MatrixXcd& charges) {
      return subject->plan(points, small_leaves(1e-8), 1)->evaluate({}, {charges, {}})[0];
    };
    const MatrixXcd at_y = sum({x, y}, q);
    const MatrixXcd at_x = sum({y, x}, p);
    CHECK(std::abs(at_y.cwiseProduct(p).sum() - at_x.cwiseProduct(q).sum()) <=
          1e-8 * (at_y.norm() * p.norm() + at_x.norm() * q.norm()));
    const auto turned = [](MatrixXd points) {
      for (Index axis = 1; axis < points.rows(); ++axis) {
        for (Index i = 0; i < points.cols(); ++i) {
          const auto z = std::complex(points(0, i), points(axis, i)) * std::polar(1.0, 0.7);
          points(0, i) = z.real();
          points(axis, i) = z.imag();
        }
      }
      return points;
    };
    CHECK(difference(sum({turned(x), turned(y)}, q), at_y) <= 2e-8);
  }
}

TEST_CASE("at a given order the error is below the a priori bound, and falls with it",
          "[property]") {
  for (const char* name : {"cauchy-2d", "laplace-3d"}) {
    const Subject* subject = find_subject(name);
    if (subject == nullptr) SKIP(name << " is not compiled in");
    Random random(3);
    Trial trial(*subject, {make_cloud("uniform", subject->dim, 3000, random)}, {}, random,
                "positive");
    double last = 1;
    for (const int order : {2, 6, 10, 14}) {
      const auto result =
          trial.run({.tolerance = 0.1, .theta = 0.5, .order = order, .leaf_size = 16});
      CHECK(result.stats.order == order);
      CHECK(result.stats.error_bound == std::pow(0.5, order - 1));
      CHECK(result.error < result.stats.error_bound);
      CHECK(result.error < last / 5);
      last = result.error;
    }
  }
}

TEST_CASE("default options do not overshoot on uniform points", "[accuracy][slow]") {
  for (const char* name : {"laplace-2d", "cauchy-2d", "laplace-3d"}) {
    const Subject* subject = find_subject(name);
    if (subject == nullptr) SKIP(name << " is not compiled in");
    Random random(4);
    Trial trial(*subject, {make_cloud("uniform", subject->dim, 30000, random)}, {}, random);
    trial.samples = 400;
    for (const double tolerance : {1e-3, 1e-6, 1e-9}) {
      INFO(name << " at " << tolerance);
      const auto result = trial.run({.tolerance = tolerance});
      CHECK(result.error <= tolerance);
      CHECK(result.error >= tolerance / 30);
      CHECK(result.stats.near_pairs < 30000 * 30000 / 4);
    }
  }
}

TEST_CASE("boxes that lean towards their partners keep a margin", "[accuracy][slow]") {
  const Subject* subject = find_subject("laplace-3d");
  if (subject == nullptr) SKIP("laplace-3d is not compiled in");
  Random random(1);
  // Alternating strengths leave the least to measure the error against.
  Trial trial(*subject, {make_cloud("normal", 3, 50000, random)}, {}, random, "alternating");
  trial.samples = 400;
  const auto result = trial.run({.tolerance = 1e-12});
  CHECK(result.far_field_ran());
  CHECK(result.error <= 0.45e-12);
}

TEST_CASE("coupling within one level keeps a margin on many points", "[accuracy][slow]") {
  const Subject* subject = find_subject("laplace-3d");
  if (subject == nullptr) SKIP("laplace-3d is not compiled in");
  Random random(1);
  Trial trial(*subject, {make_cloud("uniform", 3, 120000, random)}, {}, random);
  const auto result = trial.run({.tolerance = 1e-6, .parent_coupling = false});
  CHECK(result.far_field_ran());
  CHECK(result.error <= 0.4e-6);
}
