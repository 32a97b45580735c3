// A pair's `TermEstimate` in the four bytes that the connectivity has for its orders.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include "fmm/core/pair.hpp"
#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The estimates of a vector of pairs.
struct LaneTerms {
  using V = Simd<float>;

  V order;
  V log_term;
  V bits_per_order;

  /// The order, not rounded, at which the term times 2^bits is 1, for a series whose ratio is
  /// smaller by `steeper` bits.
  V order_for(V bits, V steeper = V(0)) const {
    return add_product(bits + log_term, order + 1.0F, bits_per_order) / (bits_per_order + steeper) -
           1.0F;
  }
};

/// From the lowest byte up: the order that the plan expects, which is at least 1; the slope; and in
/// two bytes the first term that this order leaves out.
class PackedTerm {
 public:
  using Words = NativeVector<std::int32_t, lanes<float>>::type;

  /// The estimate's order must be at most 255.
  static Orders pack(const TermEstimate& term) {
    const int order = std::max(static_cast<int>(term.order + 0.999F), 1);
    const auto slope =
        static_cast<int>(std::clamp(term.bits_per_order * slope_steps + 0.5F, 1.0F, 255.0F));
    const float at_order =
        term.log_term - (static_cast<float>(order) - term.order) * term.bits_per_order;
    const auto size = static_cast<int>(std::clamp(at_order, -2000.0F, 2000.0F) * size_steps);
    return std::bit_cast<Orders>(size * 65536 + slope * 256 + order);
  }

  static int order_of(Orders packed) { return std::bit_cast<std::int32_t>(packed) & 255; }

  static std::uint8_t slope_of(Orders packed) {
    return static_cast<std::uint8_t>(std::bit_cast<std::int32_t>(packed) >> 8);
  }
  static float bits_per_order(std::uint8_t slope) {
    return static_cast<float>(slope) / slope_steps;
  }

  static LaneTerms unpack(Words words) {
    return {to_float(words & 255), to_float(words >> 16) * (1 / size_steps),
            to_float(words >> 8 & 255) * (1 / slope_steps)};
  }

  static Simd<float> to_float(Words words) {
    return std::bit_cast<Simd<float>>(__builtin_convertvector(words, Native<float>));
  }

 private:
  static constexpr float size_steps = 16;
  static constexpr float slope_steps = 24;
};

}  // namespace fmm::inline FMM_ABI::detail
