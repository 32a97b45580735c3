// Results of many sizes: the large ones must not excuse the small. Every target is compared.

#include <algorithm>
#include <cmath>
#include <string>

#include "periodic/periodic_sum.hpp"
#include "support/catch.hpp"
#include "support/scene.hpp"

namespace {

using namespace support;
using Eigen::Index;

constexpr Request forces{.output = Output::gradient, .skips_value = true};

bool falls_as_a_power(const Subject& subject) {
  return Reference(subject, {}, {}, {}, 1).falls_off_as_a_power();
}

}  // namespace

TEST_CASE("every star of a cluster gets its force", "[stars][slow]") {
  const Subject* laplace = find_subject("laplace-3d");
  if (laplace == nullptr) SKIP("its kernel is not in this build");
  Random random(1);
  for (const auto& [cloud, masses] :
       {std::pair("binaries", "positive"), std::pair("halos", "black-hole")}) {
    INFO(cloud);
    Trial trial(*laplace, {make_cloud(cloud, 3, 5000, random)}, forces, random, masses);
    trial.samples = 5000;
    for (const double tolerance : {1e-2, 1e-4, 1e-6}) {
      trial.require_fast_and_right({.tolerance = tolerance});
      trial.require_right_at_each_target({.tolerance = tolerance});
    }
  }
}

TEST_CASE("each target keeps its own tolerance, for every power", "[stars][slow][thorough]") {
  for_each_subject([](const Subject& subject, Random& random) {
    if (!falls_as_a_power(subject)) return;
    for (const std::string cloud : {"logradial", "binaries"}) {
      INFO(cloud);
      const bool is_first = cloud == "logradial";
      if (is_first && subject.name.starts_with("odd"))
        continue;  // it sums its wide leaves directly
      Trial trial(subject, {make_cloud(cloud, subject.dim, subject.dim == 2 ? 700 : 1200, random)},
                  subject.requests[is_first ? 0 : subject.requests.size() / 2], random,
                  is_first ? "mixed" : "positive");
      for (const double tolerance : {1e-2, subject.usual_tolerance()}) {
        trial.require_right_at_each_target(small_leaves(tolerance));
      }
    }
  });
}

TEST_CASE("each target keeps its own tolerance on a lattice", "[stars][periodic][slow]") {
  for_each_subject([](const Subject& subject, Random& random) {
    if (subject.is_float ||
        !(subject.name.starts_with("laplace") || subject.name.starts_with("cauchy")))
      return;
    INFO(subject.name);
    const Points points{make_cloud("halos", subject.dim, 3000, random)};
    const Request request = subject.requests[1];
    const Strengths masses = draw_strengths(subject, request, "positive", 3000, random);
    const auto forces_with = [&](const fmm::Options& options) {
      return periodic_sum(subject, points, skewed_cell(subject.dim, subject.dim), request, masses,
                          options)
          .back();
    };
    const Eigen::MatrixXcd exact = forces_with({.tolerance = 1e-12});
    const Eigen::MatrixXcd found = forces_with({.tolerance = 1e-3, .per_target = true});
    const Eigen::ArrayXd errors =
        (found - exact).colwise().norm().array() / exact.colwise().norm().array();
    CHECK((errors > 1e-3).count() <= 30);
    CHECK(errors.maxCoeff() <= 1e-2);
  });
}

TEST_CASE("close pairs do not excuse the other results of a damped kernel", "[stars][slow]") {
  const Subject* yukawa = find_subject("yukawa-3d");
  if (yukawa == nullptr) SKIP("its kernel is not in this build");
  Random random(1);
  Eigen::MatrixXd helix(3, 20000);
  for (auto point : helix.colwise()) {
    const double turn = uniform(random, 0, 30);
    point << std::cos(turn) / 2, std::sin(turn) / 2, turn / 30;
  }
  for (const Request& request : yukawa->requests) {
    Trial trial(*yukawa, {helix}, request, random, "mixed", 2.0 / 7);
    trial.samples = 200;
    for (const double tolerance : {1e-3, 1e-6})
      trial.require_fast_and_right({.tolerance = tolerance});
  }
}
