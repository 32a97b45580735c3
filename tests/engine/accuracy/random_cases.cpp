// The promise of the tolerance, for every kernel, on seeded random inputs and options.
#include <cmath>
#include <cstdlib>
#include <map>

#include "support/catch.hpp"
#include "support/trial.hpp"

namespace {

using namespace support;
using Eigen::Index;

std::uint64_t from_environment(const char* name, std::uint64_t otherwise) {
  const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): nothing sets one
  return text == nullptr ? otherwise : std::stoull(text);
}

struct Choices {
  const std::vector<std::string>& clouds;
  double largest_theta;
};

void run_random_case(const Subject& subject, std::uint64_t seed, const Choices& choices) {
  Random random(seed);
  const auto chance = [&](double p) { return uniform(random) < p; };
  const auto log_uniform = [&](double low, double high) {
    return low * std::pow(high / low, uniform(random));
  };
  const double unit = chance(0.5)        ? 1
                      : subject.is_float ? log_uniform(1e-2, 1e2)
                                         : log_uniform(1e-20, 1e20);
  std::string clouds;
  const auto draw_cloud = [&](double size, double offset) {
    std::string name = pick(random, choices.clouds);
    if (name == "outliers" && !subject.takes_huge_domains) name = "uniform";
    clouds += name + " ";
    const auto count =
        static_cast<Index>(chance(0.1) ? log_uniform(1, 300) : log_uniform(300, 4000));
    return moved(make_cloud(name, subject.dim, count, random), unit * size, unit * offset);
  };
  Points points{draw_cloud(1, 0)};
  if (chance(0.4)) {
    const double size = chance(0.5) ? 1 : log_uniform(1e-3, 1);
    points.separate_targets = draw_cloud(size, chance(0.5) ? 0 : uniform(random, 0, 1.5));
  }
  fmm::Options options{.tolerance = log_uniform(subject.tightest_tolerance(), 0.1)};
  if (chance(0.3)) options.theta = uniform(random, 0.3, choices.largest_theta);
  if (chance(0.7)) options.leaf_size = static_cast<int>(log_uniform(8, 100));
  options.threads = 1 + static_cast<int>(random() % 3);
  options.parent_coupling = chance(0.85);
  options.exchanged_criterion = chance(0.85);
  options.order_per_pair = chance(0.9);
  options.force_blas = chance(0.1);
  const std::string& kind = pick(random, strength_names());
  INFO("seed " << seed << ": " << clouds << "with " << kind << " strengths, unit " << unit);
  Trial(subject, points, pick(random, subject.requests), random, kind, unit).require_right(options);
}

// FMM_TEST_CASES and FMM_TEST_SEED choose how many, and the first.
void run_random_cases(const Choices& choices, std::size_t for_each_subject) {
  const std::uint64_t first = from_environment("FMM_TEST_SEED", 0);
  const std::uint64_t count =
      from_environment("FMM_TEST_CASES", for_each_subject * subjects().size());
  for (std::uint64_t seed = first; seed < first + count; ++seed) {
    CHECK_NOTHROW(run_random_case(subjects().at(seed % subjects().size()), seed, choices));
  }
}

}  // namespace

TEST_CASE("random cases agree with direct sums", "[property][slow]") {
  const Choices choices{cloud_names(), 0.75};
  run_random_cases(choices, 8);
  const std::multimap<std::string, std::uint64_t> hard_seeds{
      {"power-law-2d", 201218},    // orders too high for shifts in float
      {"vortex-core-2d", 203990},  // long Taylor series of unequal orders in one panel
      {"odd-2d", 311230},          // the same, with separate targets
      {"laplace-2d", 303024},      // flat boxes side by side
      {"yukawa-2d", 406598},       // two points, screened to 1e-314
      {"laplace-3d", 305094}};     // a lone dipole, all but square to a line of targets
  for (const Subject& subject : subjects()) {
    for (const auto& [name, seed] : hard_seeds) {
      if (name == subject.name) CHECK_NOTHROW(run_random_case(subject, seed, choices));
    }
  }
}

// Evenly spaced points have no close pairs to outweigh the far field, and fill their boxes'
// corners.
TEST_CASE("random cases on regular points agree with direct sums", "[property][slow]") {
  run_random_cases({regular_cloud_names(), 0.95}, 3);
}
