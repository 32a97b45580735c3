// A process for each case: its peak memory and first use are its own, and its crash ends no other.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "common/output.hpp"

namespace bench {

/// Runs `measure` in a child process. Its failure throws std::runtime_error. The caller must never
/// have started OpenMP threads, which a child would wait for in vain.
Figures isolated(const std::function<Figures()>& measure);

/// Runs a program with its arguments, which prints `text_of` its figures. It fails as above.
Figures figures_of_program(std::vector<std::string> command);

/// The most memory that this process has held, in units of 10⁶ bytes.
double peak_megabytes();

}  // namespace bench
