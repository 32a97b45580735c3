// Every kernel and output on the same data at each tolerance. `./run accuracy` draws its log.
#include <string>

#include "support/catch.hpp"
#include "support/scene.hpp"
#include "support/seeded_cases.hpp"

namespace {

using namespace support;

void require_row(const Subject& subject, DrawnCase drawn) {
  for (const double tolerance : {1e-2, 1e-4, 1e-6, 1e-8, 1e-10}) {
    if (tolerance < subject.tightest_tolerance()) break;
    drawn.options.tolerance = tolerance;
    require_case(subject, 1, drawn);
  }
}

}  // namespace

TEST_CASE("the table of error over tolerance", "[.][table][slow]") {
  for_each_subject([](const Subject& subject, Random& random) {
    const Eigen::Index count = subject.dim == 2 ? 10000 : 20000;
    for (const Request& request : subject.requests) {
      for (const char* cloud : {"uniform", "plummer"}) {
        const Points points{make_cloud(cloud, subject.dim, count, random)};
        require_row(subject, {Trial(subject, points, request, random), {}, cloud, "mixed"});
      }
      for (const Scene& scene :
           {Scene{"grid", "oscillating", "on", count}, Scene{"star", "tangents", "on", count},
            Scene{"panels", "normals", "near", count},
            Scene{"molecules", "neutral", "around", count}}) {
        require_row(subject, {make_trial(subject, request, scene, random),
                              {},
                              scene.shape + "/" + scene.view,
                              scene.density});
      }
    }
  });
}
