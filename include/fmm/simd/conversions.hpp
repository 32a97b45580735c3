// Between vectors of floats and of doubles. GCC 12 takes its generic conversions through half
// vectors and memory, so x86 gets its own instructions.
#pragma once

#include <array>

#include "fmm/simd/isa.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The lanes of two vectors, end to end.
inline Simd<float> to_floats(Simd<double> low, Simd<double> high) {
#if defined(__AVX512F__)
  const __m512d first = _mm512_castpd256_pd512(_mm256_castps_pd(_mm512_cvtpd_ps(low)));
  return _mm512_castpd_ps(_mm512_insertf64x4(first, _mm256_castps_pd(_mm512_cvtpd_ps(high)), 1));
#elif defined(__AVX__)
  return _mm256_set_m128(_mm256_cvtpd_ps(high), _mm256_cvtpd_ps(low));
#else
  std::array<float, Simd<float>::size> all;
  for (std::size_t i = 0; i < Simd<double>::size; ++i) {
    all[i] = static_cast<float>(low.get(i));
    all[i + Simd<double>::size] = static_cast<float>(high.get(i));
  }
  return Simd<float>::load_unaligned(all.data());
#endif
}

inline Simd<double> load_floats_as_doubles(const float* from) {
#if defined(__AVX512F__)
  return _mm512_cvtps_pd(_mm256_loadu_ps(from));
#elif defined(__AVX__)
  return _mm256_cvtps_pd(_mm_loadu_ps(from));
#else
  std::array<double, Simd<double>::size> all;
  for (std::size_t i = 0; i < all.size(); ++i) all[i] = from[i];
  return Simd<double>::load_unaligned(all.data());
#endif
}

/// The low and the high half of the lanes.
inline std::array<Simd<double>, 2> to_doubles(Simd<float> x) {
#if defined(__AVX512F__)
  const __m256 high = _mm256_castpd_ps(_mm512_extractf64x4_pd(_mm512_castps_pd(x), 1));
  return {_mm512_cvtps_pd(_mm512_castps512_ps256(x)), _mm512_cvtps_pd(high)};
#elif defined(__AVX__)
  return {_mm256_cvtps_pd(_mm256_castps256_ps128(x)), _mm256_cvtps_pd(_mm256_extractf128_ps(x, 1))};
#else
  std::array<float, Simd<float>::size> all;
  x.store_unaligned(all.data());
  return {load_floats_as_doubles(all.data()),
          load_floats_as_doubles(all.data() + Simd<double>::size)};
#endif
}

}  // namespace fmm::inline FMM_ABI::detail
