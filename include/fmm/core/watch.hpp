// Tells `Options::progress` how a call advances, and ends the call if that throws.
//
// A public call holds a `Watch`. Every `parallel_for` in it polls between its tasks, and a task
// that may be long calls `Watch::poll` itself. `Portion`s tell how much of the call is done.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <exception>
#include <optional>
#include <utility>

#include "fmm/core/floating_point_mode.hpp"
#include "fmm/core/options.hpp"

namespace fmm::inline FMM_ABI::detail {

class Watch {
 public:
  using Clock = std::chrono::steady_clock;

  /// While it lives, this thread works for `watch`, which may be null. Only the thread that `owns`
  /// a watch reports. The others learn from it that the call has been cancelled.
  class Duty {
   public:
    Duty(Watch* watch, bool owns) : outer_(std::exchange(role(), {watch, owns})) {}
    Duty(const Duty&) = delete;
    Duty& operator=(const Duty&) = delete;
    ~Duty() { role() = outer_; }

   private:
    std::pair<Watch*, bool> outer_;
  };

  /// Reports the start. Inside another watch it does nothing, and its work counts in that one.
  Watch(const Options& options, Stage stage)
      : callback_(options.progress), told_{stage, 0, options.progress_data} {
    if (callback_ == nullptr || current() != nullptr) return;
    duty_.emplace(this, true);
    report(0);
  }

  /// Reports the end. That may still cancel, so it comes before any change that must last.
  void finish() {
    if (!duty_) return;
    if (cancelled_) std::rethrow_exception(cause_);
    report(1);
  }

  /// Reports if that is due, and throws if the call has been cancelled.
  [[gnu::noinline]] static void poll() {
    const auto [watch, owns] = role();
    if (watch == nullptr) return;
    if (watch->cancelled_) std::rethrow_exception(watch->cause_);
    if (owns && Clock::now() >= watch->due_)
      watch->report(std::min(watch->span_->position(), almost_done));
  }

  static Watch* current() { return role().first; }

  /// The time between this thread's reports. Tests shorten it, to cancel at every poll.
  static Clock::duration& interval() {
    thread_local Clock::duration time = std::chrono::milliseconds(100);
    return time;
  }

 private:
  friend class Portion;

  /// A range of the fraction.
  struct Span {
    double begin = 0;
    double end = 1;
    std::uint64_t work = 0;
    std::atomic<std::uint64_t> done{0};

    double position() const {
      if (work == 0) return begin;
      return begin + (end - begin) * static_cast<double>(std::min(done.load(), work)) /
                         static_cast<double>(work);
    }
  };

  static constexpr double almost_done = 0.999;

  static std::pair<Watch*, bool>& role() {
    thread_local std::pair<Watch*, bool> role{nullptr, false};
    return role;
  }

  [[gnu::noinline, gnu::cold]] void report(double fraction) {
    told_.fraction = std::max(told_.fraction, fraction);
    // The callback is the caller's code: it has the caller's mode, and its calls are its own.
    const Duty none(nullptr, false);
    std::optional<ScopedMode> mode;
    if (StandardMode::callers() != nullptr) mode.emplace(StandardMode::callers());
    try {
      callback_(told_);
    } catch (...) {
      cause_ = std::current_exception();
      cancelled_ = true;
      throw;
    }
    due_ = Clock::now() + interval();
  }

  void (*callback_)(const Progress&);
  Progress told_;
  Clock::time_point due_;
  Span whole_;
  Span* span_ = &whole_;  // that of the innermost portion
  std::exception_ptr cause_;
  std::atomic<bool> cancelled_{false};
  std::optional<Duty> duty_;
};

/// Marks its lifetime as `share` of what is left of the enclosing portion, or of the call. It is
/// done by inner portions, or by `work` units that `advance` counts.
class Portion {
 public:
  explicit Portion(double share, std::uint64_t work = 0) : watch_(Watch::current()) {
    if (watch_ == nullptr || !Watch::role().second) return;
    span_.begin = watch_->span_->position();
    span_.end = span_.begin + share * (watch_->span_->end - span_.begin);
    span_.work = work;
    outer_ = std::exchange(watch_->span_, &span_);
  }
  Portion(const Portion&) = delete;
  Portion& operator=(const Portion&) = delete;
  ~Portion() {
    if (outer_ == nullptr) return;
    watch_->span_ = outer_;
    if (outer_->work == 0) outer_->begin = span_.end;
  }

  /// Counts work as done, and polls. Any thread of the call may do so.
  void advance(std::uint64_t units = 1) {
    if (watch_ == nullptr) return;
    span_.done.fetch_add(units, std::memory_order_relaxed);
    Watch::poll();
  }

 private:
  Watch* watch_;
  Watch::Span span_;
  Watch::Span* outer_ = nullptr;
};

}  // namespace fmm::inline FMM_ABI::detail
