// The offset d between two points, as a kernel's formula takes it.
#pragma once

#include <array>
#include <cstddef>

#include "fmm/core/widths.hpp"
#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Traits>
inline constexpr bool has_widths = Traits::width_role != WidthRole::none;

/// The length of the d of `pair_terms`.
template <class Traits>
inline constexpr int pair_axes = Traits::dim + (has_widths<Traits> ? 1 : 0);

/// r² + t, or what else shows how near two points are for these traits.
template <class Traits, class V, std::size_t Axes>
inline V squared_separation_for(const Traits& traits, const std::array<V, Axes>& d) {
  if constexpr (requires { traits.squared_separation(d); }) {
    return traits.squared_separation(d);
  } else if constexpr (has_widths<Traits>) {
    V sum = d[Traits::dim];
    unroll<Traits::dim>([&](auto axis) { sum = add_product(sum, d[axis], d[axis]); });
    return sum;
  } else {
    return dot(d, d);
  }
}

}  // namespace fmm::inline FMM_ABI::detail
