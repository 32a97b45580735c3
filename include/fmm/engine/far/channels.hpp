// A kernel and a request as the far field sees them: scalar sums, and two conversions.
// The passes thus depend on the expansion family alone, and are compiled once for it.
#pragma once

#include <algorithm>
#include <array>

#include "fmm/core/pair.hpp"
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
  int order_index;    ///< which of a pair's `Orders` applies
  int extra_order;    ///< added to every order, for strengths too few to average over
  bool few_sources;   ///< have strengths that count, so that a sum may be small by chance
  int strength_size;  ///< reals a point, for one right-hand side
  int output_size;
  int columns;  ///< right-hand sides in the blocks of strengths and outputs
  /// These read one vector of points' strengths, and add to one vector of points' outputs.
  void (*from_strengths)(const Real* strengths, const Offset& offset, V* weights);
  void (*to_outputs)(const V* fields, const Offset& offset, Real* outputs);

  /// The order of a pair or a box in this evaluation.
  int order_of(const Orders& orders, int max_order) const {
    return orders[order_index] == 0 ? 0 : std::min(orders[order_index] + extra_order, max_order);
  }
  /// Reals a point in the blocks.
  std::size_t strength_reals() const { return static_cast<std::size_t>(strength_size) * columns; }
  std::size_t output_reals() const { return static_cast<std::size_t>(output_size) * columns; }
  int expansions() const { return count * columns; }
};

template <class Traits, Request R>
Channels<typename Traits::Real, Traits::dim> channels_of() {
  using Real = typename Traits::Real;
  using V = Simd<Real>;
  using Offset = std::array<V, Traits::dim>;
  constexpr int in = strength_size<Traits>(R);
  constexpr int out = output_size<Traits>(R);
  constexpr ChannelUse use = Traits::channel_use(R);
  return {Traits::channels,
          use,
          R.complex_strengths,
          Traits::moment_channel,
          R.derivatives() + Traits::base_derivatives,
          0,
          false,
          in,
          out,
          1,
          [](const Real* stored, const Offset& offset, V* weights) {
            std::array<V, in> strengths;
            for (int c = 0; c < in; ++c) strengths[c] = load(stored + c * block_size<Real>);
            Traits::template to_channels<R>(strengths.data(), offset, weights);
          },
          [](const V* fields, const Offset& offset, Real* stored) {
            std::array<V, out> outputs;
            Traits::template from_channels<R, Traits::complex>(fields, offset, outputs.data());
            for (int c = 0; c < out; ++c) add_to(stored + c * block_size<Real>, outputs[c]);
          }};
}

}  // namespace fmm::inline FMM_ABI::detail
