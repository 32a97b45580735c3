// The conversions between a kernel's strengths and outputs and the channels of its far field.
#pragma once

#include <array>

#include "fmm/core/request.hpp"
#include "fmm/expansion/operators/channels.hpp"

namespace fmm::inline FMM_ABI::detail {

/// `traits` must outlive the result.
template <class Traits, Request R>
Channels<typename Traits::Real, Traits::dim> channels_of(const Traits& traits) {
  using Real = typename Traits::Real;
  using V = Simd<Real>;
  using Offset = std::array<V, Traits::dim>;
  constexpr int in = strength_size<Traits>(R);
  constexpr int out = output_size<Traits>(R);
  constexpr int skipped = skipped_outputs<Traits>(R);
  constexpr ChannelUse use = Traits::channel_use(R);
  constexpr bool second_moments = requires { requires Traits::second_moments; };
  constexpr int lowest = (Traits::moment_channel ? 0 : Traits::base_derivatives) +
                         (R.skips_value && !second_moments ? 1 : 0);
  return {Traits::channels,
          use,
          R.complex_strengths,
          Traits::moment_channel,
          second_moments,
          kernel_derivatives<Traits>(R),
          lowest,
          in,
          detail::strength_size<Traits>({R.charges, false, R.complex_strengths}),
          out - skipped,
          1,
          1,
          &traits,
          [](const void* kernel, const Real* stored, const Offset& offset, V* weights) {
            std::array<V, in> strengths;
            for (int c = 0; c < in; ++c) strengths[c] = load(stored + c * block_size<Real>);
            static_cast<const Traits*>(kernel)->template to_channels<R>(strengths.data(), offset,
                                                                        weights);
          },
          [](const void* kernel, const V* fields, const Offset& offset, Real* stored) {
            std::array<V, out> outputs;
            static_cast<const Traits*>(kernel)->template from_channels<R, Traits::complex>(
                fields, offset, outputs.data());
            for (int c = skipped; c < out; ++c)
              add_to(stored + (c - skipped) * block_size<Real>, outputs[c]);
          }};
}

}  // namespace fmm::inline FMM_ABI::detail
