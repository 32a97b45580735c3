// The terms of listed pairs, each by itself and with every digit.
#pragma once

#include <array>
#include <cstddef>

#include "fmm/core/request.hpp"
#include "fmm/near/near_data.hpp"
#include "fmm/near/pair_offset.hpp"
#include "fmm/simd/fast_math.hpp"

namespace fmm::inline FMM_ABI::detail {

/// A charge and a value are one number each, which may be complex.
template <class Traits>
inline constexpr bool is_scalar_kernel = Traits::charge_size == 1 && Traits::value_size == 1;

/// `kernel` is the traits.
template <class Traits, Request R>
FMM_COMPACT void write_single_terms(const void* kernel,
                                    const SingleTerms<typename Traits::Real>& pairs) {
  using Real = typename Traits::Real;
  using V = Simd<Real>;
  constexpr int in = strength_size<Traits>(R);
  constexpr int skipped = skipped_outputs<Traits>(R);
  constexpr int out = output_size<Traits>(R) - skipped;
  constexpr auto weight =
      static_cast<Real>(Traits::template pair_weight<R.derivatives(), exact_steps<Real>>);
  const Traits& traits = *static_cast<const Traits*>(kernel);
  for (std::size_t k = 0; k < pairs.count; k += V::size) {
    std::array<V, pair_axes<Traits>> d;
    for (std::size_t a = 0; a < d.size(); ++a) d[a] = load(pairs.offsets + a * pairs.stride + k);
    const auto terms = traits.template pair_terms<R.derivatives(), exact_steps<Real>>(d);
    for (int column = 0; column < pairs.columns; ++column) {
      std::array<V, in> strengths;
      std::array<V, skipped + out> outputs;
      for (int c = 0; c < in; ++c)
        strengths[c] = load(pairs.strengths + (column * in + c) * pairs.stride + k) * weight;
      outputs.fill(V(0));
      Traits::template interact<R, Traits::parity, false>(terms, strengths.data(), outputs.data());
      for (int c = 0; c < out; ++c)
        outputs[skipped + c].store_unaligned(pairs.outputs + (column * out + c) * pairs.stride + k);
    }
  }
}

}  // namespace fmm::inline FMM_ABI::detail
