// The cubic-spline softening with a width for each point, and on lattices.
#include <Eigen/LU>
#include <cmath>
#include <numbers>

#include "fmm/fmm.hpp"
#include "kernels/spline_formula.hpp"
#include "periodic/periodic_sum.hpp"
#include "physics/width_formula.hpp"
#include "support/catch.hpp"

namespace {

using namespace support;
using fmm::WidthRule;
using Stars = fmm::VariableWidth<fmm::Spline>;

constexpr Eigen::Index sampled = 40;

// The value above the gradient, at the first points.
template <class Result>
Eigen::Matrix4Xd leading_of(const Result& result) {
  Eigen::Matrix4Xd both(4, sampled);
  both << result.value.head(sampled).transpose(), result.gradient.leftCols(sampled);
  return both;
}

double error_of(const Eigen::Matrix4Xd& found, const Eigen::Matrix4Xd& exact) {
  const Eigen::Matrix4Xd error = found - exact;
  return error.row(0).norm() / exact.row(0).norm() +
         error.bottomRows(3).norm() / exact.bottomRows(3).norm();
}

long double width_of(const Stars& kernel, Eigen::Index target, Eigen::Index source) {
  const long double own = kernel.widths[source];
  return kernel.is_symmetric()
             ? std::hypot(own, static_cast<long double>(kernel.widths[target])) / std::sqrt(2.0L)
             : own;
}

// The sum of the sources moved by `shift`. With `less_laplace`, that of their cores alone.
Eigen::Matrix4Xd exact_sums(const Stars& kernel, const Eigen::Matrix3Xd& x,
                            const Eigen::VectorXd& q, const Eigen::Vector3d& shift,
                            bool less_laplace) {
  Eigen::Matrix<long double, 4, Eigen::Dynamic> sums = decltype(sums)::Zero(4, sampled);
  for (Eigen::Index i = 0; i < sampled; ++i) {
    for (Eigen::Index j = 0; j < x.cols(); ++j) {
      const Eigen::Vector3<long double> d = (x.col(i) - x.col(j) - shift).cast<long double>();
      const long double r = d.norm();
      const long double h = width_of(kernel, i, j);
      if (r >= h && (less_laplace || r == 0)) continue;
      const auto g = spline_profile(r, h);
      const long double inverse = r > 0 ? 1 / r : 0;
      const long double plain = less_laplace ? inverse : 0;
      sums(0, i) += q[j] * (g[0] - plain);
      sums.col(i).tail<3>() += q[j] * (g[1] + plain * plain) * inverse * d;
    }
  }
  return sums.cast<double>();
}

// Laplace's sum and the cores of the nearest images, without their mean, for points in a unit cube.
Eigen::Matrix4Xd exact_on_lattice(const Stars& kernel, const Eigen::Matrix3Xd& x,
                                  const Eigen::VectorXd& q, const Eigen::MatrixXd& cell) {
  const fmm::Direct<fmm::Laplace, 3> ewald(x, x.leftCols(sampled), {.lattice = fmm::Lattice(cell)});
  Eigen::Matrix4Xd sums = 4 * std::numbers::pi * leading_of(ewald.with_gradient(q));
  for (int image = 0; image < std::pow(9, cell.cols()); ++image) {
    const Eigen::Vector3i steps(image % 9 - 4, image / 9 % 9 - 4, image / 81 - 4);
    const Eigen::Vector3d shift = cell * steps.head(cell.cols()).cast<double>();
    if (shift.cwiseAbs().maxCoeff() < 1 + kernel.widths.maxCoeff())
      sums += exact_sums(kernel, x, q, shift, true);
  }
  // ∫ (G − 1/r) dV for h = 1, by Simpson's rule. The integrand is 0 at both ends.
  constexpr int nodes = 4000;
  long double core = 0;
  for (int node = 1; node < nodes; ++node) {
    const long double r = 1.0L * node / nodes;
    core += (node % 2 == 0 ? 2 : 4) * 4 * std::numbers::pi_v<long double> * r *
            (r * spline_profile(r, 1)[0] - 1) / (3 * nodes);
  }
  for (Eigen::Index k = 0; k < sampled * x.cols() && cell.cols() == 3; ++k) {
    const long double h = width_of(kernel, k % sampled, k / sampled);
    sums(0, k % sampled) -= static_cast<double>(q[k / sampled] * core * h * h) /
                            std::abs(Eigen::Matrix3d(cell).determinant());
  }
  return sums;
}

}  // namespace

TEST_CASE("the widths of a spline may span three decades, and be 0", "[widths][spline][slow]") {
  Random random(1);
  for (const char* cloud : {"uniform", "plummer", "copies"}) {
    const Eigen::Matrix3Xd x = make_cloud(cloud, 3, 12000, random);
    const Eigen::VectorXd q = draw_widths(random, x.cols(), 1, 1);
    Stars kernel{draw_widths(random, x.cols(), 0.1, 3)};
    for (Eigen::Index i = 0; i < x.cols(); i += 7) kernel.widths[i] = 0;
    for (const WidthRule rule : {WidthRule::source, WidthRule::symmetric}) {
      kernel.rule = rule;
      const Eigen::Matrix4Xd exact = exact_sums(kernel, x, q, Eigen::Vector3d::Zero(), false);
      for (const double tolerance : {1e-3, 1e-6, 1e-9}) {
        INFO(cloud << ", tolerance " << tolerance << ", symmetric " << kernel.is_symmetric());
        fmm::Report report;
        const fmm::Evaluator<Stars, 3> gravity(kernel, x, small_leaves(tolerance));
        CHECK(error_of(leading_of(gravity.with_gradient(q, &report)), exact) < tolerance);
        CHECK(report.method == fmm::Method::multipole);
        CHECK(report.repeats <= 1);
      }
    }
  }
}

TEST_CASE("a spline on a lattice is Laplace's sum with cores, and has no mean",
          "[periodic][spline][slow]") {
  Random random(1);
  const Eigen::Matrix3Xd x = dyadic_cloud(3, 300, random);
  const Eigen::VectorXd q = draw_widths(random, x.cols(), 1, 1);
  for (int periods = 1; periods <= 3; ++periods) {
    const Eigen::MatrixXd cell = skewed_cell(3, periods);
    fmm::Options options = small_leaves(1e-7);
    options.lattice = fmm::Lattice(cell);
    const auto require_right = [&](const auto& kernel, const Stars& widths) {
      using Kernel = std::decay_t<decltype(kernel)>;
      INFO(periods << " vector(s), widest " << widths.widths.maxCoeff());
      const Eigen::Matrix4Xd exact = exact_on_lattice(widths, x, q, cell);
      fmm::Report report;
      CHECK(error_of(
                leading_of(fmm::Evaluator<Kernel, 3>(kernel, x, options).with_gradient(q, &report)),
                exact) < options.tolerance);
      CHECK(report.method == fmm::Method::multipole);
      CHECK(error_of(leading_of(fmm::Direct<Kernel, 3>(kernel, x, options).with_gradient(q)),
                     exact) < 1e-9);
    };
    for (const double h : {0.06, 1.2}) {
      require_right(fmm::Spline{h}, {Eigen::VectorXd::Constant(x.cols(), h)});
      const Stars kernel{draw_widths(random, x.cols(), h, 1),
                         h < 1 ? WidthRule::source : WidthRule::symmetric};
      require_right(kernel, kernel);
    }
  }
  CHECK_THROWS_WITH(
      (fmm::Evaluator<fmm::Spline, 3>({100}, x, {.lattice = fmm::Lattice(skewed_cell(3, 3))})),
      Catch::Matchers::ContainsSubstring("reaches more than 20000 images"));
}
