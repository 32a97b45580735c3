// The one parallel loop of the library.
#pragma once

#ifdef _OPENMP
#include <omp.h>
#endif

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <exception>
#include <optional>
#include <vector>

#include "fmm/core/crew.hpp"
#include "fmm/core/floating_point_mode.hpp"
#include "fmm/core/function_ref.hpp"
#include "fmm/core/process_state.hpp"
#include "fmm/core/watch.hpp"

namespace fmm::inline FMM_ABI::detail {

#ifdef _OPENMP

inline constexpr bool has_threads = true;

inline int default_threads() { return omp_get_max_threads(); }

/// The threads granted to one caller. Callers that run side by side share the processors.
class Team {
 public:
  explicit Team(int wanted) {
    if (omp_in_parallel() != 0) wanted = 1;
    static const int processors = omp_get_num_procs();
    const int others = process_state::busy_threads.fetch_add(wanted);
    size_ = std::clamp(std::max(processors, wanted) - others, 1, wanted);
    process_state::busy_threads -= wanted - size_;
  }
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  ~Team() { process_state::busy_threads -= size_; }

  int size() const { return size_; }

 private:
  int size_;
};

/// Runs `work` on this thread, with the others of `team` as its crew.
inline void lead(const Team& team, FunctionRef<void()> work) {
  Crew crew;
  std::exception_ptr failure;
  // A thread that OpenMP starts here inherits this one's mode, and later serves the caller's loops.
  std::optional<ScopedMode> inherited;
  if (StandardMode::callers() != nullptr) inherited.emplace(StandardMode::callers());
#pragma omp parallel num_threads(team.size())
  {
    const StandardMode mode;
    if (omp_get_thread_num() == 0) {
      Crew::idle() = &crew;
      try {
        work();
      } catch (...) {
        failure = std::current_exception();
      }
      Crew::idle() = nullptr;
      crew.dismiss();
    } else {
      crew.serve(omp_get_thread_num());
    }
  }
  if (failure) std::rethrow_exception(failure);
}
#else

inline constexpr bool has_threads = false;

inline int default_threads() { return 1; }

#endif

/// Runs `work` on this thread, and keeps up to `threads` in all ready for its loops.
inline void with_threads([[maybe_unused]] int threads, FunctionRef<void()> work) {
#ifdef _OPENMP
  if (threads > 1 && Crew::idle() == nullptr) {
    const Team team(threads);
    if (team.size() > 1) return lead(team, work);
  }
#endif
  work();
}

/// Calls task(i, thread) for every i below `count`, with thread < `threads`, and passes an
/// exception on to the caller. No result may depend on which thread takes which task.
/// Before any task, it may throw because the call has been cancelled.
inline void parallel_for(std::size_t count, int threads, Task task) {
  const auto run = [&] {
    if (threads > 1 && count > 1 && Crew::idle() != nullptr) {
      return Crew::idle()->share(count, threads, task);
    }
    for (std::size_t i = 0; i < count; ++i) {
      Watch::poll();
      task(i, 0);
    }
  };
  threads > 1 && count > 1 ? with_threads(threads, run) : run();
}

/// Calls task(begin, end, thread) for consecutive ranges of `grain` indices below `count`.
template <class RangeTask>
void parallel_ranges(std::size_t count, std::size_t grain, int threads, RangeTask task) {
  parallel_for((count + grain - 1) / grain, threads, [&](std::size_t i, int thread) {
    task(i * grain, std::min(count, (i + 1) * grain), thread);
  });
}

/// The results of measure(begin, end) for such ranges, merged in order by their member `merge`.
template <class Measure>
auto merge_ranges(std::size_t count, std::size_t grain, int threads, Measure measure) {
  if (count <= grain) return measure(0, count);
  std::vector<decltype(measure(0, count))> parts((count + grain - 1) / grain);
  parallel_ranges(count, grain, threads, [&](std::size_t begin, std::size_t end, int) {
    parts[begin / grain] = measure(begin, end);
  });
  for (std::size_t i = 1; i < parts.size(); ++i) parts[0].merge(parts[i]);
  return parts[0];
}

}  // namespace fmm::inline FMM_ABI::detail
