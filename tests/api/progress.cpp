// A plan or a sum reports how far it is, and can be cancelled at any poll.
#include <Eigen/Core>
#include <algorithm>
#include <cstddef>
#include <vector>

#include "core/every_poll.hpp"
#include "fmm/fmm.hpp"
#include "support/catch.hpp"
#include "support/clouds.hpp"

namespace {

using Watched = fmm::Evaluator<fmm::Laplace, 2>;

void require_steady(const std::vector<double>& fractions) {
  REQUIRE(std::is_sorted(fractions.begin(), fractions.end()));
  REQUIRE(fractions.front() == 0);
  REQUIRE(fractions.back() == 1);
  for (std::size_t i = 1; i < fractions.size(); ++i) {
    REQUIRE(fractions[i - 1] < 1);
    REQUIRE(fractions[i] - fractions[i - 1] < 0.3);
  }
}

}  // namespace

TEST_CASE("a plan and a sum advance steadily from 0 to 1", "[interface]") {
  support::Random random(1);
  const Eigen::MatrixXd x = support::make_cloud("uniform", 2, 30000, random);
  const Eigen::MatrixXd q = support::mixed_signs(random, GENERATE(1, 9), x.cols()).transpose();
  EveryPoll polls;
  const Watched sum(x, polls.options({.tolerance = 1e-3, .threads = 1}));
  CHECK(polls.stage == fmm::Stage::plan);
  require_steady(polls.fractions);
  polls.restart(EveryPoll::never);
  fmm::Report report;
  const Eigen::MatrixXd u = sum(q, &report);
  CHECK(polls.stage == fmm::Stage::sum);
  CHECK(report.method == fmm::Method::multipole);
  require_steady(polls.fractions);
  CHECK(u == Watched(x, {.tolerance = 1e-3, .threads = 1})(q));
}

TEST_CASE("a call that is cancelled at any poll leaves the evaluator as it was", "[interface]") {
  support::Random random(2);
  const Eigen::MatrixXd x = support::make_cloud("uniform", 2, 3000, random);
  const Eigen::MatrixXd moved = support::make_cloud("plummer", 2, 2500, random);
  const Eigen::MatrixXd q = support::mixed_signs(random, 1, x.cols()).transpose();
  fmm::Options options{.tolerance = 1e-4, .threads = GENERATE(1, 2)};
  if (GENERATE(false, true)) options.lattice = fmm::Lattice(Eigen::Vector2d(2, 0));
  EveryPoll polls;
  Watched sum(x, polls.options(options));
  const Eigen::MatrixXd u = sum(q);

  // The polls of one call vary with the threads, so the first call that ends unharmed is the last.
  const auto cancel_later_and_later = [&](auto call) {
    for (std::size_t poll = 0;; poll += 1 + poll / 4) {
      polls.restart(poll);
      try {
        call();
        return poll;
      } catch (const EveryPoll::Cancelled&) {
        REQUIRE(polls.fractions.size() == poll + 1);
      }
      polls.restart(EveryPoll::never);
      REQUIRE(sum(q) == u);
    }
  };
  CHECK(cancel_later_and_later([&] { return sum(q); }) > 10);
  CHECK(cancel_later_and_later([&] { sum.update_points(moved); }) > 10);
  polls.restart(EveryPoll::never);
  CHECK(sum(q.topRows(2500)) == Watched(moved, options)(q.topRows(2500)));
}
