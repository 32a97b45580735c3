// A repeat can rescue a broken far field, so these sums must be right at the first attempt.

#include <cmath>

#include "support/catch.hpp"
#include "support/trial.hpp"

using namespace support;

TEST_CASE("every family is right without the check, in float and in full precision",
          "[accuracy][slow]") {
  for_each_subject([](const Subject& subject, Random& random) {
    INFO(subject.name);
    const Points points{make_cloud("uniform", subject.dim, subject.dim == 2 ? 2000 : 4000, random)};
    Trial trial(subject, points, subject.requests[0], random);
    for (const double tolerance : {1e-4, 1e-9}) {
      if (tolerance < subject.tightest_tolerance()) break;
      fmm::Options options = small_leaves(tolerance);
      options.check_accuracy = false;
      const auto result = trial.run(options);
      CHECK(result.error <= tolerance);
      CHECK(result.report.method == fmm::Method::multipole);
      CHECK(result.report.repeats == 0);
      CHECK(result.report.float_shifts == (subject.shifts_in_float && tolerance > 1e-6));
      // A rehearsal would make up for a wrong high degree with orders far above the plan's.
      CHECK(result.report.order <= result.stats.order * 3 / 2 + 4);
      CHECK(std::isnan(result.report.error));
      CHECK(result.report.samples == 0);
    }
  });
}
