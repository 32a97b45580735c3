// Integrals along a straight line in closed form: of 1/r in space, and of −log r in the plane.
//
// The number type T is a vector of doubles, with one target in each lane, or long double. Only the
// second knows targets that touch a singularity. It gives them Hadamard's finite part.
#pragma once

#include <array>
#include <cmath>
#include <type_traits>

#include "fmm/elements/element.hpp"
#include "fmm/kernels/traits.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class T>
inline constexpr bool is_extended = std::is_same_v<T, long double>;

/// The type of the numbers that all lanes of a T share.
template <class T>
using ScalarOf = std::conditional_t<is_extended<T>, long double, double>;

template <class Condition, class T>
inline T where(const Condition& condition, const T& yes, const T& no) {
  if constexpr (is_extended<T>) {
    return condition ? yes : no;
  } else {
    return xsimd::select(condition, yes, no);
  }
}

/// A line from s = a to s = b as a target sees it, with s = 0 at the target's foot.
template <class T>
struct Line {
  ScalarOf<T> length;
  T a, b;
  T squared_height;  ///< w², from the foot
  T to_a, to_b;      ///< the distances of the ends

  /// From the target to the nearest point.
  T squared_gap() const {
    const T beyond = where(a > T(0), a, where(b < T(0), b, T(0)));
    return squared_height + beyond * beyond;
  }

  /// ((to_a + to_b)² − length²) / 2 = to_a · to_b + ab + w², which cancels beside the line.
  T detour() const {
    const T ab = a * b;
    const T product = to_a * to_b;
    return squared_height +
           where(ab < T(0), squared_height * (a * a + b * b + squared_height) / (product - ab),
                 product + ab);
  }
};

/// For a radial kernel G: the integral E = ∫ G ds, and its gradient.
template <class Term>
struct LineIntegrals {
  Term value;
  Term along;   ///< the derivative along the line: G at a, less G at b
  Term across;  ///< ∫ G'/r ds, which times the offset from the foot is the rest of the gradient
};

/// For G = 1/r, with no cancellation anywhere. A target within `resolution` lies on the line.
template <class T>
inline LineIntegrals<T> laplace_line(const Line<T>& line, [[maybe_unused]] double resolution) {
  using std::log1p;
  const auto& [length, a, b, squared_height, to_a, to_b] = line;
  if constexpr (is_extended<T>) {
    if (line.squared_gap() <= T(resolution) * resolution) {
      const auto log_of = [&](T r) { return r > resolution ? std::log(r) : 0; };
      const auto inverse_of = [&](T r) { return r > resolution ? 1 / r : 0; };
      return {log_of(to_a) + log_of(to_b), inverse_of(to_a) - inverse_of(to_b), 0};
    }
  }
  const T sum = to_a + to_b;
  const T product = to_a * to_b;
  const T per_detour = 1 / line.detour();
  const T factor = length / (product * sum);
  return {log1p(length * (sum + length) * per_detour), factor * (a + b),
          -factor * sum * sum * per_detour};
}

/// What a closed form gives for some targets.
template <class Terms, class T>
struct ClosedForm {
  Terms terms;  ///< the integral and its derivatives with respect to the target
  /// To the nearest point at which they are singular. The rounding of the target's offset grows by
  /// the size of the element over this gap.
  T squared_gap;
};

/// ∫ ds / r over a segment in space.
template <int K, class T>
ClosedForm<Derivatives<T, 3, K>, T> laplace_integrals(const Element<3, 2>& segment,
                                                      const std::array<T, 3>& x) {
  using std::sqrt;
  static_assert(K == 1);
  const Direction tangent(difference<ScalarOf<T>>(segment.corners[1], segment.corners[0]));
  const auto start = difference<T>(segment.corners[0], x);
  const auto end = difference<T>(segment.corners[1], x);
  const T a = inner(start, tangent.unit);
  std::array<T, 3> from_foot;
  for (int axis = 0; axis < 3; ++axis) from_foot[axis] = a * tangent.unit[axis] - start[axis];
  const Line<T> line{tangent.length,
                     a,
                     inner(end, tangent.unit),
                     inner(from_foot, from_foot),
                     sqrt(inner(start, start)),
                     sqrt(inner(end, end))};
  const auto [value, along, across] = laplace_line(line, segment.resolution);
  Derivatives<T, 3, K> terms{value};
  for (int axis = 0; axis < 3; ++axis)
    terms[1 + axis] = along * tangent.unit[axis] + across * from_foot[axis];
  return {terms, line.squared_gap()};
}

/// −∫ log r ds over a segment in the plane. With h the target's height, its derivative along the
/// segment is log(r_b / r_a), and that along the normal is minus the angle θ = ∫ h / r² ds.
template <int K, class T>
ClosedForm<Derivatives<T, 2, K>, T> laplace_integrals(const Element<2, 2>& segment,
                                                      const std::array<T, 2>& x) {
  using std::abs, std::atan2, std::log, std::log1p;
  const Direction tangent(difference<ScalarOf<T>>(segment.corners[1], segment.corners[0]));
  const auto length = tangent.length;
  const auto t = tangent.unit;
  const std::array n{t[1], -t[0]};
  const auto start = difference<T>(segment.corners[0], x);
  const T a = inner(start, t);
  const T b = inner(difference<T>(segment.corners[1], x), t);
  T h = -inner(start, n);
  h = where(abs(h) <= T(segment.resolution) && a * b < T(0), T(0), h);

  // The nearer end and the farther one, and the direction from the first to the second.
  const auto a_is_nearer = a + b > T(0);
  const T outward = where(a_is_nearer, T(1), T(-1));
  const T inner_end = where(a_is_nearer, a, b);
  const T outer_end = where(a_is_nearer, b, a);
  const T nearest = inner_end * inner_end + h * h;
  const T farthest = outer_end * outer_end + h * h;
  T angle = where(h == T(0), T(0), atan2(h * length, a * b + h * h));
  T along = outward * log1p(length * abs(a + b) / nearest) / 2;
  T along_twice = length * (a * b - h * h) / nearest / farthest;
  T along_and_across = -h * length * (a + b) / nearest / farthest;
  if constexpr (is_extended<T>) {
    if (nearest <= T(segment.resolution) * segment.resolution) {
      angle = along_and_across = 0;
      along = outward * std::log(length);
      along_twice = -1 / length;
    }
  }

  Derivatives<T, 2, K> terms{length - length * log(farthest) / 2 - inner_end * along - h * angle};
  for (int i = 0; i < 2 && K >= 1; ++i) {
    terms[1 + i] = along * t[i] - angle * n[i];
    for (int j = i; j < 2 && K >= 2; ++j) {
      terms[3 + i + j] = along_twice * (t[i] * t[j] - n[i] * n[j]) +
                         along_and_across * (t[i] * n[j] + n[i] * t[j]);
    }
  }
  return {terms, nearest};
}

}  // namespace fmm::inline FMM_ABI::detail
