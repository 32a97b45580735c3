// The name of the inline namespace that holds all code compiled for one instruction set.
// Translation units built with different vector or OpenMP flags then share no symbol of ours,
// so the linker cannot hand one of them the other's code.
#pragma once

#if defined(__AVX512F__) && defined(__AVX512DQ__) && defined(__AVX512BW__) && defined(__AVX512VL__)
#define FMM_ISA avx512
#elif defined(__AVX512F__)
#define FMM_ISA avx512f
#elif defined(__AVX2__) && defined(__FMA__)
#define FMM_ISA avx2
#elif defined(__AVX2__)
#define FMM_ISA avx2_without_fma
#elif defined(__AVX__) && defined(__FMA__)
#define FMM_ISA avx_with_fma
#elif defined(__AVX__)
#define FMM_ISA avx
#elif defined(__SSE4_2__)
#define FMM_ISA sse4_2
#elif defined(__SSE4_1__)
#define FMM_ISA sse4_1
#elif defined(__SSSE3__)
#define FMM_ISA ssse3
#elif defined(__SSE3__)
#define FMM_ISA sse3
#elif defined(__SSE2__)
#define FMM_ISA sse2
#elif defined(__aarch64__)
#define FMM_ISA neon
#else
#error "fmm needs x86-64 or aarch64"
#endif

#define FMM_JOIN_EXPANDED(a, b) a##b
#define FMM_JOIN(a, b) FMM_JOIN_EXPANDED(a, b)
#define FMM_QUOTE_EXPANDED(a) #a
#define FMM_QUOTE(a) FMM_QUOTE_EXPANDED(a)

#ifdef _OPENMP
#define FMM_ABI FMM_JOIN(FMM_ISA, _openmp)
#else
#define FMM_ABI FMM_JOIN(FMM_ISA, _serial)
#endif

// Marks a function that steers the work, and has no long loop of its own. It is compiled for size,
// which takes half the time.
#if !defined(__OPTIMIZE__)
#define FMM_COMPACT
#elif defined(__clang__)
#define FMM_COMPACT [[gnu::noinline]] __attribute__((minsize))
#else
#define FMM_COMPACT [[gnu::noinline, gnu::optimize("Os")]]
#endif
