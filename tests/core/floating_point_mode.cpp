// The guard of the floating-point mode, on the calling thread and on workers.
#include "fmm/core/floating_point_mode.hpp"

#include <array>
#include <atomic>
#include <cfenv>
#include <limits>
#include <stdexcept>
#include <thread>

#include "core/host_modes.hpp"
#include "fmm/core/threads.hpp"
#include "support/catch.hpp"

namespace {

template <class Real>
bool computes_by_the_standard() {
  using Limits = std::numeric_limits<Real>;
  const volatile Real one = 1;
  const volatile Real tiny = Limits::min();
  const volatile Real subnormal = tiny / 4;
  const volatile Real zero = 0;
  return one + tiny == 1 && one - tiny == 1 && subnormal * 4 == tiny && one / zero > Limits::max();
}

bool is_standard() {
  return computes_by_the_standard<double>() && computes_by_the_standard<long double>();
}

}  // namespace

TEST_CASE("the guard sets the standard mode, and restores the caller's", "[core]") {
  using fmm::detail::in_standard_mode;
  for (const support::HostMode& mode : support::host_modes()) {
    INFO(mode.name);
    bool standard = false;
    CHECK(mode.survives([&] {
      try {
        in_standard_mode([&] {
          standard = in_standard_mode(is_standard) && is_standard();
          throw std::range_error("it leaves by an exception");
        });
      } catch (const std::range_error&) {
      }
    }));
    CHECK(standard);
  }
}

#ifdef _OPENMP
TEST_CASE("workers compute in the standard mode, and serve the caller in its own", "[core]") {
  for (const support::HostMode& mode : support::host_modes()) {
    INFO(mode.name);
    std::atomic<int> begun = 0;
    std::atomic<int> standard = 0;
    std::array<std::uint64_t, 2> controls{};
    bool restored = false;
    const auto task = [&](std::size_t, int) {
      standard += is_standard() ? 1 : 0;
      for (++begun; begun < 2;) std::this_thread::yield();  // so that each thread takes one
    };
    // A new thread has no OpenMP workers yet: the library starts them.
    std::thread([&] {
      mode.survives([&] {  // LLVM's OpenMP raises a flag of its own for the loop below
        const auto before = support::floating_point_state();
        fmm::detail::in_standard_mode([&] { fmm::detail::parallel_for(2, 2, task); });
        restored = support::floating_point_state() == before;
#pragma omp parallel num_threads(2)
        controls[omp_get_thread_num()] = support::floating_point_state()[0] >> 6;  // less the flags
      });
    }).join();
    CHECK(standard == 2);
    CHECK(restored);
    CHECK(controls[1] == controls[0]);
  }
}
#endif
