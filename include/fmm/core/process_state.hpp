// What exists once in a process. It lies outside the namespace of the instruction set, and stays
// visible in a shared library that hides its symbols, so that all units share it.
#pragma once

#include <array>
#include <atomic>
#include <mutex>

namespace fmm::process_state {

/// Held during a call to a BLAS that has no locks of its own.
[[gnu::visibility("default")]] inline std::mutex blas_mutex;

/// The threads of all parallel loops that run now.
[[gnu::visibility("default")]] inline std::atomic<int> busy_threads{0};

/// Huge pages that freed arrays have left for the next ones, or null. The system would have to
/// clear new ones, which takes up to a tenth of the time of a plan.
[[gnu::visibility("default")]] inline std::array<std::atomic<void*>, 8> spare_pages{};

}  // namespace fmm::process_state
