// The floating-point modes that a calling program may have set.
#pragma once

#include <array>
#include <cfenv>
#include <cstdint>
#include <functional>
#include <vector>

#ifdef __SSE2__
#include <immintrin.h>
#endif

namespace support {

/// The control registers and exception flags of this thread.
inline std::array<std::uint64_t, 3> floating_point_state() {
  const auto flags = static_cast<std::uint64_t>(std::fetestexcept(FE_ALL_EXCEPT));
#ifdef __SSE2__
  std::uint16_t x87 = 0;
  asm volatile("fnstcw %0" : "=m"(x87));
  return {_mm_getcsr(), x87, flags};
#else
  std::uint64_t control = 0;
  asm volatile("mrs %0, fpcr" : "=r"(control));
  return {control, 0, flags};
#endif
}

/// What the start-up code of a program linked with -ffast-math does.
inline void flush_subnormals() {
#ifdef __SSE2__
  _mm_setcsr(_mm_getcsr() | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
#else
  asm volatile("msr fpcr, %0" : : "r"(floating_point_state()[0] | 1U << 24));
#endif
}

struct HostMode {
  const char* name;
  void (*set)();

  /// Runs `work` in this mode, and tells whether it left the mode and the flags as they were.
  bool survives(const std::function<void()>& work) const {
    struct Restore {
      ~Restore() { std::fesetenv(FE_DFL_ENV); }
    } const restore;
    std::fesetenv(FE_DFL_ENV);
    set();
    const auto before = floating_point_state();
    work();
    return floating_point_state() == before;
  }
};

inline std::vector<HostMode> host_modes() {
  return {
#ifdef __GLIBC__
      {"traps", [] { feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW | FE_UNDERFLOW); }},
#endif
      {"upward", [] { std::fesetround(FE_UPWARD); }},
      {"downward", [] { std::fesetround(FE_DOWNWARD); }},
      {"toward zero", [] { std::fesetround(FE_TOWARDZERO); }},
      {"no subnormals", flush_subnormals},
      {"a raised flag", [] { std::feraiseexcept(FE_OVERFLOW); }}};
}

}  // namespace support
