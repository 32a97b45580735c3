// Shows what each constant of the error budget does: it runs a set of sums with the constant
// smaller, as it is, and larger. A constant is right where the time is least, no sum misses its
// tolerance, and hardly any is repeated.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <functional>
#include <numbers>
#include <regex>
#include <string>
#include <utility>
#include <vector>

#include "common/arguments.hpp"
#include "common/clock.hpp"
#include "common/clouds.hpp"
#include "fmm/fmm.hpp"

namespace {

using fmm::detail::BudgetConstants;

struct Outcome {
  double seconds;
  double error_share;  // of the tolerance
  int repeats;
};

using FitCase = std::function<Outcome()>;

// The error is that of the gradients, or else of the values, at the first targets.
template <bool Gradient, int Dim, class Kernel>
FitCase fit_case(Kernel kernel, const Eigen::Matrix<double, Dim, Eigen::Dynamic>& x,
                 const Eigen::VectorXd& q, double tolerance) {
  const auto run = [q](const auto& sum, fmm::Report* report) -> Eigen::MatrixXd {
    if constexpr (Gradient) return sum.gradient(q, report);
    return sum(q, report).transpose();
  };
  const Eigen::MatrixXd exact = run(fmm::Direct<Kernel, Dim>(kernel, x, x.leftCols(1000)), nullptr);
  return [=] {
    fmm::Report report;
    const double start = bench::wall_clock();
    const fmm::Evaluator<Kernel, Dim> sum(kernel, x, {.tolerance = tolerance, .threads = 1});
    const Eigen::MatrixXd result = run(sum, &report);
    const double seconds = bench::wall_clock() - start;
    const double error = (result.leftCols(exact.cols()) - exact).norm() / exact.norm();
    return Outcome{seconds, error / tolerance, report.repeats};
  };
}

// Random and smooth strengths on each cloud, at a loose and a tight tolerance.
std::vector<FitCase> fit_cases(Eigen::Index count) {
  std::vector<FitCase> cases;
  for (const char* name : {"uniform", "plummer", "sphere"}) {
    const bench::Cloud cloud = bench::make_cloud(name, 3, count);
    const Eigen::Matrix3Xd x = Eigen::Matrix3Xd::Map(cloud.coordinates.data(), 3, count);
    const Eigen::VectorXd random = Eigen::VectorXd::Map(bench::mixed_signs(count).data(), count);
    const Eigen::VectorXd smooth = (6 * std::numbers::pi * x.array()).sin().colwise().prod();
    for (const auto& [q, tolerance] : {std::pair(random, 1e-3), std::pair(random, 1e-6),
                                       std::pair(smooth, 1e-4), std::pair(smooth, 1e-8)}) {
      cases.push_back(fit_case<false, 3>(fmm::Laplace{}, x, q, tolerance));
      cases.push_back(fit_case<true, 3>(fmm::Laplace{}, x, q, tolerance));
      cases.push_back(fit_case<false, 3>(fmm::Gaussian{0.1}, x, q, tolerance));
    }
  }
  return cases;
}

void print_row(const std::string& name, float value, const std::vector<FitCase>& cases) {
  double log_seconds = 0;
  double worst = 0;
  int repeats = 0;
  for (const FitCase& run : cases) {
    const Outcome first = run();
    log_seconds += std::log(std::min(first.seconds, run().seconds));
    worst = std::max(worst, first.error_share);
    repeats += first.repeats;
  }
  std::printf("%-20s %8.3g %12.4f %12.2f %8d\n", name.c_str(), value,
              std::exp(log_seconds / static_cast<double>(cases.size())), worst, repeats);
  std::fflush(stdout);
}

const std::vector<std::pair<std::string, float BudgetConstants::*>> constants{
    {"aim", &BudgetConstants::aim},
    {"alarm", &BudgetConstants::alarm},
    {"near_share", &BudgetConstants::near_share},
    {"trusted_carriers", &BudgetConstants::trusted_carriers},
    {"loosening_bits", &BudgetConstants::loosening_bits},
    {"overestimate_bits", &BudgetConstants::overestimate_bits},
    {"lone_source_bits", &BudgetConstants::lone_source_bits},
    {"least_expected", &BudgetConstants::least_expected},
    {"bits_per_level", &BudgetConstants::bits_per_level},
    {"spare_bits", &BudgetConstants::spare_bits},
    {"plan_bits_per_level", &BudgetConstants::plan_bits_per_level},
    {"order_spread", &BudgetConstants::order_spread},
    {"inherited_bits", &BudgetConstants::inherited_bits},
    {"far_weight", &BudgetConstants::far_weight},
    {"shortfall", &BudgetConstants::shortfall},
    {"guessed_shortfall", &BudgetConstants::guessed_shortfall},
    {"usual_use", &BudgetConstants::usual_use},
    {"even_tail", &BudgetConstants::even_tail},
    {"lower_mean_bits", &BudgetConstants::lower_mean_bits},
    {"loose_bits", &BudgetConstants::loose_bits},
    {"grid_precision", &BudgetConstants::grid_precision},
    {"grid_slack", &BudgetConstants::grid_slack}};

}  // namespace

int main(int argc, char** argv) {
  try {
    const bench::Arguments arguments(argc, argv, {{"filter", "."}, {"points", "1e5"}});
    const std::regex filter(arguments.text("filter"));
    const auto cases = fit_cases(static_cast<Eigen::Index>(arguments.number("points", 2e4, 1e7)));
    std::printf("%-20s %8s %12s %12s %8s\n", "constant", "value", "mean seconds", "worst error",
                "repeats");
    for (const auto& [name, member] : constants) {
      if (!std::regex_search(name, filter)) continue;
      for (const float factor : {0.75F, 1.0F, 1.25F}) {
        fmm::detail::budget_constants.*member *= factor;
        print_row(name, fmm::detail::budget_constants.*member, cases);
        fmm::detail::budget_constants = {};
      }
    }
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "fmm_fit: %s\n", error.what());
    return 2;
  }
}
