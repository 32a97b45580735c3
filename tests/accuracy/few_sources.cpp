// A few strengths among many zeros, as in a column of a matrix. Their error lies on so few targets
// that samples would miss it, so every target is compared.
#include <cmath>
#include <string>

#include "support/catch.hpp"
#include "support/trial.hpp"

namespace {

using namespace support;

void require_few_sources(const Subject& subject, Eigen::Index few, Random& random,
                         int& far_fields) {
  const double tolerance =
      std::pow(10, subject.is_float ? uniform(random, -4, -2) : uniform(random, -11, -4));
  const Eigen::Index count = subject.far_field_size(1e-6);
  std::string names;
  const auto draw_cloud = [&] {
    std::string name = pick(random, cloud_names());
    if (name == "outliers" && !subject.takes_huge_domains) name = "plummer";
    names += name + " ";
    return make_cloud(name, subject.dim, count, random);
  };
  Points points{draw_cloud()};
  if (uniform(random) < 0.5) points.separate_targets = draw_cloud();
  const Request& request = subject.requests.front();
  Strengths strengths = draw_strengths(subject, request, "mixed", points.sources.cols(), random);
  for (Eigen::MatrixXcd* kind : {&strengths.charges, &strengths.dipoles}) {
    if (kind->size() > 0) kind->rightCols(kind->cols() - few).setZero();
  }
  INFO(names << "with " << few << " sources");
  Trial trial(subject, points, request, strengths);
  trial.samples = static_cast<int>(points.targets().cols());
  const auto result = trial.run(trial.with_far_field({.tolerance = tolerance}));
  CHECK(result.error <= tolerance);
  far_fields += result.far_field_ran() ? 1 : 0;
}

}  // namespace

TEST_CASE("close pairs of opposite charges keep the tolerance at all targets", "[hard][slow]") {
  for_each_subject([](const Subject& subject, Random& random) {
    if (subject.is_float || subject.requests.front().output != Output::value) return;
    const Eigen::Index count = subject.dim == 2 ? 12000 : subject.far_field_size(1e-9) / 16 * 16;
    // Pairs of points take turns on the two sides of x = 0, which is then the root's split.
    Points points{make_cloud("uniform", subject.dim, count, random)};
    for (Eigen::Index i = 0; i < count; ++i) points.sources(0, i) *= i % 4 < 2 ? 0.55 : -0.55;
    // The first two close pairs lie across it, so a target may have one charge near and one far.
    for (Eigen::Index pair = 0; pair < 22; ++pair) {
      const double gap = pair == 0 ? 1e-6 : 1e-4;
      auto both = points.sources.middleCols(2 * pair, 2);
      both.col(1) = both.col(0) + gap * mixed_signs(random, subject.dim, 1);
      if (pair < 2) both.row(0) << gap / 2, -gap / 2;
    }
    for (const auto& [first, end] : {std::pair(2, 3), std::pair(0, 1), std::pair(1, 22)}) {
      INFO("pairs " << first << " to " << end - 1);
      Strengths strengths{Eigen::MatrixXcd::Zero(subject.charge_size, count),
                          Eigen::MatrixXcd(0, count)};
      for (int i = 2 * first; i < 2 * end; ++i)
        strengths.charges.col(i).setConstant(i % 2 == 0 ? 1 : -1);
      Trial trial(subject, points, subject.requests.front(), strengths);
      trial.samples = static_cast<int>(count);
      trial.require_fast_and_right({});
    }
  });
}

TEST_CASE("a few sources keep the tolerance at all targets", "[hard][slow][thorough]") {
  for_each_subject([](const Subject& subject, Random& random) {
    const int cases = subject.dim == 2 ? 12 : 4;
    int far_fields = 0;
    for (int i = 0; i < cases; ++i)
      require_few_sources(subject, i % 4 == 3 ? 10 : 1, random, far_fields);
    CHECK(far_fields > 0);
  });
}
