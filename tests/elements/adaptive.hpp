// Integrals over one element by adaptive quadrature in long double. They use no closed form.
#pragma once

#include <Eigen/Geometry>
#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <vector>

#include "fmm/core/gauss_rule.hpp"

namespace adaptive {

using Real = long double;
using Number = std::complex<Real>;
using Point = Eigen::Vector3<Real>;

/// e^ikr / 4πr in space, or −log r / 2π in the plane z = 0.
struct Kernel {
  int dim = 3;
  Number k = 0;
};

/// The integral of the kernel, and its derivatives with respect to the target.
struct Integrals {
  Number value = 0;
  Eigen::Vector3<Number> gradient = Eigen::Vector3<Number>::Zero();
  Eigen::Matrix3<Number> hessian = Eigen::Matrix3<Number>::Zero();

  void add(Real weight, const Integrals& other) {
    value += weight * other.value;
    gradient += weight * other.gradient;
    hessian += weight * other.hessian;
  }
};

/// Adds a source at y, for a target at the origin.
inline void add_point(const Kernel& kernel, const Point& y, Real weight, Integrals& sums) {
  const Real r = y.norm();
  weight /= (kernel.dim == 3 ? 4 : 2) * std::numbers::pi_v<Real>;
  Number g = -weight * std::log(kernel.dim == 2 ? r : 1);
  Number slope = -weight / (r * r);    // G' / r
  Number bend = -2 / (r * r) * slope;  // slope' / r
  if (kernel.dim == 3) {
    const Number z = Number(0, r) * kernel.k;
    g = weight / r * (z == Number(0) ? 1 : std::exp(z));
    slope = g * (z - Real(1)) / (r * r);
    bend = g * (z * z - Real(3) * z + Real(3)) / (r * r * r * r);
  }
  sums.value += g;
  for (int a = 0; a < 3; ++a) {
    sums.gradient[a] -= slope * y[a];
    sums.hessian(a, a) += slope;
    for (int b = 0; b < 3; ++b) sums.hessian(a, b) += bend * (y[a] * y[b]);
  }
}

/// The rule for an interval of this length, whose middle is at least twice as far away.
inline const auto& rule_for(const Kernel& kernel, Real length, Real distance) {
  static const auto rules = [] {
    std::array<std::vector<fmm::detail::GaussNode<Real>>, 14> all;
    for (int n = 1; n < 14; ++n) all[n] = fmm::detail::gauss_rule<Real>(n);
    return all;
  }();
  const Real ratio = length / (4 * distance) + std::abs(kernel.k) * length / 16;
  return rules[std::min(2 + static_cast<int>(-18 / std::log(ratio + 1e-30L)), 13)];
}

inline bool is_short(const Kernel& kernel, Real length, Real distance) {
  return 2 * length <= distance && std::abs(kernel.k) * length <= 2;
}

inline void add_segment(const Kernel& kernel, const Point& a, const Point& b, Real length,
                        Integrals& sums) {
  const Point middle = (a + b) / 2;
  if (!is_short(kernel, length, middle.norm())) {
    add_segment(kernel, a, middle, length / 2, sums);
    add_segment(kernel, middle, b, length / 2, sums);
    return;
  }
  for (const auto [u, weight] : rule_for(kernel, length, middle.norm()))
    add_point(kernel, a + u * (b - a), weight * length, sums);
}

/// A trapezoid between the parallel sides ab and cd, which lie `length` apart.
struct Trapezoid {
  Point a, b, c, d;
  Real first_side, second_side, length;
};

inline void add_trapezoid(const Kernel& kernel, const Trapezoid& piece, Integrals& sums) {
  const auto& [a, b, c, d, first, second, length] = piece;
  const Real along = std::max((c - a).norm(), (d - b).norm());
  const Real distance = (a + b + c + d).norm() / 4;
  if (is_short(kernel, std::max(along, second), distance)) {
    const auto& across = rule_for(kernel, second, distance);
    for (const auto [u, outer] : rule_for(kernel, along, distance)) {
      const Point from = a + u * (c - a);
      const Point to = b + u * (d - b);
      const Real area = length * (first + u * (second - first));
      for (const auto [v, inner] : across)
        add_point(kernel, from + v * (to - from), outer * inner * area, sums);
    }
  } else if (along > second) {
    const Point e = (a + c) / 2;
    const Point f = (b + d) / 2;
    const Real middle = (first + second) / 2;
    add_trapezoid(kernel, {a, b, e, f, first, middle, length / 2}, sums);
    add_trapezoid(kernel, {e, f, c, d, middle, second, length / 2}, sums);
  } else {
    const Point e = (a + b) / 2;
    const Point f = (c + d) / 2;
    add_trapezoid(kernel, {a, e, c, f, first / 2, second / 2, length}, sums);
    add_trapezoid(kernel, {e, b, f, d, first / 2, second / 2, length}, sums);
  }
}

/// For a target at the origin, which is not on the element. A triangle is two right ones.
inline Integrals off_element(const Kernel& kernel, std::vector<Point> corners, const Point& shift) {
  Integrals sums;
  if (corners.size() == 2) {
    const Real length = (corners[1] - corners[0]).norm();
    if (length > 0) add_segment(kernel, corners[0] + shift, corners[1] + shift, length, sums);
    return sums;
  }
  const auto side = [&](int i) { return (corners[(i + 1) % 3] - corners[i]).norm(); };
  while (side(0) < std::max(side(1), side(2)))
    std::rotate(corners.begin(), corners.begin() + 1, corners.end());
  const Point base = corners[1] - corners[0];
  const Real twice_area = base.cross(corners[2] - corners[0]).norm();
  if (twice_area == 0) return sums;
  const Real share = base.dot(corners[2] - corners[0]) / base.squaredNorm();
  const Point foot = corners[0] + share * base + shift;
  for (const int end : {0, 1}) {
    const Point tip = corners[end] + shift;
    add_trapezoid(kernel,
                  {tip, tip, foot, corners[2] + shift, 0, twice_area / side(0),
                   side(0) * (end == 0 ? share : 1 - share)},
                  sums);
  }
  return sums;
}

/// `corners` are columns. If the target is `on` the element, this is the mean of the limits from
/// both sides: the principal value or the finite part.
template <class Corners, class Target>
Integrals integrals(const Kernel& kernel, const Corners& corners, const Target& target,
                    bool on = false) {
  const auto point = [](const auto& column) {
    Point p = Point::Zero();
    p.head(column.size()) = column.template cast<Real>();
    return p;
  };
  std::vector<Point> own;
  for (const auto& corner : corners.colwise()) own.push_back(point(corner) - point(corners.col(0)));
  const Point shift = point(corners.col(0)) - point(target);
  if (!on) return off_element(kernel, own, shift);

  const Point third = own.size() == 3 ? own[2] : Point(Point::UnitZ());
  const Point normal = own[1].cross(third).normalized();
  Real gap = std::min(shift.norm(), (own[1] + shift).norm());
  for (std::size_t i = 0; i < 3 && own.size() == 3; ++i) {
    const Point side = (own[(i + 1) % 3] - own[i]).normalized();
    gap = std::min(gap, side.cross(own[i] + shift).norm());
  }
  const Point level = shift - normal * normal.dot(shift);
  Integrals limit;  // by Richardson's extrapolation
  for (const auto [step, weight] : {std::array<Real, 2>{1, 1.5}, {2, -1.5}, {3, 0.5}}) {
    for (const Real side : {-2e-5L, 2e-5L})
      limit.add(weight, off_element(kernel, own, level + step * side * gap * normal));
  }
  return limit;
}

}  // namespace adaptive
