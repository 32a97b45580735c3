// The caller's floating-point mode changes no bit of a result, and no call changes the mode.
#include "core/host_modes.hpp"

#include <Eigen/Core>
#include <limits>
#include <stdexcept>
#include <vector>

#include "fmm/fmm.hpp"
#include "support/catch.hpp"
#include "support/trial.hpp"

namespace {

using namespace support;

// Neither precision then rounds an input.
template <class Matrix>
Matrix in_float(Matrix matrix) {
  auto* reals = reinterpret_cast<double*>(matrix.data());
  for (std::size_t i = 0; i < matrix.size() * sizeof(matrix(0)) / sizeof(double); ++i) {
    const volatile auto rounded = static_cast<float>(reals[i]);
    reals[i] = rounded;
  }
  return matrix;
}

}  // namespace

TEST_CASE("every kernel gives the same bits in any floating-point mode", "[interface][slow]") {
  for (const Subject& subject : subjects()) {
    Random random(1);
    const Points points{in_float(make_cloud("sphere", subject.dim, 1000, random))};
    const Request request = subject.requests.back();
    const Strengths drawn = draw_strengths(subject, request, "mixed", 1000, random);
    const Strengths strengths{in_float(drawn.charges), in_float(drawn.dipoles)};
    const fmm::Options options{.tolerance = 1e-4, .leaf_size = 16, .threads = 2};
    const auto plan = subject.plan(points, options, 1);
    const Outputs expected = plan->evaluate(request, strengths);
    INFO(subject.name);
    CHECK(plan->stats().far_pairs > 0);
    for (const HostMode& mode : host_modes()) {
      INFO(mode.name);
      Outputs outputs;
      fmm::Stats stats;
      CHECK(mode.survives([&] {
        const auto same = subject.plan(points, options, 1);
        outputs = same->evaluate(request, strengths);
        stats = same->stats();
      }));
      CHECK((outputs == expected));
      CHECK(stats.error_bound == plan->stats().error_bound);
    }
  }
}

TEST_CASE("every entry keeps out the caller's floating-point mode", "[interface]") {
  Random random(2);
  const Eigen::Matrix2Xd x = make_cloud("uniform", 2, 300, random);
  const Eigen::Matrix2Xd y = make_cloud("uniform", 2, 200, random);
  const Eigen::VectorXd q = mixed_signs(random, 300, 1);
  const Eigen::VectorXd subnormal = 1e-310 * q;
  const Eigen::Matrix2Xf subnormal_floats = (1e-40 * y).cast<float>();
  Eigen::VectorXd spoiled = q;
  spoiled(7) = std::numeric_limits<double>::quiet_NaN();
  const auto run_all = [&] {
    std::vector<Eigen::VectorXd> results;
    fmm::Evaluator<fmm::Laplace, 2> laplace(subnormal_floats, x, {.leaf_size = 16});
    results.push_back(laplace(Eigen::VectorXd(q.head(200))));
    laplace.update_points(x, y);
    results.push_back(laplace(q));
    laplace.update_points(x);
    results.push_back(laplace(q));
    results.emplace_back(Eigen::VectorXd::Constant(1, laplace.estimate_error(q, results.back())));
    results.push_back(fmm::direct(fmm::Laplace{}, x, q));
    fmm::LinearOperator<double> matrix(300, 300, [](const Eigen::VectorXd& same) { return same; });
    results.push_back(matrix.set_weights(subnormal).set_correction(subnormal.asDiagonal()) * q);
    try {
      matrix.set_left_weights(spoiled);
    } catch (const std::invalid_argument&) {
      results.push_back(q);
    }
    return results;
  };
  const auto expected = run_all();
  REQUIRE(expected.size() == 7);
  for (const HostMode& mode : host_modes()) {
    INFO(mode.name);
    std::vector<Eigen::VectorXd> results;
    CHECK(mode.survives([&] { results = run_all(); }));
    CHECK((results == expected));
  }
}
