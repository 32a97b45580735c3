// The promise of the tolerance, for every kernel, on seeded inputs and options.
#include <cmath>
#include <utility>

#include "support/catch.hpp"
#include "support/scene.hpp"
#include "support/seeded_cases.hpp"
#include "support/shapes.hpp"

namespace {

using namespace support;
using Eigen::Index;

bool chance(Random& random, double p) { return uniform(random) < p; }

double log_uniform(Random& random, double low, double high) {
  return low * std::pow(high / low, uniform(random));
}

double draw_unit(const Subject& subject, Random& random) {
  if (chance(random, 0.5)) return 1;
  return subject.is_float ? log_uniform(random, 1e-2, 1e2) : log_uniform(random, 1e-20, 1e20);
}

double draw_tolerance(const Subject& subject, Random& random) {
  return log_uniform(random, subject.tightest_tolerance(), 0.1);
}

// Enough points for a far field with these options. The plane has time for deeper pyramids.
Index draw_count(const Subject& subject, const fmm::Options& options, Random& random) {
  if (options.leaf_size) {
    const double least =
        subject.dim == 2 ? 300 + 10 * *options.leaf_size : 1500 + 30 * *options.leaf_size;
    return static_cast<Index>(log_uniform(random, least, least + 3000));
  }
  const auto least = static_cast<double>(subject.far_field_size(options.tolerance));
  return static_cast<Index>(least * log_uniform(random, 0.85, subject.dim == 2 ? 3 : 1.3));
}

fmm::Options draw_options(const Subject& subject, double largest_theta, Random& random) {
  fmm::Options options{.tolerance = draw_tolerance(subject, random)};
  if (chance(random, 0.3)) options.theta = uniform(random, 0.3, largest_theta);
  if (chance(random, 0.7)) options.leaf_size = static_cast<int>(log_uniform(random, 8, 100));
  options.threads = 1 + static_cast<int>(random() % 3);
  options.parent_coupling = chance(random, 0.85);
  options.exchanged_criterion = chance(random, 0.85);
  options.order_per_pair = chance(random, 0.9);
  options.force_blas = chance(random, 0.1);
  return options;
}

DrawnCase draw_clouds(const Subject& subject, const std::vector<std::string>& names,
                      const fmm::Options& options, Random& random) {
  const double unit = draw_unit(subject, random);
  std::string clouds;
  const auto draw_cloud = [&](double size, double offset) {
    std::string name = pick(random, names);
    if (name == "outliers" && !subject.takes_huge_domains) name = "uniform";
    clouds += (clouds.empty() ? "" : "/") + name;
    const Index count = chance(random, 0.1) ? static_cast<Index>(log_uniform(random, 1, 300))
                                            : draw_count(subject, options, random);
    return moved(make_cloud(name, subject.dim, count, random), unit * size, unit * offset);
  };
  Points points{draw_cloud(1, 0)};
  if (chance(random, 0.4)) {
    const double size = chance(random, 0.5) ? 1 : log_uniform(random, 1e-3, 1);
    points.separate_targets = draw_cloud(size, chance(random, 0.5) ? 0 : uniform(random, 0, 1.5));
  }
  const std::string& kind = pick(random, strength_names());
  const Request& request = pick(random, subject.requests);
  return {Trial(subject, points, request, random, kind, unit), options, clouds, kind};
}

DrawnCase draw_scene(const Subject& subject, const fmm::Options& options, Random& random) {
  const Scene scene{pick(random, shape_names()), pick(random, density_names()),
                    chance(random, 0.3) ? "on" : pick(random, view_names()),
                    draw_count(subject, options, random), draw_unit(subject, random)};
  const Request& request = pick(random, subject.requests);
  return {make_trial(subject, request, scene, random), options, scene.shape + "/" + scene.view,
          scene.density};
}

}  // namespace

TEST_CASE("random cases on default options keep the promise", "[property][slow]") {
  require_seeded_cases(6, 0.85, 0.01, [](const Subject& subject, Random& random) {
    const fmm::Options options{.tolerance = draw_tolerance(subject, random)};
    return chance(random, 0.8) ? draw_scene(subject, options, random)
                               : draw_clouds(subject, cloud_names(), options, random);
  });
}

TEST_CASE("random cases on shapes keep the promise with any options",
          "[property][slow][thorough]") {
  require_seeded_cases(2, 0.8, 0.01, [](const Subject& subject, Random& random) {
    return draw_scene(subject, draw_options(subject, 0.95, random), random);
  });
}

// A large θ and small leaves are far from what the estimates were fitted on, and repeat more often.
TEST_CASE("random cases agree with direct sums", "[property][slow][thorough]") {
  require_seeded_cases(8, 0.7, 0.05, [](const Subject& subject, Random& random) {
    return draw_clouds(subject, cloud_names(), draw_options(subject, 0.75, random), random);
  });
}

// Evenly spaced points have no close pairs to outweigh the far field, and fill their boxes'
// corners. With alternating signs they also cancel, so more of their sums are repeated.
TEST_CASE("random cases on regular points agree with direct sums", "[property][slow][thorough]") {
  require_seeded_cases(3, 0.7, 0.05, [](const Subject& subject, Random& random) {
    return draw_clouds(subject, regular_cloud_names(), draw_options(subject, 0.95, random), random);
  });
}
