// The scalings that turn a harmonic shift into a product with a constant matrix.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "fmm/expansion/family.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The length and direction of a shift. A shift of length 0 points along the last axis.
template <class Real, int Dim>
struct ShiftAxis {
  using V = Simd<Real>;

  std::array<V, Dim> direction;
  V length;

  explicit ShiftAxis(const ShiftGeometry<Real, Dim>& shift) {
    const V unit = shift.kind == ShiftKind::multipole_to_local
                       ? V(1)
                       : xsimd::max(shift.from_scale, shift.to_scale);
    direction = shift.offset;
    if (shift.kind != ShiftKind::multipole_to_local) {
      for (V& component : direction) component /= unit;  // lest the square underflow
    }
    const V squared = dot(direction, direction);
    const auto moves = squared > V(std::numeric_limits<Real>::min());
    const V root = xsimd::sqrt(xsimd::select(moves, squared, V(1)));
    const V inverse = V(1) / root;
    for (int axis = 0; axis < Dim; ++axis) {
      direction[axis] = xsimd::select(moves, direction[axis] * inverse, V(axis == Dim - 1 ? 1 : 0));
    }
    length = xsimd::select(moves, root * unit, V(0));
  }
};

/// Degree n is multiplied by before^n ahead of the constant matrix, and by after^n behind it.
/// Where a child's centre is so near its parent's that those powers leave the range of `Real`,
/// the shift is `graded`: entry (i, j) of the matrix takes the factor step^|i − j| instead.
template <class Real>
struct ShiftScaling {
  using V = Simd<Real>;

  V before, after, step;
  bool graded = false;

  template <int Dim>
  ShiftScaling(const ShiftGeometry<Real, Dim>& shift, V length) {
    if (shift.kind == ShiftKind::multipole_to_local) {
      step = V(1) / length;
      before = shift.from_scale * step;
      after = shift.to_scale * step;
      return;
    }
    const bool upward = shift.kind == ShiftKind::multipole_to_multipole;
    const V parent = upward ? shift.to_scale : shift.from_scale;
    const V child = upward ? shift.from_scale : shift.to_scale;
    step = length / parent;
    const int order = std::max(shift.from_order, shift.to_order);
    const Real shortest = std::ldexp(Real{1}, -std::numeric_limits<Real>::max_exponent / 2 / order);
    graded = xsimd::any(step < V(shortest));
    const V on_child = child / (graded ? parent : length);
    const V on_parent = graded ? V(1) : step;
    before = upward ? on_child : on_parent;
    after = upward ? on_parent : on_child;
  }
};

/// powers[n] = first · base^n, up to `order`.
template <class T>
inline void fill_powers(T first, const T& base, int order, T* powers) {
  T second = first * base;
  const T square = base * base;  // two chains, since each waits on its last product
  for (int n = 0; n < order; n += 2) {
    powers[n] = first;
    powers[n + 1] = second;
    first = first * square;
    second = second * square;
  }
  if (order % 2 == 0) powers[order] = first;
}

}  // namespace fmm::inline FMM_ABI::detail
