// One segment or flat triangle, and the vector algebra that its integrals take.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

// These take a number type T that is a vector of doubles, with one target in each lane, or a
// scalar. The operands may differ in type.

template <class T, class U, std::size_t Dim>
inline T inner(const std::array<T, Dim>& a, const std::array<U, Dim>& b) {
  T sum = a[0] * b[0] + a[1] * b[1];
  if constexpr (Dim == 3) sum += a[2] * b[2];
  return sum;
}

template <class T>
inline std::array<T, 3> cross(const std::array<T, 3>& a, const std::array<T, 3>& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// a − b, computed in T.
template <class T, class A, class B, std::size_t Dim>
inline std::array<T, Dim> difference(const std::array<A, Dim>& a, const std::array<B, Dim>& b) {
  if constexpr (Dim == 2) {
    return {T(a[0]) - T(b[0]), T(a[1]) - T(b[1])};
  } else {
    return {T(a[0]) - T(b[0]), T(a[1]) - T(b[1]), T(a[2]) - T(b[2])};
  }
}

/// A vector as a unit vector and a length. The zero vector has the direction 0.
template <class Scalar, std::size_t Dim>
struct Direction {
  std::array<Scalar, Dim> unit;
  Scalar length;

  explicit Direction(const std::array<Scalar, Dim>& vector)
      : unit(vector), length(std::sqrt(inner(vector, vector))) {
    const Scalar inverse = length > 0 ? 1 / length : 0;
    for (Scalar& component : unit) component *= inverse;
  }
};

template <int Corners>
inline constexpr const char* element_name = Corners == 3 ? "triangle" : "segment";

/// The ends of a segment, or the corners of a triangle.
template <int Dim, int Corners>
using CornersOf = std::array<std::array<double, Dim>, Corners>;

/// The size and orientation of an element, in extended precision, since a sliver's area cancels.
template <int Dim, int Corners>
struct ElementShape {
  using Vector = std::array<long double, Dim>;

  /// The area or the length. It is 0 for a triangle thinner than the rounding of its sides.
  long double measure = 0;
  /// The least height of a triangle, or the length of a segment.
  long double width = 0;
  /// The normal by the right-hand rule, or to the right of a segment in the plane. A segment in
  /// space has its tangent here. It is 0 for an empty element.
  Vector normal{};

  explicit ElementShape(const CornersOf<Dim, Corners>& corners) {
    const auto side = [&](int i) {
      return difference<long double>(corners[(i + 1) % Corners], corners[i]);
    };
    if constexpr (Corners == 2) {
      const Direction tangent(side(0));
      measure = width = tangent.length;
      normal = tangent.unit;
      if constexpr (Dim == 2) normal = {tangent.unit[1], -tangent.unit[0]};
    } else {
      const std::array sides{side(0), side(1), side(2)};
      int longest = 0;
      for (int i = 1; i < 3; ++i) {
        if (inner(sides[i], sides[i]) > inner(sides[longest], sides[longest])) longest = i;
      }
      // Rounding may then turn the normal only about the longest side, which hardly moves a corner.
      const Direction base(sides[longest]);
      Vector product = cross(sides[longest], sides[(longest + 1) % 3]);
      const long double along = inner(product, base.unit);
      for (int axis = 0; axis < 3; ++axis) product[axis] -= along * base.unit[axis];
      const Direction twice_area(product);
      if (twice_area.length <= std::numeric_limits<double>::epsilon() * base.length * base.length)
        return;
      measure = twice_area.length / 2;
      width = twice_area.length / base.length;
      normal = twice_area.unit;
    }
  }
};

/// An element as the integrals read it.
template <int Dim, int Corners>
struct Element {
  CornersOf<Dim, Corners> corners{};
  /// From the first corner. It keeps its digits where the element is far from the origin.
  std::array<double, Dim> to_centroid{};
  std::array<double, Dim> normal{};  ///< these three are as in `ElementShape`
  double measure = 0;
  double width = 0;
  double radius = 0;  ///< about the centroid
  /// A target within this distance, the rounding of the coordinates, lies on the element.
  double resolution = 0;

  Element() = default;

  explicit Element(const CornersOf<Dim, Corners>& given) : corners(given) {
    constexpr double epsilon = std::numeric_limits<double>::epsilon();
    const ElementShape<Dim, Corners> shape(corners);
    measure = static_cast<double>(shape.measure);
    width = static_cast<double>(shape.width);
    for (int axis = 0; axis < Dim; ++axis) {
      normal[axis] = static_cast<double>(shape.normal[axis]);
      for (const auto& corner : corners) {
        to_centroid[axis] += corner[axis] - corners[0][axis];
        resolution = std::max(resolution, 8 * epsilon * std::abs(corner[axis]));
      }
      to_centroid[axis] /= Corners;
    }
    for (const auto& corner : corners) {
      const auto arm = from_centroid<double>(corner);
      radius = std::max(radius, inner(arm, arm));
    }
    radius = std::sqrt(radius);
  }

  /// Multiplies all lengths by a power of two.
  void scale(double factor) {
    for (int axis = 0; axis < Dim; ++axis) {
      for (auto& corner : corners) corner[axis] *= factor;
      to_centroid[axis] *= factor;
    }
    for (int i = 1; i < Corners; ++i) measure *= factor;
    width *= factor;
    radius *= factor;
    resolution *= factor;
  }

  template <class T, class X>
  std::array<T, Dim> from_centroid(const std::array<X, Dim>& x) const {
    return difference<T>(difference<T>(x, corners[0]), to_centroid);
  }
};

}  // namespace fmm::inline FMM_ABI::detail
