// How a kernel falls with distance, from its values.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "fmm/core/request.hpp"
#include "fmm/expansion/family.hpp"
#include "fmm/kernels/traits.hpp"
#include "fmm/simd/fast_math.hpp"
#include "fmm/simd/rough_log.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The kernel's values for unit strengths, at `distance` in a direction of no symmetry.
template <class Traits>
std::vector<double> kernel_values(const Traits& traits, double distance) {
  using Real = typename Traits::Real;
  using V = Simd<Real>;
  constexpr Request values{};
  std::array<V, pair_axes<Traits>> d;
  for (int axis = 0; axis < pair_axes<Traits>; ++axis)
    d[axis] = V(static_cast<Real>(distance / (axis + 2)));
  std::array<V, strength_size<Traits>(values)> strengths;
  std::array<V, output_size<Traits>(values)> outputs;
  strengths.fill(V(1));
  outputs.fill(V(0));
  Traits::template interact<values, Traits::parity, false>(
      traits.template pair_terms<0, exact_steps<Real>>(d), strengths.data(), outputs.data());
  std::vector<double> all;
  all.reserve(outputs.size());
  for (const V& output : outputs) all.push_back(output.get(0));
  return all;
}

/// Whether the kernel falls faster than any power, as seen from a cloud of this diameter. A power
/// loses the same bits in each octave.
template <class Traits>
bool falls_fast(const Traits& traits, double diameter) {
  using Family = typename Traits::Expansion;
  if constexpr (Family::decays && EstimatesTerms<Family>) {
    const auto log_size = [&](double diameters) {
      double size = 0;
      for (const double value : kernel_values(traits, diameters * diameter))
        size += std::abs(value);
      return rough_log2(size);
    };
    const float first = log_size(1);
    const float second = log_size(4);
    const float third = log_size(16);
    return third < -1000 || second - third > 2 * std::abs(first - second) + 8;
  } else {
    return Family::decays;
  }
}

}  // namespace fmm::inline FMM_ABI::detail
