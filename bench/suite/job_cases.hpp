// The jobs as cases of the benchmark, and their rows in its table.
#pragma once

#include "suite/cases.hpp"

namespace bench {

/// `report` must outlive the run.
void add_job_cases(const Settings& settings, Report& report);

}  // namespace bench
