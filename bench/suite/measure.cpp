#include "suite/measure.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "common/clock.hpp"
#include "common/isolated.hpp"
#include "suite/operators.hpp"
#include "suite/peers.hpp"

namespace bench {
namespace {

constexpr double never = std::numeric_limits<double>::infinity();

Cloud cloud_of(const Problem& problem, std::size_t most = -1) {
  return make_cloud(problem.cloud, problem.recipe->dim, std::min(problem.points, most));
}

Figures time_rounds(const Problem& problem, Sum& sum) {
  double plan = never, apply = never, whole = never, first = 0, megabytes = 0;
  Figures phases;
  for (const double start = wall_clock(); first == 0 || wall_clock() - start < problem.seconds;) {
    const double planning = seconds_of([&] { sum.plan(problem.options); });
    plan = std::min(plan, planning);
    for (int i = 0; i < problem.applies; ++i) {
      const double applying = seconds_of([&] { sum.apply(); });
      if (i == 0) whole = std::min(whole, planning + applying);
      if (applying < apply) phases = sum.phases();
      apply = std::min(apply, applying);
    }
    if (first == 0) {
      first = whole;
      megabytes = peak_megabytes();
    }
  }
  const fmm::Stats stats = sum.stats();
  Figures figures{
      {"whole", whole},
      {"plan", plan},
      {"apply", apply},
      {"first", first},
      {"error", sum.error(problem.samples)},
      {"peak_MB", megabytes},
      {"plan_MB", 1e-6 * stats.bytes},
      {"theta", stats.theta},
      {"order", stats.order},
      {"leaf_size", stats.leaf_size},
      {"near_pairs", stats.near_pairs},
      {"far_pairs", stats.far_pairs},
      {"wide_pairs", stats.particle_to_local_pairs + stats.multipole_to_particle_pairs}};
  figures.insert(figures.end(), phases.begin(), phases.end());
  return figures;
}

// Operations that an FMA unit must do for one near pair, which serves both its ends: differences,
// r², a reciprocal estimate with one Newton step, and the sums.
double near_operations(int dim) { return dim == 3 ? 3 + 3 + 4 + 2 : 2 + 2 + 3 + 2 + 4; }

Figures run_peer(const Problem& problem, const Peer& peer, const Cloud& cloud, double eps) {
  PeerResult result = peer.sum(cloud, eps);
  const double megabytes = peak_megabytes();
  double best = result.seconds;
  for (double spent = best; spent < problem.seconds; spent += result.seconds) {
    result = peer.sum(cloud, eps);
    best = std::min(best, result.seconds);
  }
  const auto ours = problem.recipe->make(cloud);
  ours->plan(problem.options);
  return {{"whole", best},
          {"error", ours->error_of(result.values, problem.samples)},
          {"peak_MB", megabytes},
          {"eps", eps}};
}

}  // namespace

Figures measure_ours(const Problem& problem) {
  const Cloud cloud = cloud_of(problem);
  return time_rounds(problem, *problem.recipe->make(cloud));
}

Figures measure_shares(const Problem& problem) {
  const Cloud cloud = cloud_of(problem);
  const auto sum = problem.recipe->make(cloud);
  const double before = fma_peak();
  Figures figures = time_rounds(problem, *sum);
  const double peak = std::max(before, fma_peak());
  const double near = figure(figures, "near_pairs") / 2 * near_operations(cloud.dim);
  figures.emplace_back("peak_GFLOPS", 2e-9 * peak);
  figures.emplace_back("near_share", near / figure(figures, "near") / peak);
  figures.emplace_back("far_ns", 1e9 * figure(figures, "far") / figure(figures, "far_pairs"));
  return figures;
}

Figures measure_small(const Problem& problem) {
  const Cloud cloud = cloud_of(problem);
  const auto sum = problem.recipe->make(cloud);
  const auto ours = [&] {
    sum->plan(problem.options);
    sum->apply();
  };
  const double first = seconds_of(ours);
  double whole = never, direct = never;
  const double start = wall_clock();
  for (int round = 0; round < 3 || wall_clock() - start < problem.seconds; ++round) {
    direct = std::min(direct, seconds_of([&] { sum->sum_directly(); }));
    whole = std::min(whole, seconds_of(ours));
  }
  return {{"whole", whole},
          {"first", first},
          {"direct", direct},
          {"error", sum->error(problem.samples)},
          {"far_pairs", sum->stats().far_pairs}};
}

Figures estimate_direct(const Problem& problem) {
  const Cloud sample = cloud_of(problem, 10'000);
  const auto sum = problem.recipe->make(sample);
  const auto once = [&] { return seconds_of([&] { sum->sum_directly(); }); };
  const double growth = static_cast<double>(problem.points) / sample.size();
  return {{"whole", std::min(once(), once()) * growth * growth}};
}

Figures measure_peer(const Problem& problem, const std::string& library, double eps) {
  return run_peer(problem, Peer(library, problem.recipe->kernel), cloud_of(problem), eps);
}

Figures race_peer(const Problem& problem, const std::string& library) {
  const double allowed = 2 * problem.options.tolerance;
  Problem sample = problem;
  sample.points = std::min<std::size_t>(problem.points, 30'000);
  sample.seconds = 0;
  const auto attempt = [&](const Problem& which, int digits) {
    return isolated([&] { return measure_peer(which, library, std::pow(10, -digits)); });
  };
  // The sample only spares the full runs that are sure to fail, so it is judged leniently.
  constexpr int most_digits = 14;
  int digits = 1;
  while (digits <= most_digits && figure(attempt(sample, digits), "error") > 2 * allowed) ++digits;
  for (; digits <= most_digits; ++digits) {
    Figures figures = attempt(problem, digits);
    if (figure(figures, "error") <= allowed) return figures;
  }
  throw std::runtime_error("the peer reaches the tolerance at no eps: is it another version?");
}

}  // namespace bench
