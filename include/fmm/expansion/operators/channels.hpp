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

}  // namespace fmm::inline FMM_ABI::detail
