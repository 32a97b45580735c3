// The floating-point mode that the library computes in, whatever the caller has set.
#pragma once

#include <cfenv>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

/// While it lives, this thread has the given environment: rounding direction, traps, treatment of
/// subnormals and exception flags, on x86 for both SSE and x87. Then it has its own again.
class ScopedMode {
 public:
  explicit ScopedMode(const std::fenv_t* mode) {
    std::fegetenv(&saved_);
    std::fesetenv(mode);
  }
  ScopedMode(const ScopedMode&) = delete;
  ScopedMode& operator=(const ScopedMode&) = delete;
  ~ScopedMode() { std::fesetenv(&saved_); }

  const std::fenv_t* saved() const { return &saved_; }

 private:
  std::fenv_t saved_;
};

/// While it lives, this thread rounds to nearest, keeps subnormals and traps nothing. Masked lanes
/// divide by zero, and the range reductions count on the rounding. Every public entry and every
/// worker holds one. They nest, and cost about 0.2 µs.
class StandardMode {
 public:
  StandardMode() {
    if (outermost() == nullptr) outermost() = scope_.saved();
  }
  StandardMode(const StandardMode&) = delete;
  StandardMode& operator=(const StandardMode&) = delete;
  ~StandardMode() {
    if (outermost() == scope_.saved()) outermost() = nullptr;
  }

  /// The mode in which this thread entered the library. It is valid while a guard lives.
  static const std::fenv_t* callers() { return outermost(); }

 private:
  static const std::fenv_t*& outermost() {
    thread_local const std::fenv_t* mode = nullptr;
    return mode;
  }

  ScopedMode scope_{FE_DFL_ENV};
};

/// work() under a `StandardMode`. Compilers move inlined arithmetic past a change of mode, so a
/// short computation needs this call of its own.
template <class Work>
auto in_standard_mode(const Work& work) {
  const StandardMode mode;
  const volatile auto call = +[](const Work& same) { return same(); };
  return call(work);
}

}  // namespace fmm::inline FMM_ABI::detail
