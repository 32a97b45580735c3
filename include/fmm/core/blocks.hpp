// The blocks in which points are stored, and loops of a fixed length.
#pragma once

#include <cstddef>
#include <type_traits>
#include <utility>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Points are stored in blocks of one cache line a coordinate: a whole number of vectors anywhere.
template <class Real>
inline constexpr int block_size = 64 / static_cast<int>(sizeof(Real));

/// Where component 0 of point `i` is, among blocks of `components` numbers a point.
template <class Real>
constexpr std::size_t blocked_offset(std::size_t i, std::size_t components) {
  constexpr std::size_t block = block_size<Real>;
  return i / block * block * components + i % block;
}

template <class Integer>
constexpr Integer ceil_div(Integer n, std::type_identity_t<Integer> unit) {
  return (n + unit - 1) / unit;
}

template <class Integer>
constexpr Integer round_up(Integer n, std::type_identity_t<Integer> unit) {
  return ceil_div(n, unit) * unit;
}

template <class Body, int... I>
[[gnu::always_inline]] inline void unroll(Body& body, std::integer_sequence<int, I...>) {
  (body(std::integral_constant<int, I>{}), ...);
}

/// Calls body(i) with the compile-time constants 0 to Count − 1.
template <int Count, class Body>
[[gnu::always_inline]] inline void unroll(Body body) {
  unroll(body, std::make_integer_sequence<int, Count>{});
}

}  // namespace fmm::inline FMM_ABI::detail
