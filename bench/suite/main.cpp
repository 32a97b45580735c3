#include <benchmark/benchmark.h>

#include <cstdio>
#include <exception>
#include <stdexcept>
#include <string>

#include "common/arguments.hpp"
#include "common/isolated.hpp"
#include "suite/cases.hpp"
#include "suite/job_cases.hpp"
#include "suite/operators.hpp"
#include "suite/peers.hpp"

namespace {

void print_help() {
  std::puts(R"(Usage: fmm_bench [options]

  --points=N       the size of the main cases, 1e6 by default; most others are in proportion
  --seconds=S      repeat each case for this long, 1 by default, and keep the best times
  --fmm3d=PATH     FMM3D's shared library, to race against
  --fmm2d=PATH     the same for fmm2d; without a peer the rival is the direct sum
  --output=FOLDER  for bench.csv, which has every figure, and the plot
  --benchmark_filter=REGEX     choose among all cases, instead of the default selection
  --benchmark_list_tests=true  only name the cases; Google Benchmark's other options work too

A case is named group/kernel/cloud/N/tolerance/threads[/variant], and runs in a process of its own.
Its Time is the whole: a plan and one apply. Groups marked * run in part by default, and those
marked - not at all.

  core          phases, share of the FMA peak, memory, threads, gradient, 8 sides, float
  race        * against a peer, at its loosest eps that errs by at most twice the tolerance
  sweep       * time against achieved error, for the plot
  cloud       * each distribution of points
  kernel      * each kernel beside Laplace
  small         against fmm::Direct, and first use
  scale       - from N/100 to 10 N points
  refinement  - each of the paper's refinements switched off, and BLAS forced
  accuracy    - error over tolerance by kernel, output and cloud; it takes long unless filtered
  job           the sums that users bring: forces, softening, cores, layers, Gaussians
  physics     - elasticity, thin plates, Maxwell, tractions, complex strengths, high frequencies
  periodic    - four cells beside free space, and the cost of a new cell
  dynamics    - a step of molecular dynamics in water, and small cells that change
  gravity     - a million stars at loose tolerances, block time steps, two threads
  width       - the softening length, the vortex core and the Gaussian's width, from 1e-6 to 1
  size        - each kind of job against fmm::Direct, from 100 to 50,000 points
  shift         each shift with and without force_blas
  product       the blocked product beside gemm, by shape)");
}

// The path of a peer's library, once it is known to load.
std::string peer_library(const std::string& path, const std::string& kernel) {
  if (path.empty()) return path;
  bench::isolated([&] {
    const bench::Peer peer(path, kernel);
    return bench::Figures{{"loaded", 1}};
  });
  return path;
}

int run_benchmarks(int argc, char** argv) {
  benchmark::Initialize(&argc, argv, print_help);
  const bench::Arguments arguments(
      argc, argv,
      {{"points", "1e6"}, {"seconds", "1"}, {"fmm3d", ""}, {"fmm2d", ""}, {"output", FMM_RESULTS}});
  const bench::Settings settings{
      static_cast<std::size_t>(arguments.number("points", 1e3, 1e8)),
      arguments.number("seconds", 0, 3600), peer_library(arguments.text("fmm3d"), "laplace3d"),
      peer_library(arguments.text("fmm2d"), "laplace2d"), !benchmark::GetBenchmarkFilter().empty()};
  const bench::Folder folder(arguments.text("output"));

  bench::Recipes recipes;
  bench::add_laplace3d(recipes);
  bench::add_plane(recipes);
  bench::add_flows(recipes);
  bench::add_waves(recipes);
  bench::add_user(recipes);

  bench::Report report;
  bench::add_cases(settings, recipes, report);
  bench::add_job_cases(settings, report);
  bench::add_operator_cases(
      report);  // last, since the tables that they build would spoil first use
  benchmark::AddCustomContext("instruction_set", bench::instruction_set_name());
  const bool matched = benchmark::RunSpecifiedBenchmarks() > 0;
  benchmark::Shutdown();
  if (!report.records().empty()) {
    report.print();
    folder.write_table("bench", report.records());
    bench::draw_sweep(report, folder);
  }
  return matched && !report.failed() ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return run_benchmarks(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "fmm_bench: %s\n", error.what());
    return 2;
  }
}
