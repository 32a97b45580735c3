// Softening and vortex cores with a width for each point.
#include <cmath>
#include <limits>
#include <string>

#include "fmm/fmm.hpp"
#include "physics/width_formula.hpp"
#include "support/catch.hpp"
#include "support/trial.hpp"

namespace {

using namespace support;
using Catch::Matchers::ContainsSubstring;
using fmm::WidthRule;
using Softening = fmm::VariableWidth<fmm::Softened>;

// A quantity of one component is a vector, and any other has a point in each column.
template <int Size>
auto as_given(const Eigen::MatrixXd& columns) {
  if constexpr (Size == 1) {
    return Eigen::VectorXd(columns.transpose());
  } else {
    return Eigen::Matrix<double, Size, Eigen::Dynamic>(columns);
  }
}

template <class Kernel, int Dim>
constexpr int charge_size = fmm::KernelTraits<Kernel, Dim, double>::charge_size;

template <class Kernel, int Dim>
fmm::Stats require_right(const fmm::VariableWidth<Kernel>& kernel, const Points& points,
                         const Eigen::MatrixXd& q, const fmm::Options& options,
                         bool may_turn_direct = false) {
  using Evaluator = fmm::Evaluator<fmm::VariableWidth<Kernel>, Dim>;
  const Evaluator sum = points.separate_targets
                            ? Evaluator(kernel, points.sources, points.targets(), options)
                            : Evaluator(kernel, points.sources, options);
  fmm::Report report;
  const auto [value, gradient] = sum.with_gradient(as_given<charge_size<Kernel, Dim>>(q), &report);
  const Eigen::MatrixXd values = value.reshaped(gradient.rows() / Dim, gradient.cols());
  INFO("tolerance " << options.tolerance << ", symmetric " << kernel.is_symmetric());
  CHECK(error_with_widths<Kernel, Dim>(kernel, points.sources, q, points.targets(), values,
                                       gradient) <= options.tolerance);
  // The third attempt is direct, and would hide a wrong far field.
  if (!may_turn_direct) CHECK(report.repeats <= 1);
  return sum.stats();
}

template <class Kernel, int Dim>
void require_four_decades(double widest) {
  Random random(1);
  const Eigen::Index count = Dim == 2 ? 6000 : 16000;
  for (const std::string cloud : {"uniform", "plummer", "sphere"}) {
    INFO(cloud);
    Points points{make_cloud(cloud, Dim, count, random)};
    fmm::VariableWidth<Kernel> kernel{draw_widths(random, count, widest, 4)};
    const auto q = make_strengths(cloud == "plummer" ? "positive" : "mixed",
                                  charge_size<Kernel, Dim>, count, random);
    for (const WidthRule rule : {WidthRule::source, WidthRule::symmetric}) {
      kernel.rule = rule;
      for (const double tolerance : {1e-3, 1e-6}) {
        CHECK(
            has_far_field(require_right<Kernel, Dim>(kernel, points, q, {.tolerance = tolerance})));
      }
    }
    points.separate_targets = moved(make_cloud("uniform", Dim, 2000, random), 0.5, 0.9);
    kernel.target_widths = draw_widths(random, 2000, widest, 4);
    CHECK(has_far_field(require_right<Kernel, Dim>(kernel, points, q, small_leaves(1e-10))));
  }
}

// Widths that follow the place, one far above all others, some or all 0, and shared places.
template <class Kernel, int Dim>
void require_odd_widths() {
  Random random(2);
  constexpr Eigen::Index count = 3000;
  const auto q = mixed_signs(random, charge_size<Kernel, Dim>, count);
  for (const std::string cloud : {"uniform", "copies"}) {
    const Points points{make_cloud(cloud, Dim, count, random)};
    const Eigen::VectorXd along = points.sources.row(0).transpose().cwiseAbs();
    Eigen::VectorXd one_giant = Eigen::VectorXd::Constant(count, 1e-3);
    one_giant[7] = 30;
    for (const Eigen::VectorXd& widths :
         {Eigen::VectorXd(0.03 * along), one_giant,
          Eigen::VectorXd(0.01 * (3 * along).array().floor()), Eigen::VectorXd(0 * along)}) {
      for (const WidthRule rule : {WidthRule::source, WidthRule::symmetric}) {
        INFO(cloud << ", widest " << widths.maxCoeff());
        CHECK(has_far_field(
            require_right<Kernel, Dim>({widths, rule}, points, q, small_leaves(1e-5))));
      }
    }
  }
  for (const double unit : {1e-30, 1.0, 1e30}) {
    // Every term of the gradient is 0 here, so the promise allows it no error.
    const Points one_place{Eigen::MatrixXd::Constant(Dim, 600, unit)};
    require_right<Kernel, Dim>({draw_widths(random, 600, unit, 1), WidthRule::symmetric}, one_place,
                               q.leftCols(600), small_leaves(1e-6), /*may_turn_direct=*/true);
    const Points few{unit * make_cloud("uniform", Dim, 3, random)};
    require_right<Kernel, Dim>({draw_widths(random, 3, unit, 1)}, few, q.leftCols(3),
                               {.tolerance = 1e-13});
  }
}

}  // namespace

TEST_CASE("softening lengths may span four decades", "[widths][slow]") {
  for (const double widest : {1e-2, 1.0}) {
    require_four_decades<fmm::Softened, 2>(widest);
    require_four_decades<fmm::Softened, 3>(widest);
  }
}

TEST_CASE("vortex cores may span four decades", "[widths][slow]") {
  require_four_decades<fmm::BiotSavart, 2>(2e-2);
  require_four_decades<fmm::BiotSavart, 3>(2e-2);
}

TEST_CASE("widths may be graded, lopsided or zero", "[widths][slow]") {
  require_odd_widths<fmm::Softened, 3>();
  require_odd_widths<fmm::BiotSavart, 2>();
  require_odd_widths<fmm::BiotSavart, 3>();
}

TEST_CASE("the symmetric rule conserves momentum", "[widths]") {
  Random random(1);
  const Eigen::Matrix3Xd x = make_cloud("uniform", 3, 12000, random);
  const Eigen::VectorXd masses = draw_widths(random, x.cols(), 1, 1);
  // The widths grow along one axis, so that the other rule pushes the whole cloud.
  Softening kernel{0.3 * x.row(0).transpose().cwiseAbs2(), WidthRule::symmetric};
  fmm::Evaluator<Softening, 3> gravity(kernel, x, {.leaf_size = 256});
  const auto net_force = [&] {
    const auto result = gravity.with_gradient(masses);
    CHECK(has_far_field(gravity.stats()));
    CHECK(gravity.estimate_error(masses, result) < 1e-6);
    return (result.gradient * masses).norm() / (result.gradient.norm() * masses.norm());
  };
  CHECK(net_force() < 1e-6);
  kernel.rule = WidthRule::source;
  gravity.update_points(kernel, x);
  CHECK(net_force() > 1e-2);
}

TEST_CASE("equal widths give the dipoles and Hessians of one width", "[widths]") {
  Random random(1);
  const Eigen::Matrix2Xd x = make_cloud("normal", 2, 5000, random);
  const Eigen::Matrix2Xd v = mixed_signs(random, 2, x.cols());
  // The points without strength spread the widths of each box.
  Eigen::VectorXd widths = Eigen::VectorXd::Constant(x.cols(), 0.05);
  Eigen::Matrix2Xd some = v;
  for (Eigen::Index i = 0; i < x.cols(); i += 2) {
    widths[i] = uniform(random, 0, 0.1);
    some.col(i).setZero();
  }
  const fmm::Evaluator<Softening, 2> sum({widths}, x);
  CHECK(has_far_field(sum.stats()));
  const auto result = sum.with_hessian(fmm::dipoles(some));
  const auto exact = fmm::Direct<fmm::Softened, 2>({0.05}, x).with_hessian(fmm::dipoles(some));
  CHECK((result.value - exact.value).norm() < 1e-6 * exact.value.norm());
  CHECK((result.hessian - exact.hessian).norm() < 1e-6 * exact.hessian.norm());
}

TEST_CASE("bad widths are refused, and the old ones stand", "[widths]") {
  const Eigen::Matrix3Xd x = Eigen::Matrix3Xd::Identity(3, 2);
  const Eigen::VectorXd ones = Eigen::VectorXd::Ones(2);
  fmm::Evaluator<Softening, 3> sum({ones}, x);
  const auto refuses = [&](const Softening& kernel, const char* cause, const auto&... targets) {
    CHECK_THROWS_WITH(sum.update_points(kernel, x, targets...), ContainsSubstring(cause));
  };
  refuses({ones.head(1)}, "widths has 1 entries, but there are 2 sources");
  for (const double bad : {-1.0, 1e-40, 1e200, std::numeric_limits<double>::quiet_NaN()}) {
    refuses({Eigen::Vector2d(1, bad)}, "the width of source 1 is");
    refuses({ones, WidthRule::symmetric, Eigen::Vector2d(bad, 1)}, "the width of target 0 is", x);
  }
  refuses({ones, WidthRule::symmetric}, "one for each of 2 targets", x);
  refuses({ones, WidthRule::source, ones}, "only separate targets under the symmetric rule", x);
  CHECK_THROWS_WITH(sum.update_points(x, fmm::Lattice(x)), ContainsSubstring("VariableWidth"));

  sum.update_points(x);
  CHECK(sum.with_gradient(ones).value[0] == Approx(1 + 1 / std::sqrt(3)).epsilon(1e-14));
}
