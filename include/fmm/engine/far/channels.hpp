// A kernel and a request as the far field sees them: scalar sums, and two conversions.
// The passes thus depend on the expansion family alone, and are compiled once for it.
#pragma once

#include <array>

#include "fmm/core/simd.hpp"
#include "fmm/kernels/traits/request.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Real, int Dim>
struct Channels {
  using V = Simd<Real>;
  using Offset = std::array<V, Dim>;

  int count;
  ChannelUse use;
  bool complex_strengths;
  bool moment_channel;
  int derivatives;        ///< of the kernel, in the highest output
  int lowest_derivative;  ///< of the channels, among those that the outputs read
  int strength_size;      ///< reals a point, for one right-hand side
  int charge_size;        ///< the first so many are charges, and the rest dipoles
  int output_size;
  int columns;        ///< right-hand sides that a pass takes
  int block_columns;  ///< right-hand sides in the blocks of strengths and outputs
  /// These read one vector of points' strengths, and add to one vector of points' outputs.
  void (*from_strengths)(const Real* strengths, const Offset& offset, V* weights);
  void (*to_outputs)(const V* fields, const Offset& offset, Real* outputs);

  /// Reals a point in the blocks.
  std::size_t strength_reals() const {
    return static_cast<std::size_t>(strength_size) * block_columns;
  }
  std::size_t output_reals() const { return static_cast<std::size_t>(output_size) * block_columns; }
  int expansions() const { return count * columns; }
};

template <class Traits, Request R>
Channels<typename Traits::Real, Traits::dim> channels_of() {
  using Real = typename Traits::Real;
  using V = Simd<Real>;
  using Offset = std::array<V, Traits::dim>;
  constexpr int in = strength_size<Traits>(R);
  constexpr int out = output_size<Traits>(R);
  constexpr int skipped = skipped_outputs<Traits>(R);
  constexpr ChannelUse use = Traits::channel_use(R);
  return {Traits::channels,
          use,
          R.complex_strengths,
          Traits::moment_channel,
          R.derivatives() + Traits::base_derivatives,
          (Traits::moment_channel ? 0 : Traits::base_derivatives) + (R.skips_value ? 1 : 0),
          in,
          detail::strength_size<Traits>({R.charges, false, R.complex_strengths}),
          out - skipped,
          1,
          1,
          [](const Real* stored, const Offset& offset, V* weights) {
            std::array<V, in> strengths;
            for (int c = 0; c < in; ++c) strengths[c] = load(stored + c * block_size<Real>);
            Traits::template to_channels<R>(strengths.data(), offset, weights);
          },
          [](const V* fields, const Offset& offset, Real* stored) {
            std::array<V, out> outputs;
            Traits::template from_channels<R, Traits::complex>(fields, offset, outputs.data());
            for (int c = skipped; c < out; ++c)
              add_to(stored + (c - skipped) * block_size<Real>, outputs[c]);
          }};
}

}  // namespace fmm::inline FMM_ABI::detail
