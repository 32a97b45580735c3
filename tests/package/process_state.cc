// Compiled twice: as a library with other vector flags and hidden symbols, and as a program that
// uses it. Both must take turns on one mutex, and share the processors.
#include <fmm/core/process_state.hpp>
#include <fmm/core/threads.hpp>

[[gnu::visibility("default")]] const std::mutex* mutex_of_library();
[[gnu::visibility("default")]] int team_of_library(int wanted);

#ifdef FMM_AS_LIBRARY
const std::mutex* mutex_of_library() { return &fmm::process_state::blas_mutex; }
#ifdef _OPENMP
int team_of_library(int wanted) { return fmm::detail::Team(wanted).size(); }
#endif
#else
int main() {
#ifdef _OPENMP
  const fmm::detail::Team all(omp_get_num_procs());
  if (team_of_library(2) != 1) return 1;
#endif
  return mutex_of_library() == &fmm::process_state::blas_mutex ? 0 : 2;
}
#endif
