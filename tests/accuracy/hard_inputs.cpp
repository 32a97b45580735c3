// The promise of the tolerance, for every kernel: a sweep, and hard inputs.
#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <stdexcept>

#include "support/catch.hpp"
#include "support/trial.hpp"

namespace {

using namespace support;
using Eigen::Index;
using Eigen::MatrixXd;

// Enough for a far field with `small_leaves`.
Index enough_points(const Subject& subject) { return subject.dim == 2 ? 1000 : 2500; }

MatrixXd uniform_cloud(const Subject& subject, Index count, Random& random) {
  return make_cloud("uniform", subject.dim, count, random);
}

// Checks the last request, which is the most demanding, at the usual tolerance.
void require_fast_and_right(const Subject& subject, const Points& points, Random& random) {
  Trial(subject, points, subject.requests.back(), random)
      .require_fast_and_right(small_leaves(subject.usual_tolerance()));
}

}  // namespace

TEST_CASE("every kernel and output keeps every tolerance on default options", "[accuracy][slow]") {
  for_each_subject([](const Subject& subject, Random& random) {
    for (const Request& request : subject.requests) {
      std::optional<Trial> trial;
      Index count = subject.dim == 2 ? 1500 : 4000;
      for (const double tolerance : {1e-1, 1e-3, 1e-5, 1e-6, 1e-8, 1e-11, 1e-13}) {
        if (tolerance < subject.tightest_tolerance()) break;
        // Leaves grow with the digits, and so must the cloud.
        while (!trial || (!trial->plans_far_field({.tolerance = tolerance}) && count < 50000)) {
          count = count * 3 / 2;
          trial.emplace(subject, Points{uniform_cloud(subject, count, random)}, request, random);
        }
        trial->require_fast_and_right({.tolerance = tolerance});
      }
    }
  });
}

TEST_CASE("every kernel and output keeps every tolerance with small leaves", "[accuracy][slow]") {
  for_each_subject([](const Subject& subject, Random& random) {
    const Points points{uniform_cloud(subject, enough_points(subject), random)};
    for (const Request& request : subject.requests) {
      Trial trial(subject, points, request, random);
      for (const double tolerance : {1e-1, 1e-3, 1e-5, 1e-6, 1e-8, 1e-11, 1e-13}) {
        if (tolerance < subject.tightest_tolerance()) break;
        trial.require_fast_and_right(small_leaves(tolerance));
      }
    }
  });
}

TEST_CASE("every output keeps its tolerance where all of it is far field", "[accuracy]") {
  for_each_subject([](const Subject& subject, Random& random) {
    const Points points{uniform_cloud(subject, 400, random),
                        moved(uniform_cloud(subject, 400, random), 0.5, 1.2)};
    for (const Request& request : subject.requests) {
      Trial trial(subject, points, request, random);
      fmm::Options options = small_leaves(subject.usual_tolerance());
      trial.require_fast_and_right(options);
      options.force_blas = true;
      trial.require_fast_and_right(options);
      trial.require_right(small_leaves(subject.tightest_tolerance()));
    }
  });
}

TEST_CASE("each of several right-hand sides keeps the tolerance", "[accuracy][slow]") {
  for_each_subject([](const Subject& subject, Random& random) {
    constexpr Index columns = 9;  // a whole group, and one more
    const MatrixXd sources = uniform_cloud(subject, enough_points(subject), random);
    const MatrixXd charges = mixed_signs(random, columns * subject.charge_size, sources.cols());
    for (const Points& points : {Points{sources}, Points{sources, sources.leftCols(300)}}) {
      const auto planned = subject.plan(points, small_leaves(subject.usual_tolerance()), 1);
      const Eigen::MatrixXcd all = planned->evaluate_several(charges);
      const Index size = all.rows() / columns;
      INFO(subject.name);
      CHECK(planned->stats().far_pairs > 0);
      for (const Index column : {0, 1, 7, 8}) {
        const Eigen::MatrixXcd own =
            charges.middleRows(column * subject.charge_size, subject.charge_size);
        Trial trial(subject, points, Request{}, {own, Eigen::MatrixXcd(0, own.cols())});
        CHECK(trial.error_of({all.middleRows(column * size, size)}) <= subject.usual_tolerance());
      }
    }
  });
}

TEST_CASE("one pair of boxes at its worst keeps the tolerance", "[hard][slow]") {
  for_each_subject(
      [](const Subject& subject, Random& random) { require_worst_pairs(subject, 0.4, random); });
}

TEST_CASE("two points give the closed form, sign and constant included", "[hard]") {
  for_each_subject([](const Subject& subject, Random& random) {
    for (const Request& request : subject.requests) {
      Trial(subject, {uniform_cloud(subject, 2, random)}, request, random)
          .require_right({.tolerance = subject.tightest_tolerance()});
    }
  });
}

TEST_CASE("tiny inputs", "[hard]") {
  for_each_subject([](const Subject& subject, Random& random) {
    const Request request = subject.requests.back();
    for (const auto& options : {fmm::Options{.tolerance = 1e-4}, small_leaves(1e-4)}) {
      for (const Index count : {0, 1, 2, 7, 31, 32, 33, 65}) {
        const MatrixXd some = uniform_cloud(subject, count, random);
        const MatrixXd none(subject.dim, 0);
        for (const Points& points : {Points{some}, Points{some, none}, Points{none, some}}) {
          Trial(subject, points, request, random).require_right(options);
        }
      }
    }
  });
}

TEST_CASE("duplicates cost no quadratic time", "[hard][slow]") {
  for_each_subject([](const Subject& subject, Random& random) {
    Points points{uniform_cloud(subject, 6000, random)};
    for (Index i = 0; i < points.sources.size(); ++i) {
      if (i / subject.dim % 6 != 0) points.sources(i) = 0.4;
    }
    Trial trial(subject, points, subject.requests[0], random);
    const auto result = trial.run(small_leaves(subject.usual_tolerance()));
    INFO(subject.name);
    CHECK(result.error <= subject.usual_tolerance());
    CHECK(result.stats.near_pairs < 6000 * 6000 / 5);
  });
}

TEST_CASE("lattices, with points on the centres of boxes", "[hard][slow][thorough]") {
  for_each_subject([](const Subject& subject, Random& random) {
    const MatrixXd sorted = lattice(subject.dim, subject.dim == 2 ? 65 : 17);
    require_fast_and_right(subject, {sorted}, random);
    for (const char* kind : {"positive", "alternating"}) {
      Trial(subject, {moved(sorted, -1, 1)},
            subject.requests[kind[0] == 'p' ? 0 : subject.requests.size() / 2], random, kind)
          .require_fast_and_right(small_leaves(subject.usual_tolerance()));
    }
  });
}

TEST_CASE("a crystal of alternating charges, a little out of place", "[hard][slow][thorough]") {
  for_each_subject([](const Subject& subject, Random& random) {
    const auto crystal = [&](int side) {
      MatrixXd points = lattice(subject.dim, side);
      for (Index i = 0; i < points.size(); ++i) points(i) += uniform(random, -1e-6, 1e-6);
      return Points{points};
    };
    int side = subject.dim == 2 ? 52 : 20;
    Points points = crystal(side);
    for (const double wanted : {2.7e-6, 4e-13}) {
      const fmm::Options options{.tolerance = std::max(wanted, subject.tightest_tolerance())};
      while (!has_far_field(subject.plan(points, options, 1)->stats()) && side < 36) {
        points = crystal(side += 4);
      }
      for (const Request& request : subject.requests) {
        Trial trial(subject, points, request, random, "alternating");
        trial.require_right_by_expansions(options);
        if (subject.dim == 2 && wanted > 1e-6) {
          trial.require_right({.tolerance = 1e-5, .theta = 0.9, .leaf_size = 12});
        }
      }
    }
  });
}

TEST_CASE("points on a plane, and on a line along each axis", "[hard]") {
  for_each_subject([](const Subject& subject, Random& random) {
    for (int axis = 0; axis <= subject.dim; ++axis) {
      MatrixXd points = uniform_cloud(subject, axis < subject.dim ? 300 : 900, random);
      for (Index i = 0; i < points.size(); ++i) {
        const bool flattened = axis < subject.dim ? i % subject.dim != axis : i % subject.dim == 0;
        if (flattened) points(i) = 0.25;
      }
      require_fast_and_right(subject, {points}, random);
    }
  });
}

TEST_CASE("targets on the sources, and one ulp beside them", "[hard]") {
  for_each_subject([](const Subject& subject, Random& random) {
    const MatrixXd sources = moved(uniform_cloud(subject, 500, random), 1, 0.01);
    MatrixXd targets = sources;
    Trial(subject, {sources, targets}, subject.requests.back(), random)
        .require_right(small_leaves(subject.usual_tolerance()));
    for (Index i = 0; i < targets.size(); ++i) {
      targets(i) = subject.is_float ? std::nextafter(static_cast<float>(targets(i)), 2.0F)
                                    : std::nextafter(targets(i), 2.0);
    }
    Trial(subject, {sources, targets}, subject.requests[0], random)
        .require_right(small_leaves(subject.usual_tolerance()));
  });
}

TEST_CASE("lopsided sources and targets", "[hard][slow][thorough]") {
  for_each_subject([](const Subject& subject, Random& random) {
    const MatrixXd few = uniform_cloud(subject, 10, random);
    const MatrixXd some = uniform_cloud(subject, 1000, random);
    const MatrixXd many = uniform_cloud(subject, 20000, random);
    for (const auto& options : {fmm::Options{.tolerance = 1e-5}, small_leaves(1e-5)}) {
      Trial(subject, {few, many}, subject.requests[0], random).require_right(options);
      Trial(subject, {many, few}, subject.requests[0], random).require_right(options);
    }
    require_fast_and_right(subject, {some, moved(some, 1e-3, 0)}, random);
    require_fast_and_right(subject, {moved(some, 1e-3, 0), some}, random);
    const double far = subject.takes_huge_domains ? 100 : 1.5;
    Trial distant(subject, {moved(some, 0.1, 0), moved(some, 0.1, far)}, subject.requests[0],
                  random);
    const auto result = distant.run(small_leaves(subject.usual_tolerance()));
    INFO(subject.name);
    CHECK(result.error <= subject.usual_tolerance());
    CHECK(result.stats.near_pairs == 0);
  });
}

TEST_CASE("the scale and place of a cloud do not matter", "[hard][slow]") {
  for_each_subject([](const Subject& subject, Random& random) {
    const MatrixXd cloud = make_cloud("sphere", subject.dim, 1000, random);
    const fmm::Options options = small_leaves(subject.is_float ? 1e-5 : 1e-9);
    const double large = subject.is_float ? 1e10 : 1e30;
    for (const double unit : {1 / large, large}) {
      INFO("unit " << unit);
      const Request request = subject.is_float ? subject.requests[0] : subject.requests.back();
      Trial(subject, {moved(cloud, unit, 0)}, request, random, "mixed", unit)
          .require_fast_and_right(options);
    }
    Trial(subject, {moved(cloud, 1, subject.is_float ? 100 : 1e8)}, subject.requests[0], random)
        .require_fast_and_right(options);
  });
}

TEST_CASE("heavy tails and clusters", "[hard][slow]") {
  for_each_subject([](const Subject& subject, Random& random) {
    for (const std::string name : {"plummer", "logradial", "outliers", "clumps"}) {
      if (name == "outliers" && !subject.takes_huge_domains) continue;
      INFO(name);
      Trial(subject, {make_cloud(name, subject.dim, 2500, random)}, subject.requests[0], random)
          .require_fast_and_right(small_leaves(subject.usual_tolerance()));
    }
  });
}

TEST_CASE("all kinds of strengths", "[hard][slow]") {
  for_each_subject([](const Subject& subject, Random& random) {
    const Points points{make_cloud("sphere", subject.dim, 1200, random)};
    const fmm::Options options = small_leaves(subject.usual_tolerance());
    for (const std::string& kind : strength_names()) {
      INFO(kind);
      Trial(subject, points, subject.requests[0], random, kind).require_fast_and_right(options);
    }
    Strengths zeros = draw_strengths(subject, subject.requests[0], "mixed", 1200, random);
    zeros.charges.setZero();
    CHECK(subject.plan(points, options, 1)->evaluate(subject.requests[0], zeros)[0].isZero(0));
  });
}

TEST_CASE("the largest order does not overflow, and the next is refused", "[hard][slow]") {
  for_each_subject([](const Subject& subject, Random& random) {
    const Points points{make_cloud("line", subject.dim, 200, random)};
    fmm::Options options{.theta = 0.25, .order = subject.max_order, .leaf_size = 32};
    const auto result = Trial(subject, points, subject.requests.back(), random).run(options);
    INFO(subject.name);
    CHECK(result.error <= (subject.is_float ? 1e-5 : 1e-12));
    CHECK(result.stats.order == subject.max_order);
    options.order = subject.max_order + 1;
    CHECK_THROWS_AS(subject.plan(points, options, 1), std::invalid_argument);
  });
}
