// How loops and portions advance a watch, and how its callback cancels them.
#include "fmm/core/watch.hpp"

#include <atomic>
#include <cfenv>
#include <thread>
#include <vector>

#include "core/every_poll.hpp"
#include "fmm/core/threads.hpp"
#include "support/catch.hpp"

using fmm::detail::parallel_for;
using fmm::detail::Portion;
using fmm::detail::Watch;

TEST_CASE("portions divide a call", "[core]") {
  EveryPoll polls;
  Watch watch(polls.options(), fmm::Stage::sum);
  {
    const Portion half(0.5);
    { const Portion skipped(0.25); }
    Portion counted(1, 3);
    parallel_for(2, 1, [&](std::size_t, int) { counted.advance(); });
  }
  {
    Watch inner(polls.options(), fmm::Stage::plan);
    Portion rest(1, 4);
    rest.advance(2);
    rest.advance(9);
    inner.finish();
  }
  watch.finish();
  CHECK(polls.fractions == std::vector<double>{0, 0.125, 0.25, 0.25, 0.375, 0.75, 0.999, 1});
  CHECK(polls.stage == fmm::Stage::sum);
}

TEST_CASE("a cancelled call stops the long tasks of every thread", "[core]") {
  const int threads = GENERATE(1, 2, 4);
  const bool leader_waits = GENERATE(false, true);
  EveryPoll polls;
  polls.cancel_at = 10;
  std::atomic<int> begun = 0;
  bool has_helpers = false;
  {
    const Watch watch(polls.options(), fmm::Stage::sum);
    const auto endless = [&](std::size_t, int thread) {
      ++begun;
      // Where there are helpers, the leader leaves the endless task to one of them.
      if (leader_waits && thread == 0 && has_helpers) {
        while (begun < 2) std::this_thread::yield();
        return;
      }
      for (;;) parallel_for(1, 1, [](std::size_t, int) { std::this_thread::yield(); });
    };
    fmm::detail::with_threads(threads, [&] {
      has_helpers = fmm::detail::Crew::idle() != nullptr;
      CHECK_THROWS_AS(parallel_for(2, threads, endless), EveryPoll::Cancelled);
    });
  }
  CHECK(polls.fractions.size() == 11);
  CHECK(Watch::current() == nullptr);
}

TEST_CASE("the callback has the mode of the caller, and no watch", "[core]") {
  bool is_callers = false;
  const auto look = [](const fmm::Progress& progress) {
    *static_cast<bool*>(progress.data) = std::fegetround() == FE_UPWARD && !Watch::current();
  };
  std::fesetround(FE_UPWARD);
  {
    const fmm::detail::StandardMode mode;
    const Watch watch({.progress = look, .progress_data = &is_callers}, fmm::Stage::plan);
    CHECK(std::fegetround() == FE_TONEAREST);
  }
  std::fesetround(FE_TONEAREST);
  CHECK(is_callers);
}
