// Regular Bessel functions of all degrees, over their leading power.
#pragma once

#include <algorithm>

#include "fmm/expansion/waves/wave_terms.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Calls emit(n, f_n) for n from `order` down to 0, where f_n = ₀F₁(; n + Dim/2; x/4). For x = z²
/// that is I_n(z) in the plane and i_n(z) in space, scaled to be 1 at z = 0. `bound` ≥ |x|.
///
/// The recurrence is stable downwards. It starts at a degree so high that the series does not
/// cancel.
template <int Dim, class Lane, class T, class Emit>
inline void regular_bessel(const T& x, double bound, int order, Emit emit) {
  const int top = std::max(order, static_cast<int>(bound / 4));
  const double b = top + Dim / 2.0;
  const T one = as_term<T>(Simd<Lane>(1));
  int terms = 0;
  for (double last = 1; last > 1e-17; ++terms) last *= bound / (4 * (terms + 1) * (b + terms));
  T current = one;
  T above = one;
  for (int j = terms - 1; j > 0; --j) {
    current = multiply_add(one, current, x * broadcast<Lane>(1 / (4 * j * (b + j - 1))));
    above = multiply_add(one, above, x * broadcast<Lane>(1 / (4 * j * (b + j))));
  }
  for (int n = top; n > 0; --n) {
    if (n <= order) emit(n, current);
    const double coupling = 1 / ((2.0 * n + Dim) * (2.0 * n + Dim - 2));
    const T below = multiply_add(current, above, x * broadcast<Lane>(coupling));
    above = current;
    current = below;
  }
  emit(0, current);
}

}  // namespace fmm::inline FMM_ABI::detail
