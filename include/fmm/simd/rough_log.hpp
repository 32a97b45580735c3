// Base-2 logarithms for estimates of sizes, which together span more than any number type.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

/// log₂|x| to about 0.001. It is −1023 for 0, and 1024 or more for what is not finite.
inline float rough_log2(double x) {
  const auto bits = std::bit_cast<std::uint64_t>(x);
  const auto exponent = static_cast<float>(static_cast<int>(bits >> 52 & 0x7FF) - 1023);
  const float f = static_cast<float>(static_cast<int>(bits >> 29 & 0x7FFFFF)) * 0x1p-23F;
  return exponent + f + f * (1 - f) * (0.4209F - 0.1564F * f);
}

/// 2^x to 6%, within the range of float.
inline float rough_exp2(float x) {
  return std::bit_cast<float>(static_cast<int>((std::clamp(x, -100.0F, 100.0F) + 127) * 0x1p23F));
}

/// These two take the bits of a float for its logarithm, which errs by less than 0.09.
inline Simd<float> rough_log2(Simd<float> x) {
  using Words = NativeVector<std::int32_t, lanes<float>>::type;
  return std::bit_cast<Simd<float>>(
             __builtin_convertvector(std::bit_cast<Words>(x), Native<float>)) *
             0x1p-23F -
         127.0F;
}

/// log₂ x for x ≥ 0, as close as the `rough_log2` of a single number.
inline float close_log2(float x) { return rough_log2(x); }
inline Simd<float> close_log2(Simd<float> x) {
  using V = Simd<float>;
  using Words = NativeVector<std::int32_t, lanes<float>>::type;
  const V f = std::bit_cast<V>((std::bit_cast<Words>(x) & 0x7FFFFF) | 0x3F800000) - 1.0F;
  return add_product(rough_log2(x), add_product<-1>(f, f, f),
                     add_product(V(0.4209F), f, V(-0.1564F)));
}

/// For x ≤ 100.
inline Simd<float> rough_exp2(Simd<float> x) {
  using Words = NativeVector<std::int32_t, lanes<float>>::type;
  const Simd<float> bits = (xsimd::max(x, Simd<float>(-100)) + 127.0F) * 0x1p23F;
  return std::bit_cast<Simd<float>>(
      __builtin_convertvector(std::bit_cast<Native<float>>(bits), Words));
}

}  // namespace fmm::inline FMM_ABI::detail
