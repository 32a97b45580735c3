// What the shifts of cylindrical and spherical waves share: their unit of length, and their seeds.
#pragma once

#include <algorithm>
#include <array>
#include <numbers>

#include "fmm/core/buffer.hpp"
#include "fmm/expansion/shift_scaling.hpp"
#include "fmm/expansion/waves/regular_bessel.hpp"
#include "fmm/expansion/waves/wave_profile.hpp"

namespace fmm::inline FMM_ABI::detail {

/// A shift works on waves that begin like (r/unit)^n / n!, where the unit is e/order of the larger
/// scale. Its matrix then needs no factor of n or of a scale, and stays in range.
template <class Lane, int Dim>
struct WaveScaling {
  using V = Simd<Lane>;

  ShiftKind kind{};
  int from_order = 0;
  int to_order = 0;
  int order = 0;  ///< the higher of the two
  std::array<V, Dim> direction{};
  V length = V(0);
  V unit = V(0);
  /// Degree n is multiplied by these, ahead of the matrix and behind it.
  Buffer<V> before, after;

  explicit WaveScaling(int highest_order) : before(highest_order + 1), after(highest_order + 1) {}

  bool far() const { return kind == ShiftKind::multipole_to_local; }
  bool upward() const { return kind == ShiftKind::multipole_to_multipole; }
  bool downward() const { return kind == ShiftKind::local_to_local; }

  void aim(const ShiftGeometry<Lane, Dim>& shift) {
    const ShiftAxis<Lane, Dim> axis(shift);
    kind = shift.kind;
    from_order = shift.from_order;
    to_order = shift.to_order;
    order = std::max(from_order, to_order);
    direction = axis.direction;
    length = axis.length;
    unit = xsimd::max(shift.from_scale, shift.to_scale) *
           static_cast<Lane>(std::numbers::e / std::max(order, 3));
    fill(shift.from_scale, downward(), from_order, before.data());
    fill(far() ? negate(shift.to_scale) : shift.to_scale, upward(), to_order, after.data());
  }

  /// (κ · unit)², for κ² = `square`.
  template <class Square>
  WaveTerm<Square, Lane> scaled(Square square) const {
    return broadcast<Lane>(square) * unit * unit;
  }

  /// The kernel at the shift's length, and its descent over one unit.
  template <class Scalar>
  std::array<WaveTerm<Scalar, Lane>, 2> seeds(const WaveProfile<Dim, Scalar>& profile) const {
    constexpr int parts = Wavenumber<Scalar>::complex ? 2 : 1;
    std::array<Lane, lanes<Lane>> lengths;
    std::array<std::array<Lane, lanes<Lane>>, 2 * parts> reals;
    length.store_unaligned(lengths.data());
    for (int first = 0; first < lanes<Lane>; first += lanes<double>) {
      const Simd<double> r = load_as<double>(&lengths[first]);
      const auto at = profile.template at<exact_steps<double>, true>(r * r);
      const auto wide = std::bit_cast<std::array<std::array<double, lanes<double>>, 2 * parts>>(
          std::array{at.value, at.descent});
      for (int i = 0; i < 2 * parts; ++i) {
        for (int j = 0; j < lanes<double>; ++j) reals[i][first + j] = static_cast<Lane>(wide[i][j]);
      }
    }
    const auto both = std::bit_cast<std::array<WaveTerm<Scalar, Lane>, 2>>(reals);
    return {both[0], both[1] * unit};
  }

  /// The child's centre, in units along `direction` from its parent's.
  V child_position() const { return (upward() ? negate(length) : length) / unit; }

  /// Writes `regular_bessel` at the shift's length, up to degree `last`.
  template <class Square>
  void fill_regular(Square square, int last, WaveTerm<Square, Lane>* values) const {
    const double longest = largest_lane(length);
    regular_bessel<Dim, Lane>(broadcast<Lane>(square) * length * length,
                              std::abs(square) * longest * longest, last,
                              [values](int n, const auto& value) { values[n] = value; });
  }

 private:
  // (scale/unit)^n / n!, or for a parent its reciprocal.
  void fill(V scale, bool reciprocal, int last, V* factors) const {
    const V ratio = reciprocal ? unit / scale : scale / unit;
    V factor(1);
    factors[0] = factor;
    for (int n = 1; n <= last; ++n) {
      factor *= ratio * (reciprocal ? static_cast<Lane>(n) : 1 / static_cast<Lane>(n));
      factors[n] = factor;
    }
  }
};

}  // namespace fmm::inline FMM_ABI::detail
