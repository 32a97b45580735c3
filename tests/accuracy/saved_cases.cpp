// Hard cases that long runs of the random cases have found.
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/scene.hpp"
#include "support/trial.hpp"

namespace {

using namespace support;

// `skip` is how many numbers of the case's seed go by before the first that is used.
struct SavedCloud {
  const char* name;
  Eigen::Index count;
  std::uint64_t skip;
  double size = 1;
  double offset = 0;
};

struct SavedCase {
  const char* what;
  const char* subject;
  std::uint64_t seed;
  double unit = 1;
  SavedCloud sources;
  std::optional<SavedCloud> targets = std::nullopt;
  Request request = {};
  const char* strengths;
  std::uint64_t strengths_skip;
  fmm::Options options;
  double checksum;  // of the points and strengths, so that the case cannot change unseen
};

constexpr Request hessians{.dipoles = true, .output = Output::hessian};

const std::vector<SavedCase> saved_cases{
    {.what = "orders too high for shifts in float",
     .subject = "power-law-2d",
     .seed = 201218,
     .sources = {"grid", 1046, 4},
     .request = hessians,
     .strengths = "mixed",
     .strengths_skip = 2109,
     .options = {.tolerance = 0.019328434185491558,
                 .theta = 0.55382263419217226,
                 .leaf_size = 10,
                 .threads = 3},
     .checksum = 1962.95654365},
    {.what = "long Taylor series of unequal orders in one panel",
     .subject = "vortex-core-2d",
     .seed = 203990,
     .sources = {"clumps", 1131, 4},
     .strengths = "alternating",
     .strengths_skip = 6846,
     .options = {.tolerance = 2.7124005063632359e-11,
                 .theta = 0.4508723445909012,
                 .leaf_size = 10,
                 .threads = 3},
     .checksum = 2487.94519049},
    {.what = "long Taylor series of unequal orders, with separate targets",
     .subject = "odd-2d",
     .seed = 311230,
     .sources = {"normal", 3596, 4},
     .targets = SavedCloud{"plummer", 1298, 18378},
     .strengths = "decades",
     .strengths_skip = 26315,
     .options = {.tolerance = 1.1842159442424417e-12, .leaf_size = 10, .threads = 1},
     .checksum = 15743825642.6},
    {.what = "flat boxes side by side",
     .subject = "laplace-2d",
     .seed = 303024,
     .unit = 3.0360660570664875e-06,
     .sources = {"grid", 1163, 5},
     .request = hessians,
     .strengths = "alternating",
     .strengths_skip = 2344,
     .options = {.tolerance = 4.3985471139434027e-11,
                 .theta = 0.73215047514265175,
                 .leaf_size = 9,
                 .threads = 3},
     .checksum = 2155.725},
    {.what = "two points, screened to 1e-314",
     .subject = "yukawa-2d",
     .seed = 406598,
     .unit = 8.3964334801115661e-19,
     .sources = {"outliers", 2, 5},
     .strengths = "alternating",
     .strengths_skip = 23,
     .options = {.tolerance = 2.0791231981016113e-07, .theta = 0.74464932548265905, .threads = 1},
     .checksum = -260.433424213},
    {.what = "a lone dipole, all but square to a line of targets",
     .subject = "laplace-3d",
     .seed = 305094,
     .sources = {"graded", 1, 4},
     .targets = SavedCloud{"line", 2673, 15, 0.0041866681847437205, 0.51465058275613651},
     .request = {.charges = false, .dipoles = true},
     .strengths = "decades",
     .strengths_skip = 2699,
     .options = {.tolerance = 2.2377885942619605e-06, .leaf_size = 47, .threads = 1},
     .checksum = 4137.98314953}};

Trial trial_of(const Subject& subject, const SavedCase& saved) {
  const auto after = [&](std::uint64_t skip) {
    Random random(saved.seed);
    random.discard(skip);
    return random;
  };
  const auto cloud = [&](const SavedCloud& which) {
    Random random = after(which.skip);
    return moved(make_cloud(which.name, subject.dim, which.count, random), saved.unit * which.size,
                 saved.unit * which.offset);
  };
  Points points{cloud(saved.sources)};
  if (saved.targets) points.separate_targets = cloud(*saved.targets);
  Random random = after(saved.strengths_skip);
  return {subject, points, saved.request, random, saved.strengths, saved.unit};
}

[[maybe_unused]] double checksum_of(const Trial& trial, double unit) {
  const double lengths = trial.points().sources.sum() + trial.points().targets().sum() +
                         trial.strengths().dipoles.real().sum();
  return lengths / unit + trial.strengths().charges.real().sum();
}

}  // namespace

TEST_CASE("saved hard cases agree with direct sums", "[hard]") {
  int found = 0;
  for (const Subject& subject : subjects()) {
    for (const SavedCase& saved : saved_cases) {
      if (subject.name != saved.subject) continue;
      ++found;
      INFO(saved.what);
      Trial trial = trial_of(subject, saved);
#ifdef __GLIBCXX__  // other standard libraries have other distributions
      CHECK(checksum_of(trial, saved.unit) == Approx(saved.checksum).epsilon(1e-9));
#endif
      trial.require_right(saved.options);
    }
  }
  if (found == 0) SKIP("their kernels are not in this build");
}

TEST_CASE("saved hard scenes agree with direct sums", "[hard]") {
  struct SavedScene {
    const char* subject;
    std::uint64_t seed;
    Request request;
    Scene scene;
    double tolerance;
    double checksum;
  };
  // A power of a tiny length, and a result far below the rounding of some samples.
  const std::vector<SavedScene> scenes{
      {"power-law-2d",
       7175,
       hessians,
       {"ellipse", "normals", "on", 6499, 6.5883530838975876e-18},
       1.24e-13,
       2.0052499195},
      {"gaussian-2d",
       6369,
       {.output = Output::gradient},
       {"graded-panels", "neutral", "far", 5406, 2591.9544126849887},
       6.29e-12,
       19134.6120074}};
  int found = 0;
  for (const Subject& subject : subjects()) {
    for (const SavedScene& saved : scenes) {
      if (subject.name != saved.subject) continue;
      ++found;
      Random random(saved.seed);
      random.discard(10);
      Trial trial = make_trial(subject, saved.request, saved.scene, random);
#ifdef __GLIBCXX__
      CHECK(checksum_of(trial, saved.scene.unit) == Approx(saved.checksum).epsilon(1e-9));
#endif
      trial.require_right({.tolerance = saved.tolerance});
    }
  }
  if (found == 0) SKIP("their kernels are not in this build");
}
