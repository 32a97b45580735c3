// Everything that is specific to an instruction set and that xsimd does not offer.
#pragma once

// GCC 12 takes the deliberately undefined vectors of its own intrinsics for mistakes.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#ifdef __SSE2__
#include <immintrin.h>
#endif
// Without optimisation these two are macros in GCC, which xsimd 8 calls with arguments that only
// the functions accept.
#if defined(__AVX512BW__) && defined(_mm512_mask_blend_epi8) && !defined(__clang__)
#undef _mm512_mask_blend_epi8
#undef _mm512_mask_blend_epi16
#define _mm512_mask_blend_epi8(mask, a, b) _mm512_mask_mov_epi8(a, mask, b)
#define _mm512_mask_blend_epi16(mask, a, b) _mm512_mask_mov_epi16(a, mask, b)
#endif
#include <xsimd/xsimd.hpp>
#pragma GCC diagnostic pop

#include <bit>
#include <cstdint>
#include <string_view>
#include <type_traits>

#include "fmm/core/blocks.hpp"

/// Has GCC interleave the independent chains of a function, which on x86 it does not by default.
/// Laid end to end they overflow the processor's window, and the near field takes a fifth longer.
#if defined(__GNUC__) && !defined(__clang__) && defined(__OPTIMIZE__)
#define FMM_INTERLEAVED [[gnu::optimize("schedule-insns", "sched-pressure")]]
#else
#define FMM_INTERLEAVED
#endif

namespace fmm::inline FMM_ABI::detail {

inline constexpr std::string_view instruction_set = FMM_QUOTE(FMM_ISA);

template <class Real>
using Simd = xsimd::batch<Real>;

#if defined(__AVX512F__)
inline constexpr int vector_registers = 32;
inline constexpr int estimate_bits = 14;
inline constexpr double estimate_error = 0x1p-14;
inline constexpr bool estimates_cover_double = true;
#elif defined(__SSE2__)
inline constexpr int vector_registers = 16;
inline constexpr int estimate_bits = 11;
inline constexpr double estimate_error = 0x1.8p-12;
inline constexpr bool estimates_cover_double = false;  // they pass through float
#else
inline constexpr int vector_registers = 32;
inline constexpr int estimate_bits = 8;
inline constexpr double estimate_error = 0x1p-8;
inline constexpr bool estimates_cover_double = false;  // they need too many steps
#endif

/// a · b + c, fused where the processor can. On AVX-512, and on AVX without AVX2, xsimd leaves that
/// to the compiler, which Clang and `-ffp-contract=off` do not do across its operators.
template <class Real>
inline Simd<Real> fused_product(Simd<Real> a, Simd<Real> b, Simd<Real> c) {
#if defined(__AVX512F__)
  if constexpr (std::is_same_v<Real, float>) {
    return _mm512_fmadd_ps(a, b, c);
  } else {
    return _mm512_fmadd_pd(a, b, c);
  }
#elif defined(__FMA__)
  if constexpr (std::is_same_v<Real, float>) {
    return _mm256_fmadd_ps(a, b, c);
  } else {
    return _mm256_fmadd_pd(a, b, c);
  }
#else
  return xsimd::fma(a, b, c);
#endif
}

/// c − a · b likewise. Compilers do not fold a negated factor that several products share.
template <class Real>
inline Simd<Real> fused_difference(Simd<Real> a, Simd<Real> b, Simd<Real> c) {
#if defined(__AVX512F__)
  if constexpr (std::is_same_v<Real, float>) {
    return _mm512_fnmadd_ps(a, b, c);
  } else {
    return _mm512_fnmadd_pd(a, b, c);
  }
#elif defined(__FMA__)
  if constexpr (std::is_same_v<Real, float>) {
    return _mm256_fnmadd_ps(a, b, c);
  } else {
    return _mm256_fnmadd_pd(a, b, c);
  }
#else
  return xsimd::fnma(a, b, c);
#endif
}

/// x in the lanes that are chosen, and 0 in the others.
template <class Real>
inline Simd<Real> where(xsimd::batch_bool<Real> chosen, Simd<Real> x) {
#if defined(__SSE2__) && !defined(__AVX512F__)
  return x & Simd<Real>(chosen.data);  // a blend takes up to three instructions
#else
  return xsimd::select(chosen, x, Simd<Real>(Real{0}));
#endif
}

/// Bit i tells whether lane i is chosen.
template <class Real>
inline unsigned bits_of(xsimd::batch_bool<Real> chosen) {
  [[maybe_unused]] constexpr bool single = std::is_same_v<Real, float>;
#if defined(__AVX512F__)
  return static_cast<std::conditional_t<single, __mmask16, __mmask8>>(chosen);
#elif defined(__AVX__)
  if constexpr (single) {
    return static_cast<unsigned>(_mm256_movemask_ps(chosen));
  } else {
    return static_cast<unsigned>(_mm256_movemask_pd(chosen));
  }
#elif defined(__SSE2__)
  if constexpr (single) {
    return static_cast<unsigned>(_mm_movemask_ps(chosen));
  } else {
    return static_cast<unsigned>(_mm_movemask_pd(chosen));
  }
#else
  const Simd<Real> ones = where(chosen, Simd<Real>(Real{1}));
  unsigned bits = 0;
  for (std::size_t i = 0; i < Simd<Real>::size; ++i) bits |= (ones.get(i) > 0 ? 1U : 0U) << i;
  return bits;
#endif
}

/// 1/sqrt(x) to `estimate_bits`, and 0 where x is 0.
template <class Real>
inline Simd<Real> rsqrt_estimate(Simd<Real> x) {
  const Simd<Real> zero(Real{0});
#ifdef __AVX512F__
  if constexpr (std::is_same_v<Real, float>) {
    return _mm512_maskz_rsqrt14_ps(_mm512_cmp_ps_mask(x, zero, _CMP_NEQ_UQ), x);
  } else {
    return _mm512_maskz_rsqrt14_pd(_mm512_cmp_pd_mask(x, zero, _CMP_NEQ_UQ), x);
  }
#else
  return where(x > zero, xsimd::rsqrt(x));
#endif
}

/// 1/x to `estimate_bits`, and 0 where x is 0.
template <class Real>
inline Simd<Real> reciprocal_estimate(Simd<Real> x) {
  const Simd<Real> zero(Real{0});
#ifdef __AVX512F__
  if constexpr (std::is_same_v<Real, float>) {
    return _mm512_maskz_rcp14_ps(_mm512_cmp_ps_mask(x, zero, _CMP_NEQ_UQ), x);
  } else {
    return _mm512_maskz_rcp14_pd(_mm512_cmp_pd_mask(x, zero, _CMP_NEQ_UQ), x);
  }
#else
  return where(x > zero, xsimd::reciprocal(x));
#endif
}

/// `rsqrt_estimate` for x > 0, which saves a tenth of a near pair.
template <class Real>
inline Simd<Real> rsqrt_estimate_of_positive(Simd<Real> x) {
#ifdef __AVX512F__
  if constexpr (std::is_same_v<Real, float>) return _mm512_rsqrt14_ps(x);
  return rsqrt_estimate(x);
#else
  return xsimd::rsqrt(x);
#endif
}

/// Bit i tells whether block[i] < pivot, or <= pivot with `OrEqual`.
template <bool OrEqual, class Real>
inline unsigned bits_below(const Real* block, Real pivot) {
  unsigned bits = 0;
  for (int i = 0; i < block_size<Real>; i += Simd<Real>::size) {
    const auto x = Simd<Real>::load_unaligned(block + i);
    bits |= bits_of<Real>(OrEqual ? x <= Simd<Real>(pivot) : x < Simd<Real>(pivot)) << i;
  }
  return bits;
}

/// Copies those of `Count` values whose bit is set to `out`, and returns their end.
/// `out` may trail `values` in one array.
template <int Count, class T>
inline T* compress(const T* values, unsigned bits, T* out) {
#ifdef __AVX512F__
  const int kept = std::popcount(bits);
  const unsigned front = (1U << kept) - 1;
  if constexpr (sizeof(T) == 8) {
    _mm512_mask_storeu_epi64(out, front,
                             _mm512_maskz_compress_epi64(bits, _mm512_loadu_si512(values)));
  } else {
    const __m512i all = _mm512_maskz_loadu_epi32((1U << Count) - 1, values);
    _mm512_mask_storeu_epi32(out, front, _mm512_maskz_compress_epi32(bits, all));
  }
  return out + kept;
#else
  for (; bits != 0; bits &= bits - 1) *out++ = values[std::countr_zero(bits)];
  return out;
#endif
}

/// Hides where a pointer points. What a loop reads through it is then read anew each time, as an
/// operand in memory, instead of taking registers from the sums.
template <class T>
[[gnu::always_inline]] inline const T* unhoisted(const T* pointer) {
  asm volatile("" : "+r"(pointer));
  return pointer;
}

/// While it lives, this thread rounds subnormal results to zero. The high terms of a distant pair
/// underflow harmlessly, but each subnormal costs an x86 core a hundred cycles.
class FlushToZero {
 public:
  FlushToZero(const FlushToZero&) = delete;
  FlushToZero& operator=(const FlushToZero&) = delete;
#ifdef __SSE2__
  FlushToZero() { _mm_setcsr(saved_ | _MM_FLUSH_ZERO_ON); }
  ~FlushToZero() { _mm_setcsr(saved_); }

 private:
  unsigned saved_ = _mm_getcsr();
#else
  FlushToZero() {}  // user-provided, so that a guard does not count as unused
#endif
};

}  // namespace fmm::inline FMM_ABI::detail
