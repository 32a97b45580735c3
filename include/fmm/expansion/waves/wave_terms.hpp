// Arithmetic that reads the same for real and for complex waves.
#pragma once

#include <complex>
#include <type_traits>

#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Lane>
inline Simd<Lane> broadcast(double x) {
  return Simd<Lane>(static_cast<Lane>(x));
}

template <class Lane>
inline Complex<Simd<Lane>> broadcast(std::complex<double> x) {
  return {broadcast<Lane>(x.real()), broadcast<Lane>(x.imag())};
}

/// One `Scalar`, real or complex, in each lane.
template <class Scalar, class Lane = double>
using WaveTerm = decltype(broadcast<Lane>(Scalar{}));

template <class V>
inline Complex<V> negate(const Complex<V>& x) {
  return {negate(x.re), negate(x.im)};
}

/// sum + a · b
template <class Lane>
inline Simd<Lane> multiply_add(Simd<Lane> sum, Simd<Lane> a, Simd<Lane> b) {
  return add_product(sum, a, b);
}

template <class V>
inline Complex<V> multiply_add(const Complex<V>& sum, const Complex<V>& a, const V& b) {
  return {add_product(sum.re, a.re, b), add_product(sum.im, a.im, b)};
}

template <class V>
inline Complex<V> multiply_add(const Complex<V>& sum, const Complex<V>& a, const Complex<V>& b) {
  return {add_product<-1>(add_product(sum.re, a.re, b.re), a.im, b.im),
          add_product(add_product(sum.im, a.re, b.im), a.im, b.re)};
}

/// x as a `Term`, which may be complex where x is not.
template <class Term, class T>
inline Term as_term(const T& x) {
  if constexpr (std::is_same_v<Term, T>) {
    return x;
  } else {
    return {x, T(0)};
  }
}

/// The coefficients of cos mφ and sin mφ.
template <class Term>
struct Mode {
  Term cosine, sine;

  /// Adds `other`, with a factor for each of its two terms.
  template <class Factor>
  void add(const Mode& other, const Factor& for_cosine, const Factor& for_sine) {
    cosine = multiply_add(cosine, other.cosine, for_cosine);
    sine = multiply_add(sine, other.sine, for_sine);
  }
};

}  // namespace fmm::inline FMM_ABI::detail
