// The two clocks, in seconds.
#pragma once

#include <chrono>
#include <ctime>

namespace bench {

inline double wall_clock() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

/// Runs only while the calling thread does, so that other programs disturb it little.
inline double thread_clock() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

template <class Work>
double seconds_of(const Work& work) {
  const double start = wall_clock();
  work();
  return wall_clock() - start;
}

}  // namespace bench
