// Sums whose truncation errors add up, or whose result is far smaller than its terms.
#include <algorithm>
#include <initializer_list>
#include <string>

#include "support/catch.hpp"
#include "support/scene.hpp"

namespace {

using namespace support;
using Names = std::initializer_list<const char*>;
using Tolerances = std::initializer_list<double>;

void require_scene(const Subject& subject, const Request& request, const Scene& scene,
                   Tolerances tolerances, Random& random) {
  INFO(scene.shape << " with " << scene.density << " strengths, view: " << scene.view);
  Trial trial = make_trial(subject, request, scene, random);
  for (const double tolerance : tolerances) {
    const fmm::Options options{.tolerance = std::max(tolerance, subject.tightest_tolerance())};
    trial.require_right_by_expansions(options);
  }
}

// Every subject meets every shape. Its requests take turns, and each has at least one.
void require_kind(Names shapes, const char* density, const char* view) {
  for_each_subject([&](const Subject& subject, Random& random) {
    const std::size_t requests = subject.requests.size();
    for (std::size_t i = 0; i < std::max(shapes.size(), requests); ++i) {
      const Scene scene{shapes.begin()[i % shapes.size()], density, view,
                        subject.far_field_size(1e-9)};
      require_scene(subject, subject.requests[requests - 1 - i % requests], scene,
                    {1e-2, 1e-6, 1e-9}, random);
    }
  });
}

// The named subjects, with the request `wanted` if they have it, and else with their last.
void require_large(Names names, Request wanted, const Scene& scene, Tolerances tolerances) {
  const auto named = [&](const Subject& subject) {
    return std::ranges::count(names, subject.name) > 0;
  };
  if (std::ranges::none_of(subjects(), named)) SKIP("its kernels are not in this build");
  for_each_subject([&](const Subject& subject, Random& random) {
    if (!named(subject)) return;
    const bool compiled = std::ranges::count(subject.requests, wanted) > 0;
    require_scene(subject, compiled ? wanted : subject.requests.back(), scene, tolerances, random);
  });
}

constexpr Request forces{.output = Output::gradient};
constexpr Request layer{.charges = false, .dipoles = true};
constexpr Request layer_derivatives{.dipoles = true, .output = Output::hessian};

}  // namespace

TEST_CASE("filaments, and tangential dipoles on curves", "[coherent][slow][thorough]") {
  require_kind({"ring", "helix", "star"}, "tangents", "on");
}

TEST_CASE("equal masses on a curve or a surface", "[coherent][slow][thorough]") {
  require_kind({"ring", "ellipse", "sphere"}, "constant", "on");
}

TEST_CASE("oscillating densities on grids", "[coherent][slow][thorough]") {
  require_kind({"grid", "globe"}, "oscillating", "on");
}

TEST_CASE("double layers, seen from close by", "[coherent][slow][thorough]") {
  require_kind({"star", "panels", "sphere"}, "normals", "near");
}

TEST_CASE("neutral molecules and difference stencils, seen from outside",
          "[coherent][slow][thorough]") {
  require_kind({"molecules", "stencils"}, "neutral", "around");
}

TEST_CASE("close pairs do not excuse the other results", "[coherent][slow][thorough]") {
  require_kind({"close-pairs"}, "neutral", "on");
  require_kind({"close-pairs"}, "smooth", "on");
}

// The finer the points, the further a result falls below its terms.
TEST_CASE("finely divided filaments", "[coherent][slow][thorough][large]") {
  require_large({"biot-savart-3d"}, {}, {"ring", "tangents", "on", 1000000, 2}, {1e-6});
  require_large({"biot-savart-3d", "stokes-3d"}, {}, {"helix", "tangents", "on", 100000},
                {1e-4, 1e-9, 1e-10});
}

TEST_CASE("finely divided rings of masses and of dipoles", "[coherent][slow][thorough][large]") {
  const Names laplace{"laplace-2d", "laplace-3d"};
  for (const Eigen::Index count : {20000, 50000, 200000}) {
    require_large(laplace, forces, {"ring", "constant", "on", count, 2}, {1e-3, 1e-6});
    require_large(laplace, layer, {"ring", "tangents", "on", count, 2}, {1e-3, 1e-6});
  }
}

TEST_CASE("fine grids and double layers", "[coherent][slow][thorough][large]") {
  require_large({"laplace-2d", "laplace-3d", "cauchy-2d"}, {}, {"grid", "oscillating", "on", 65536},
                {1e-3, 1e-6, 1e-9});
  for (const Request& request : {layer, layer_derivatives}) {
    require_large({"laplace-2d", "cauchy-2d"}, request, {"star", "normals", "near", 200000, 2},
                  {1e-1, 1e-2, 1e-6});
  }
}

TEST_CASE("many molecules and stencils", "[coherent][slow][thorough][large]") {
  for (const char* shape : {"molecules", "stencils"}) {
    require_large({"laplace-3d", "yukawa-3d", "cauchy-2d"}, {}, {shape, "neutral", "around", 60000},
                  {1e-3, 1e-6, 1e-9});
  }
}
