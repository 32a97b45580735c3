// A kernel and a request as the far field sees them: scalar sums, and two conversions.
// The passes thus depend on the expansion family alone, and are compiled once for it.
#pragma once

#include <array>

#include "fmm/core/request.hpp"
#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Real, int Dim>
struct Channels {
  using V = Simd<Real>;
  using Offset = std::array<V, Dim>;

  int count;
  ChannelUse use;
  bool complex_strengths;
  bool moment_channel;
  /// With a moment channel: channel Dim has the plain strengths, and channel a < Dim those times
  /// offset_a. The last thus has them times |offset|².
  bool second_moments;
  int derivatives;        ///< of the kernel, in the highest output
  int lowest_derivative;  ///< of the channels, among those that the outputs read
  int strength_size;      ///< reals a point, for one right-hand side
  int charge_size;        ///< the first so many are charges, and the rest dipoles
  int output_size;
  int columns;        ///< right-hand sides that a pass takes
  int block_columns;  ///< right-hand sides in the blocks of strengths and outputs
  const void* traits;
  void (*read_strengths)(const void* traits, const Real*, const Offset&, V*);
  void (*add_outputs)(const void* traits, const V*, const Offset&, Real*);

  /// These read one vector of points' strengths, and add to one vector of points' outputs.
  void from_strengths(const Real* strengths, const Offset& offset, V* weights) const {
    read_strengths(traits, strengths, offset, weights);
  }
  void to_outputs(const V* fields, const Offset& offset, Real* outputs) const {
    add_outputs(traits, fields, offset, outputs);
  }

  /// The offsets by which a channel's strengths are multiplied.
  int lengths_in(int channel) const {
    return (moment_channel && channel + 1 == count ? 1 : 0) +
           (second_moments && channel != Dim ? 1 : 0);
  }

  /// Reals a point in the blocks.
  std::size_t strength_reals() const {
    return static_cast<std::size_t>(strength_size) * block_columns;
  }
  std::size_t output_reals() const { return static_cast<std::size_t>(output_size) * block_columns; }
  int expansions() const { return count * columns; }
};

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
