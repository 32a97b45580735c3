#include "suite/register_case.hpp"

#include <benchmark/benchmark.h>

#include <cmath>
#include <stdexcept>

#include "common/isolated.hpp"

namespace bench {
namespace {

void run_case(benchmark::State& state, const std::function<Figures()>& measure,
              const std::string& name, Report& report) {
  for ([[maybe_unused]] auto iteration : state) {
    try {
      const Figures figures = isolated(measure);
      report.record(name, figures);
      state.SetIterationTime(figure(figures, "whole"));
      std::string label;
      for (const char* column : {"plan", "apply", "direct", "eps", "error", "peak_MB"}) {
        const double value = figure(figures, column);
        if (!std::isnan(value)) label += column + ('=' + format(value) + ' ');
      }
      state.SetLabel(label);
    } catch (const std::runtime_error& error) {
      report.record_failure();
      state.SkipWithError(error.what());
      break;
    }
  }
}

}  // namespace

void register_case(const std::string& name, const std::function<Figures()>& measure,
                   Report& report) {
  const auto run = [=, &report](benchmark::State& state) {
    run_case(state, measure, name, report);
  };
  benchmark::RegisterBenchmark(name.c_str(), run)
      ->Iterations(1)
      ->UseManualTime()
      ->Unit(benchmark::kMillisecond);
}

}  // namespace bench
