// Small portable tools on top of xsimd: unrolling, fused products, transposes.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstring>
#include <utility>

#include "fmm/simd/conversions.hpp"
#include "fmm/simd/isa.hpp"

/// Unrolls the next loop, whose length is a constant, so that its arrays can live in registers.
/// It compiles much faster than `unroll`.
#define FMM_UNROLLED _Pragma("GCC unroll 64")

namespace fmm::inline FMM_ABI::detail {

template <class Real>
inline constexpr int lanes = static_cast<int>(Simd<Real>::size);

/// The compiler's own vector of `Count` numbers, for shuffles, conversions and bit patterns.
template <class T, int Count>
struct NativeVector {
  using type [[gnu::vector_size(sizeof(T) * Count)]] = T;
};

template <class Real>
using Native = typename NativeVector<Real, lanes<Real>>::type;

/// −x in a form that folds into a fused product. xsimd's 0 − x does not.
template <class Real>
inline Simd<Real> negate(Simd<Real> x) {
  return std::bit_cast<Simd<Real>>(-std::bit_cast<Native<Real>>(x));
}

/// sum + Sign · a · b
template <int Sign = 1, class Real>
inline Simd<Real> add_product(Simd<Real> sum, Simd<Real> a, Simd<Real> b) {
  return Sign > 0 ? fused_product(a, b, sum) : fused_difference(a, b, sum);
}

template <class V, std::size_t Dim>
inline V dot(const std::array<V, Dim>& a, const std::array<V, Dim>& b) {
  V sum = a[0] * b[0];
  sum = add_product(sum, a[1], b[1]);
  if constexpr (Dim == 3) sum = add_product(sum, a[2], b[2]);
  return sum;
}

/// A complex number in each lane.
template <class V>
struct Complex {
  V re, im;

  friend Complex operator*(const Complex& a, const Complex& b) {
    return {add_product<-1>(a.re * b.re, a.im, b.im), add_product(a.re * b.im, a.im, b.re)};
  }
  friend Complex operator*(const Complex& a, const V& b) { return {a.re * b, a.im * b}; }
  friend Complex operator+(const Complex& a, const Complex& b) {
    return {a.re + b.re, a.im + b.im};
  }
  friend Complex conj(const Complex& a) { return {a.re, negate(a.im)}; }
};

template <class Real>
inline Simd<Real> load(const Real* from) {
  return Simd<Real>::load_unaligned(from);
}

/// One coordinate of the vector of points that starts at point `i`.
template <int Dim, class Real>
inline Simd<Real> load_coordinate(const Real* coordinates, int axis, std::size_t i) {
  // Where a vector is a block, this tells the compiler that `i` starts one.
  const std::size_t at = lanes<Real> == block_size<Real> ? i * Dim : blocked_offset<Real>(i, Dim);
  return load(coordinates + at + axis * block_size<Real>);
}

/// to = from, for a struct of vectors. GCC would copy it through memory in half vectors, and each
/// whole load of those then stalls.
template <class Real, class T>
inline void copy_by_vectors(const T& from, T& to) {
  if constexpr (std::is_trivially_copyable_v<T> && sizeof(T) % sizeof(Simd<Real>) == 0) {
    FMM_UNROLLED
    for (std::size_t i = 0; i < sizeof(T) / sizeof(Real); i += lanes<Real>) {
      load(reinterpret_cast<const Real*>(&from) + i)
          .store_unaligned(reinterpret_cast<Real*>(&to) + i);
    }
  } else {
    to = from;
  }
}

/// One vector of `Real`, converted from as many numbers of another type.
template <class Real, class Stored>
inline Simd<Real> load_as(const Stored* from) {
  if constexpr (std::is_same_v<Real, Stored>) {
    return load(from);
  } else if constexpr (std::is_same_v<Real, float>) {
    return to_floats(load(from), load(from + lanes<double>));
  } else {
    return load_floats_as_doubles(from);
  }
}

/// to[i] += x[i], widening float to double if need be.
template <class Wide, class Real>
inline void add_to(Wide* to, Simd<Real> x) {
  if constexpr (std::is_same_v<Wide, Real>) {
    (load(to) + x).store_unaligned(to);
  } else {
    const auto [low, high] = to_doubles(x);
    add_to(to, low);
    add_to(to + lanes<Wide>, high);
  }
}

/// Where lane `i` of one stage of a transpose comes from, in two vectors laid end to end. Within
/// 16 bytes a stage interleaves, and above it trades halves: one instruction on every target.
constexpr int transpose_source(int i, int width, int per_16_bytes, int span, bool high) {
  if (span >= per_16_bytes) {
    return (i & span) != 0 ? width + i - (high ? 0 : span) : i + (high ? span : 0);
  }
  const int within = i % per_16_bytes;
  return i - within + (within % 2) * width + within / 2 + (high ? per_16_bytes / 2 : 0);
}

template <int Span, bool High, class Real, int... I>
inline Simd<Real> transpose_stage(Simd<Real> a, Simd<Real> b, std::integer_sequence<int, I...>) {
  return std::bit_cast<Simd<Real>>(
      __builtin_shufflevector(std::bit_cast<Native<Real>>(a), std::bit_cast<Native<Real>>(b),
                              transpose_source(I, lanes<Real>, 16 / sizeof(Real), Span, High)...));
}

/// Transposes a square of numbers held as one vector a row.
template <class Real>
[[gnu::always_inline]] inline void transpose(std::array<Simd<Real>, lanes<Real>>& rows) {
  constexpr int width = lanes<Real>;
  unroll<std::countr_zero(unsigned{width})>([&](auto stage) {
    constexpr int span = width >> (stage + 1);
    constexpr std::make_integer_sequence<int, width> all;
    FMM_UNROLLED
    for (int pair = 0; pair < width / 2; ++pair) {
      const int i = pair / span * 2 * span + pair % span;
      const Simd<Real> a = rows[i];
      const Simd<Real> b = rows[i + span];
      rows[i] = transpose_stage<span, false>(a, b, all);
      rows[i + span] = transpose_stage<span, true>(a, b, all);
    }
  });
}

/// Lane i of the result is the sum of the lanes of rows[i], which are overwritten. (xsimd 8's haddp
/// is wrong for floats on AVX-512.)
template <class Real>
[[gnu::always_inline]] inline Simd<Real> sum_lanes(std::array<Simd<Real>, lanes<Real>>& rows) {
  constexpr int width = lanes<Real>;
  unroll<std::countr_zero(unsigned{width})>([&](auto stage) {
    constexpr int span = width >> (stage + 1);
    constexpr std::make_integer_sequence<int, width> all;
    FMM_UNROLLED
    for (int i = 0; i < span; ++i) {
      rows[i] = transpose_stage<span, false>(rows[i], rows[i + span], all) +
                transpose_stage<span, true>(rows[i], rows[i + span], all);
    }
  });
  return rows[0];
}

/// Folds the lanes of x with a commutative operation.
template <class Real, class Operation>
inline Real fold(Simd<Real> x, Operation operation) {
  std::array<Real, lanes<Real>> values;
  x.store_unaligned(values.data());
  unroll<std::countr_zero(unsigned{lanes<Real>})>([&](auto stage) {
    constexpr int half = (lanes<Real>) >> (stage + 1);
    for (int i = 0; i < half; ++i) values[i] = operation(values[i], values[i + half]);
  });
  return values[0];
}

template <class Real>
inline Real smallest_lane(Simd<Real> x) {
  return fold(x, [](Real a, Real b) { return a < b ? a : b; });
}

template <class Real>
inline Real largest_lane(Simd<Real> x) {
  return fold(x, [](Real a, Real b) { return a > b ? a : b; });
}

}  // namespace fmm::inline FMM_ABI::detail
