// Refuses the flags that let a compiler change floating-point results. Rounding by a magic sum, the
// tests for NaN and the care for overflow all need IEEE arithmetic, and would fail silently.
#pragma once

#if defined(__FAST_MATH__)
#error "fmm: -ffast-math and -Ofast give wrong sums; compile this file without them"
#elif defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "fmm: -ffinite-math-only gives wrong sums; compile this file without it"
#elif defined(__ASSOCIATIVE_MATH__)
#error \
    "fmm: -fassociative-math, part of -funsafe-math-optimizations and -ffast-math, gives wrong sums"
#elif defined(__RECIPROCAL_MATH__)
#error \
    "fmm: -freciprocal-math, part of -funsafe-math-optimizations and -ffast-math, gives wrong sums"
#elif defined(__NO_SIGNED_ZEROS__)
#error \
    "fmm: -fno-signed-zeros, part of -funsafe-math-optimizations and -ffast-math, gives wrong sums"
#elif defined(__clang__) && defined(__x86_64__)
// Clang has no macros for these flags. It refuses this pragma under them, and quotes the line.
// clang-format off
#pragma float_control(except, on, push)  // fmm: drop -funsafe-math-optimizations, -fassociative-math, -freciprocal-math, -fno-signed-zeros, -fapprox-func
#pragma float_control(pop)
// clang-format on
#endif

static_assert(sizeof(1.0) == sizeof(double), "fmm: -fsingle-precision-constant gives wrong sums");
