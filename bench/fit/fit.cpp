// Shows what each constant of the planner and of the error control does: it runs a set of sums with
// the constant smaller, as it is, and larger. A constant is right where the time is least, no sum
// misses its tolerance, and hardly any is repeated.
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
  std::printf("%-24s %8.3g %12.4f %12.2f %8d\n", name.c_str(), value,
              std::exp(log_seconds / static_cast<double>(cases.size())), worst, repeats);
  std::fflush(stdout);
}

std::vector<std::pair<std::string, float*>> all_constants() {
  auto& accuracy = fmm::detail::accuracy_constants;
  auto& plan = fmm::detail::plan_constants;
  return {{"aim", &accuracy.aim},
          {"alarm", &accuracy.alarm},
          {"per_target_share", &accuracy.per_target_share},
          {"partial_norm_share", &accuracy.partial_norm_share},
          {"survey_tolerance", &accuracy.survey_tolerance},
          {"near_share", &accuracy.near_share},
          {"unseen_share", &accuracy.unseen_share},
          {"concentrated_share", &accuracy.concentrated_share},
          {"bits_per_level", &accuracy.bits_per_level},
          {"even_tail", &accuracy.even_tail},
          {"lower_mean_bits", &accuracy.lower_mean_bits},
          {"loose_bits", &accuracy.loose_bits},
          {"shortfall", &accuracy.shortfall},
          {"guessed_shortfall", &accuracy.guessed_shortfall},
          {"usual_use", &accuracy.usual_use},
          {"spare_orders", &accuracy.spare_orders},
          {"suspect_orders", &accuracy.suspect_orders},
          {"usual_slack", &accuracy.usual_slack},
          {"lone_source_bits", &accuracy.lone_source_bits},
          {"trusted_samples", &accuracy.trusted_samples},
          {"loosening_bits", &accuracy.loosening_bits},
          {"least_expected", &accuracy.least_expected},
          {"caution", &accuracy.caution},
          {"close_bits", &accuracy.close_bits},
          {"futile_bits", &accuracy.futile_bits},
          {"futile_bits_in_float", &accuracy.futile_bits_in_float},
          {"sufficient_share", &accuracy.sufficient_share},
          {"remainder_share", &accuracy.remainder_share},
          {"grid_precision", &accuracy.grid_precision},
          {"grid_slack", &accuracy.grid_slack},
          {"plan_spare_bits", &plan.spare_bits},
          {"plan_bits_per_level", &plan.bits_per_level},
          {"plan_order_spread", &plan.order_spread},
          {"plan_inherited_bits", &plan.inherited_bits},
          {"plan_far_weight", &plan.far_weight},
          {"plan_float_shift_cost", &plan.float_shift_cost},
          {"plan_pointwise_cost", &plan.pointwise_cost}};
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const bench::Arguments arguments(argc, argv, {{"filter", "."}, {"points", "1e5"}});
    const std::regex filter(arguments.text("filter"));
    const auto cases = fit_cases(static_cast<Eigen::Index>(arguments.number("points", 2e4, 1e7)));
    std::printf("%-24s %8s %12s %12s %8s\n", "constant", "value", "mean seconds", "worst error",
                "repeats");
    for (const auto& [name, constant] : all_constants()) {
      if (!std::regex_search(name, filter)) continue;
      const float usual = *constant;
      for (const float factor : {0.75F, 1.0F, 1.25F}) {
        print_row(name, *constant = factor * usual, cases);
      }
      *constant = usual;
    }
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "fmm_fit: %s\n", error.what());
    return 2;
  }
}
