// Threads that help one leader with its loops, whenever they have a processor.
//
// An OpenMP loop ends with a barrier, which waits for every thread: also for one that another
// process keeps from running. Here the leader waits only for the tasks that have been begun.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <exception>
#include <mutex>

#include "fmm/core/abi.hpp"
#include "fmm/core/function_ref.hpp"
#include "fmm/core/watch.hpp"

namespace fmm::inline FMM_ABI::detail {

using Task = FunctionRef<void(std::size_t index, int thread)>;

class Crew {
 public:
  /// The crew that this thread leads, unless it is in one of its loops.
  static Crew*& idle() {
    thread_local Crew* crew = nullptr;
    return crew;
  }

  /// For the leader, who is thread 0. Only the helpers below `threads` take part.
  void share(std::size_t count, int threads, Task task) {
    Loop loop{task, count, threads, Watch::current()};
    idle() = nullptr;
    announce(&loop);
    work_on(loop, 0);
    {
      const std::lock_guard lock(mutex_);
      open_ = nullptr;
    }
    await_helpers(loop);
    idle() = this;
    if (loop.failure) std::rethrow_exception(loop.failure);
  }

  /// For a helper. It returns once the leader has dismissed the crew.
  void serve(int thread) {
    for (std::size_t seen = 0; !dismissed_;) {
      Loop* loop = nullptr;
      {
        const auto lock = wait_until([&] { return announcements_ != seen; });
        seen = announcements_;
        if (open_ == nullptr || thread >= open_->threads) continue;
        loop = open_;
        ++working_;
      }
      {
        const Watch::Duty duty(loop->watch, false);
        work_on(*loop, thread);
      }
      const std::lock_guard lock(mutex_);
      if (--working_ == 0) changed_.notify_all();
    }
  }

  void dismiss() {
    dismissed_ = true;
    announce(nullptr);
  }

 private:
  struct Loop {
    Task task;
    std::size_t count;
    int threads;
    Watch* watch;
    std::atomic<std::size_t> next{0};
    std::exception_ptr failure = nullptr;
  };

  void announce(Loop* loop) {
    const std::lock_guard lock(mutex_);
    open_ = loop;
    ++announcements_;
    changed_.notify_all();
  }

  void work_on(Loop& loop, int thread) {
    try {
      for (std::size_t i = loop.next++; i < loop.count; i = loop.next++) {
        Watch::poll();
        loop.task(i, thread);
      }
    } catch (...) {
      give_up(loop);
    }
  }

  // For the exception being handled.
  void give_up(Loop& loop) {
    loop.next = loop.count;
    const std::lock_guard lock(mutex_);
    loop.failure = std::current_exception();
  }

  // The leader of a watched call goes on polling, since the last tasks may be long.
  void await_helpers(Loop& loop) {
    const auto have_left = [&] { return working_ == 0; };
    const auto leave_soon = [&] {
      spin_until(have_left);
      std::unique_lock lock(mutex_);
      return changed_.wait_for(lock, std::chrono::milliseconds(20), have_left);
    };
    try {
      while (loop.watch != nullptr && !leave_soon()) Watch::poll();
    } catch (...) {
      give_up(loop);
    }
    wait_until(have_left);
  }

  // Most waits are shorter than it takes to wake a thread that sleeps.
  template <class Condition>
  static void spin_until(Condition holds) {
    using Clock = std::chrono::steady_clock;
    const auto bedtime = Clock::now() + std::chrono::microseconds(200);
    while (!holds() && Clock::now() < bedtime) continue;
  }

  template <class Condition>
  std::unique_lock<std::mutex> wait_until(Condition holds) {
    spin_until(holds);
    std::unique_lock lock(mutex_);
    changed_.wait(lock, holds);
    return lock;
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  Loop* open_ = nullptr;  // the loop that helpers may still join
  std::atomic<std::size_t> announcements_{0};
  std::atomic<int> working_{0};
  std::atomic<bool> dismissed_{false};
};

}  // namespace fmm::inline FMM_ABI::detail
