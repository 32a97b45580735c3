// Where the time of an evaluation goes, for the benchmarks.
#pragma once

#include <chrono>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Seconds spent in each phase, added over the threads.
struct PhaseTimes {
  double reorder = 0;      ///< strengths in and outputs out
  double near = 0;         ///< P2P
  double accuracy = 0;     ///< direct sums at the samples, moments, orders and the rehearsal
  double upward = 0;       ///< P2M and M2M
  double far = 0;          ///< M2L
  double wide_leaves = 0;  ///< P2L
  double downward = 0;     ///< L2L, L2P and M2P
  double remainder = 0;    ///< any far field beside that of the passes

  /// Adds the phases that a thread of the far field has.
  void add(const PhaseTimes& thread) {
    upward += thread.upward;
    far += thread.far;
    wide_leaves += thread.wide_leaves;
    downward += thread.downward;
  }
};

/// Adds its lifetime to a total.
class Stopwatch {
 public:
  explicit Stopwatch(double& total) : total_(total) {}
  Stopwatch(const Stopwatch&) = delete;
  Stopwatch& operator=(const Stopwatch&) = delete;
  ~Stopwatch() { total_ += std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  double& total_;
  Clock::time_point start_ = Clock::now();
};

}  // namespace fmm::inline FMM_ABI::detail
