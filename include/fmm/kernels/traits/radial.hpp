// The partial derivatives of a function of r alone.
#pragma once

#include <array>

#include "fmm/kernels/traits.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Traits in `Real` get vectors of a narrower type only for points that do not coincide.
template <class V, class Real>
inline constexpr bool are_apart = sizeof(typename V::value_type) < sizeof(Real);

/// With n along d, the derivatives of a radial function are
///   ∂_a = first n_a,
///   ∂_ab = second_trace δ_ab + second n_a n_b,
///   ∂_abc = third_trace (δ_ab n_c + δ_ac n_b + δ_bc n_a) + third n_a n_b n_c.
/// For n = d and f_k = (d/(r dr))^k G these are f_1; f_1, f_2; f_2, f_3. A singular kernel takes
/// the unit vector instead, so that no factor is larger than the result.
template <class T>
struct RadialTerms {
  T value, first, second_trace, second, third_trace, third;
};

template <int K, class T, class V, std::size_t Dim>
inline Derivatives<T, Dim, K> radial_derivatives(const RadialTerms<T>& f,
                                                 const std::array<V, Dim>& n) {
  Derivatives<T, Dim, K> all;
  all[0] = f.value;
  if constexpr (K >= 1) {
    unroll<Dim>([&](auto a) { all[1 + a] = f.first * n[a]; });
  }
  if constexpr (K >= 2) {
    unroll<Dim * Dim>([&](auto pair) {
      constexpr int a = pair / Dim;
      constexpr int b = pair % Dim;
      constexpr int ab = differentiated<Dim>(1 + a, b);
      if constexpr (a <= b) all[ab] = f.second * n[a] * n[b];
      if constexpr (a == b) all[ab] = all[ab] + f.second_trace;
    });
  }
  if constexpr (K >= 3) {
    unroll<Dim * Dim * Dim>([&](auto triple) {
      constexpr int a = triple / (Dim * Dim);
      constexpr int b = triple / Dim % Dim;
      constexpr int c = triple % Dim;
      if constexpr (a <= b && b <= c) {
        constexpr int abc = differentiated<Dim>(differentiated<Dim>(1 + a, b), c);
        all[abc] = f.third * n[a] * n[b] * n[c];
        if constexpr (a == c) {
          all[abc] = all[abc] + f.third_trace * (n[a] * V(3));
        } else if constexpr (a == b || b == c) {
          all[abc] = all[abc] + f.third_trace * n[a == b ? c : a];
        }
      }
    });
  }
  return all;
}

/// The first `Dim` entries of d.
template <std::size_t Dim, class V, std::size_t Axes>
inline std::array<V, Dim> leading(const std::array<V, Axes>& d) {
  std::array<V, Dim> first;
  unroll<Dim>([&](auto axis) { first[axis] = d[axis]; });
  return first;
}

/// |d|² + t
template <class V, std::size_t Dim>
inline V square_plus(const std::array<V, Dim>& d, V t) {
  unroll<Dim>([&](auto axis) { t = add_product(t, d[axis], d[axis]); });
  return t;
}

template <class V, std::size_t Dim>
inline std::array<V, Dim> scaled(std::array<V, Dim> d, V factor) {
  unroll<Dim>([&](auto axis) { d[axis] *= factor; });
  return d;
}

}  // namespace fmm::inline FMM_ABI::detail
