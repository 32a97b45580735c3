// How the tree describes a pair of boxes to an expansion family, and the family's answer.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Dipoles take one derivative of the kernel, and a Hessian two more.
inline constexpr int max_derivatives = 3;

/// The highest degree that a pair needs, by the number of derivatives taken of the kernel.
/// Each is at least 1; for a box, 0 means that it needs no expansion.
using Orders = std::array<std::uint8_t, max_derivatives + 1>;

inline Orders same_orders(int order) {
  const auto byte = static_cast<std::uint8_t>(order);
  return {byte, byte, byte, byte};
}

inline void raise(Orders& orders, const Orders& to) {
  for (int k = 0; k <= max_derivatives; ++k) orders[k] = std::max(orders[k], to[k]);
}

/// How the points fill a box. The less evenly, the nearer a pair's error is to its worst case.
/// The tree does not tell these apart, and gives the worst.
enum class Fill : std::uint8_t {
  even,
  tied,   ///< several points on a face, as with lattices and duplicates
  hollow  ///< most points near the rim, as with two clumps; or all at one place
};

/// Two well-separated sets, each inside a ball.
template <int Dim>
struct PairGeometry {
  std::array<double, Dim> offset;  ///< target centre − source centre
  double distance;                 ///< the length of `offset`
  double target_radius;
  double source_radius;
  /// Bounds a point's distance from its centre over the distance from that centre to the other
  /// set. At most R/(d − r) ≤ θ; the error of a harmonic expansion falls as ratio^(p+1). A shift
  /// that cuts both its series at p also errs by (4Rr/d²)^(p+1), which can be more.
  double ratio;
  /// The levels of the two boxes, added: the pair holds 2^−levels of all pairs of points.
  int levels;
  Fill fill = Fill::hollow;
  /// One side is the loose points of a wide leaf. Its radius and `offset` are 0, and they lie in
  /// any direction from the other centre, between `distance` and `farthest` away.
  bool pointwise;
  double farthest;
  /// The answer also serves the pair with source and target exchanged.
  bool both_ways;
  /// Every source of the pair has some target, not at its own place, within this distance. An
  /// error far below the kernel's size there is negligible for any strengths. It is infinite
  /// unless the family sets `decays`.
  double reach = std::numeric_limits<double>::infinity();
  double lean = 0;  ///< always 0; kept for the families that read it
};

/// What to do with a well-separated pair.
struct Verdict {
  enum Action : std::uint8_t {
    open,    ///< look at smaller boxes, or sum directly
    expand,  ///< use expansions of `orders`
    drop     ///< the pair contributes nothing
  };
  Action action = open;
  alignas(4) Orders orders{};  ///< aligned, so that it moves as one word
};

/// The accuracy for which a plan expects to expand a pair, in bits.
struct Demand {
  /// How far the first term left out should lie below the kernel's size within the pair.
  float bits;
  /// How far below the kernel at `PairGeometry::reach` an error cannot count, for any strengths.
  float negligible_bits;
};

/// A family's estimate of the first term that a pair leaves out, between a unit source and a target
/// at the worst places. At order p its base-2 logarithm is log_term − (p − order) · bits_per_order.
/// That line should touch the truth where it meets the `Demand`.
struct TermEstimate {
  Verdict::Action action = Verdict::open;
  float order = 0;
  float log_term = 0;
  float bits_per_order = 0;
};

}  // namespace fmm::inline FMM_ABI::detail
