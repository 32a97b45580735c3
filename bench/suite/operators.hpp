// The smallest parts, timed alone: shifts, panel products, and the processor's FMA units.
#pragma once

#include <string>

#include "suite/report.hpp"

namespace bench {

/// Registers the groups `shift` and `product`.
void add_operator_cases(Report& report);

/// The most multiply-adds in double that one thread does in a second, measured now.
double fma_peak();

/// The instruction set that the library was compiled for.
std::string instruction_set_name();

}  // namespace bench
