// A pair's `TermEstimate` in the four bytes that the connectivity has for its orders.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include "fmm/core/pair.hpp"
#include "fmm/expansion/pair_lanes.hpp"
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

  /// An order above 255 is of no use.
  static std::array<Orders, lanes<float>> pack(const TermLanes& terms) {
    using V = Simd<float>;
    const auto whole = [](V x, float low, float high) {  // NaN gives `low`
      const V within = xsimd::select(x > V(low), xsimd::min(x, V(high)), V(low));
      return __builtin_convertvector(std::bit_cast<Native<float>>(within), Words);
    };
    const Words order = whole(terms.order + 0.999F, 1, 255);
    const Words slope = whole(terms.bits_per_order * slope_steps + 0.5F, 1, 255);
    const V at_order = terms.log_term - (to_float(order) - terms.order) * terms.bits_per_order;
    const Words size = whole(at_order * size_steps, -2000 * size_steps, 2000 * size_steps);
    return std::bit_cast<std::array<Orders, lanes<float>>>(size * 65536 + slope * 256 + order);
  }
  static Orders pack(const TermEstimate& term) {
    return pack(TermLanes{term.order, term.log_term, term.bits_per_order})[0];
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
