// The cubic-spline softening with one width.
#include "fmm/kernels/spline.hpp"

#include <cmath>
#include <limits>

#include "kernels/spline_formula.hpp"
#include "support/catch.hpp"
#include "support/make_subject.hpp"
#include "support/trial.hpp"

namespace {

using namespace support;

Subject spline(double h) {
  return make_subject<3, double, values, gradients, everything>(
      "spline", [h](double unit) { return fmm::Spline{h * unit}; },
      [h](double unit) {
        return radial_formula(3, [width = h * unit](long double r) {
          const auto g = spline_profile(r, width);
          return std::array<Exact, 4>{g[0], g[1], g[2], g[3]};
        });
      });
}

const bool registered = register_subject(spline(2e-3));

}  // namespace

TEST_CASE("one star has the spline's three pieces at every distance", "[spline]") {
  Random random(1);
  for (const double h : {0.0, 1e-30, 0.7, 1e30}) {
    const Subject subject = spline(h);
    for (const double u : {0.0, 0.02, 0.1, 0.49, 0.5, 0.51, 0.8, 0.999, 1.0, 1.001, 3.0}) {
      INFO("h " << h << ", u " << u);
      const Eigen::Vector3d target = u * (h > 0 ? h : 1) * Eigen::Vector3d(2, -3, 6) / 7;
      Trial trial(subject, {Eigen::Vector3d::Zero(), target}, everything, random);
      trial.require_right({.tolerance = 1e-13});
    }
  }
}

TEST_CASE("a spline that is wider than a leaf keeps its tolerance", "[spline][slow]") {
  Random random(1);
  const Subject subject = spline(0.25);
  const Points points{make_cloud("uniform", 3, 8000, random)};
  for (const Request& request : {gradients, everything}) {
    Trial trial(subject, points, request, random);
    for (const double tolerance : {1e-2, 1e-4, 1e-6})
      trial.require_fast_and_right({.tolerance = tolerance});
    trial.require_fast_and_right(small_leaves(1e-9));
    // No pair is judged at a given order, and no check would rescue the sum.
    trial.require_fast_and_right({.tolerance = 1e-7, .theta = 0.5, .order = 20, .leaf_size = 16});
  }
}

TEST_CASE("a width that is negative, not finite or out of range is refused", "[spline]") {
  for (const double h : {-1.0, 1e-100, 1e100, HUGE_VAL, std::numeric_limits<double>::quiet_NaN()}) {
    CHECK_THROWS_WITH(spline(1e-3).plan({Eigen::Matrix3d::Identity()}, {}, h * 1e3),
                      Catch::Matchers::ContainsSubstring("Spline::h is"));
  }
}
