// Hands a measurement to Google Benchmark.
#pragma once

#include <functional>
#include <string>

#include "suite/report.hpp"

namespace bench {

/// The case runs once, in a process of its own. Its figures go to `report`, which must outlive it.
void register_case(const std::string& name, const std::function<Figures()>& measure,
                   Report& report);

}  // namespace bench
