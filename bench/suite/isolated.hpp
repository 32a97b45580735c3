// A process for each case: its peak memory and first use are its own, and its crash ends no other.
#pragma once

#include <functional>

#include "common/output.hpp"

namespace bench {

/// Runs `measure` in a child process. Its failure throws std::runtime_error. The caller must never
/// have started OpenMP threads, which a child would wait for in vain.
Figures isolated(const std::function<Figures()>& measure);

/// The most memory that this process has held, in units of 10⁶ bytes.
double peak_megabytes();

}  // namespace bench
