// Which sums the benchmark times, and what it compares.
#pragma once

#include <string>

#include "suite/report.hpp"
#include "sums/sum.hpp"

namespace bench {

struct Settings {
  std::size_t points;  ///< of the main cases; most others are in proportion
  double seconds;      ///< for the rounds of one case
  std::string fmm3d;   ///< the path of a peer's library, or empty
  std::string fmm2d;
  bool everything;  ///< or only the default selection
};

/// Registers the cases with Google Benchmark. `recipes` and `report` must outlive the run.
void add_cases(const Settings& settings, const Recipes& recipes, Report& report);

}  // namespace bench
