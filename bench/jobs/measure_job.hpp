// Times a job from points to results. It uses public names alone, and compiles with any release.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <type_traits>
#include <vector>

#include "common/clock.hpp"
#include "common/clouds.hpp"
#include "common/isolated.hpp"
#include "fmm/fmm.hpp"
#include "jobs/jobs.hpp"

namespace bench {

/// A vector, or C × N.
template <class Strengths>
Strengths strengths_of(const Job& job, Eigen::Index count) {
  constexpr bool vector = Strengths::IsVectorAtCompileTime;
  Strengths strengths;
  strengths.resize(vector ? count : Eigen::Index{Strengths::RowsAtCompileTime}, vector ? 1 : count);
  if (job.masses) return strengths.setConstant(1 / static_cast<double>(count));
  const auto reals = strengths.size() * sizeof(typename Strengths::Scalar) / sizeof(double);
  std::copy_n(mixed_signs(reals).begin(), reals, reinterpret_cast<double*>(strengths.data()));
  return strengths;
}

/// The relative ℓ₂ error at the first targets, which are those of `exact`.
template <class Result>
double leading_error(const Result& result, const Result& exact) {
  return (result.topLeftCorner(exact.rows(), exact.cols()) - exact).norm() / exact.norm();
}

/// Gives the job's lattice to the options. The cloud then fills a cell that repeats on all axes.
template <int Dim, class Options>
void place_in_cell(const Job& job, Cloud& cloud, Options& options) {
  if (job.cell.empty()) return;
  if constexpr (requires { options.lattice; }) {
    using Columns = Eigen::Matrix<double, Dim, Eigen::Dynamic>;
    const Eigen::Map<const Columns> vectors(job.lattice.data(), Dim,
                                            static_cast<Eigen::Index>(job.lattice.size() / Dim));
    options.lattice = decltype(options.lattice)(vectors);
    Eigen::Map<Columns> x(cloud.coordinates.data(), Dim, static_cast<Eigen::Index>(job.points));
    for (Eigen::Index i = 0; i < x.cols() && vectors.cols() == Dim; ++i) {
      x.col(i) = vectors.template leftCols<Dim>() * x.col(i);
    }
  } else {
    throw std::invalid_argument("this release has no periodic sums");
  }
}

template <class Options>
void ask_per_target(const Job& job, Options& options) {
  if constexpr (requires { options.per_target; }) {
    options.per_target = job.per_target;
  } else if (job.per_target) {
    throw std::invalid_argument("this release has no option per_target");
  }
}

/// The hundredth of the points that a block time step moves, or none if the job has no such step.
template <int Dim, class Points>
Eigen::Matrix<double, Dim, Eigen::Dynamic> active_points(const Job& job, const Points& x) {
  std::vector<Eigen::Index> chosen(job.active.empty() ? 0 : x.cols());
  std::iota(chosen.begin(), chosen.end(), 0);
  const auto end = chosen.begin() + std::ssize(chosen) / 100;
  if (job.active == "inner") {
    std::nth_element(chosen.begin(), end, chosen.end(), [&](auto i, auto j) {
      return x.col(i).squaredNorm() < x.col(j).squaredNorm();
    });
  }
  Eigen::Matrix<double, Dim, Eigen::Dynamic> active(Dim, end - chosen.begin());
  for (Eigen::Index i = 0; i < active.cols(); ++i) active.col(i) = x.col(chosen[i]);
  return active;
}

/// The kernel for the first so many points as separate targets.
template <class Kernel>
Kernel at_leading_targets(Kernel kernel, [[maybe_unused]] Eigen::Index targets) {
  if constexpr (requires { kernel.target_widths; }) {
    if (kernel.is_symmetric()) kernel.target_widths = kernel.widths.head(targets);
  }
  return kernel;
}

/// evaluate(sum, strengths, points) gives the output of an `Evaluator` or a `Direct`, as a matrix.
/// Rounds are repeated for `seconds`, and the best counts.
template <int Dim, class Strengths, class Kernel, class Evaluate>
Figures measure_job(const Job& job, double seconds, const Kernel& kernel, Evaluate evaluate) {
  using Direct = fmm::Direct<Kernel, Dim>;
  Cloud cloud = make_cloud(job.cloud, Dim, job.points);
  const auto count = static_cast<Eigen::Index>(job.points);
  const Eigen::Map<const Eigen::Matrix<double, Dim, Eigen::Dynamic>> x(cloud.coordinates.data(),
                                                                       Dim, count);
  const auto strengths = strengths_of<Strengths>(job, count);
  fmm::Options options{.tolerance = job.tolerance, .threads = job.threads};
  ask_per_target(job, options);
  place_in_cell<Dim>(job, cloud, options);
  const auto active = active_points<Dim>(job, x);

  // The direct sum of more points than these is extrapolated.
  const Eigen::Index few = job.against_direct() ? std::min<Eigen::Index>(count, 20'000) : 0;
  const auto few_strengths = strengths_of<Strengths>(job, few);
  const auto time_directly = [&] {
    const auto sum = [&] { evaluate(Direct(kernel, x.leftCols(few), options), few_strengths, x); };
    return seconds_of(sum) * std::pow(static_cast<double>(count) / static_cast<double>(few), 2);
  };

  constexpr double never = std::numeric_limits<double>::infinity();
  double whole = never, plan = never, direct = never, megabytes = 0;
  std::invoke_result_t<Evaluate, Direct, Strengths, decltype(x)> result;
  fmm::Stats stats;
  for (const double start = wall_clock(); whole == never || wall_clock() - start < seconds;) {
    if (few > 0) direct = std::min(direct, time_directly());
    result = decltype(result)();
    const double begin = wall_clock();
    using Sum = fmm::Evaluator<Kernel, Dim>;
    const Sum sum = job.active.empty() ? Sum(kernel, x, options) : Sum(kernel, x, active, options);
    plan = std::min(plan, wall_clock() - begin);
    result = evaluate(sum, strengths, x);
    whole = std::min(whole, wall_clock() - begin);
    if (megabytes == 0) megabytes = peak_megabytes();
    stats = sum.stats();
  }

  const Eigen::Index samples =
      std::min<Eigen::Index>(job.active.empty() ? count : active.cols(),
                             job.cell.empty() ? 300 : 20);  // Ewald's sum is slow
  const Eigen::Matrix<double, Dim, Eigen::Dynamic> leading =
      job.active.empty() ? x.leftCols(samples).eval() : active.leftCols(samples).eval();
  const Direct sampled(at_leading_targets(kernel, samples), x, leading, options);
  Figures figures{{"whole", whole},
                  {"plan", plan},
                  {"error", leading_error(result, evaluate(sampled, strengths, x))},
                  {"peak_MB", megabytes},
                  {"order", stats.order},
                  {"near_pairs", stats.near_pairs},
                  {"far_pairs", stats.far_pairs}};
  if (few > 0) figures.emplace_back("direct", direct);
  return figures;
}

}  // namespace bench
