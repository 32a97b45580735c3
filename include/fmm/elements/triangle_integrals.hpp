// S = ∫ G dA over a flat triangle in closed form, with its gradient and Hessian.
//
// The divergence theorem in the triangle's plane leaves integrals along the edges. Edge i has the
// tangent t, the outward normal m within the plane, and the signed distance p = m · (corner − x).
// With h the target's height along the normal n, and E = ∫ G ds along an edge,
//   ∇S = n ∂S/∂h − Σ m E.
// For G = 1/r, S = Σ p E − hΩ and ∂S/∂h = −Ω, where Ω is the signed solid angle.
#pragma once

#include <array>
#include <cmath>

#include "fmm/core/request.hpp"
#include "fmm/elements/line_integrals.hpp"

namespace fmm::inline FMM_ABI::detail {

/// A triangle as some targets see it. T is as in line_integrals.hpp.
template <class T>
struct TriangleView {
  using Vector = std::array<ScalarOf<T>, 3>;

  struct Edge {
    Vector tangent, outward;
    T distance;  ///< p
    Line<T> line;
  };

  Vector normal;
  T height;  ///< 0 for a target on the triangle
  T squared_gap;
  std::array<Edge, 3> edges;

  TriangleView(const Element<3, 3>& triangle, const std::array<T, 3>& x) {
    using std::abs, std::min, std::sqrt;
    const auto& corners = triangle.corners;
    if constexpr (is_extended<T>) {
      normal = ElementShape<3, 3>(corners).normal;
    } else {
      normal = triangle.normal;
    }
    std::array<std::array<T, 3>, 3> arms;
    std::array<T, 3> distances;
    for (int i = 0; i < 3; ++i) {
      arms[i] = difference<T>(corners[i], x);
      distances[i] = sqrt(inner(arms[i], arms[i]));
    }
    height =
        -where(distances[0] < min(distances[1], distances[2]), inner(arms[0], normal),
               where(distances[1] < distances[2], inner(arms[1], normal), inner(arms[2], normal)));
    for (int i = 0; i < 3; ++i) {
      const int next = (i + 1) % 3;
      const Direction side(difference<ScalarOf<T>>(corners[next], corners[i]));
      const Vector outward = cross(side.unit, normal);
      // The nearer end keeps the digits of p at the tip of a needle.
      const T p = where(distances[i] < distances[next], inner(arms[i], outward),
                        inner(arms[next], outward));
      edges[i] = {side.unit,
                  outward,
                  p,
                  {side.length, inner(arms[i], side.unit), inner(arms[next], side.unit),
                   p * p + height * height, distances[i], distances[next]}};
    }
    const auto gap = [&](int i) { return edges[i].line.squared_gap(); };
    squared_gap = min(gap(0), min(gap(1), gap(2)));
    const T resolution(triangle.resolution);
    const auto is_above = min(edges[0].distance, min(edges[1].distance, edges[2].distance)) > T(0);
    const auto touches = squared_gap <= resolution * resolution;
    height = where((is_above && abs(height) <= resolution) || touches, T(0), height);
  }

  T sign_of_height() const { return where(height > T(0), T(1), where(height < T(0), T(-1), T(0))); }

  /// |Ω|. The triangle between the target's foot and one edge subtends twice the argument of
  /// detour + |h| (r_a + r_b) + i p · length, whose real part does not cancel.
  T solid_angle() const {
    using std::abs, std::atan2;
    T re(1);
    T im(0);
    for (const Edge& edge : edges) {
      const T x = edge.line.detour() + abs(height) * (edge.line.to_a + edge.line.to_b);
      const T y = edge.distance * edge.line.length;
      const T next = re * x - im * y;
      im = re * y + im * x;
      re = next;
    }
    return where(height == T(0), T(0), 2 * atan2(abs(im), re));
  }
};

/// What all derivatives of S are made from.
template <class Term>
struct TriangleIntegrals {
  Term value;
  Term upward;     ///< ∂S/∂h
  Term laplacian;  ///< ∇²S off the triangle
  std::array<LineIntegrals<Term>, 3> edges;
};

template <class T>
inline TriangleIntegrals<T> laplace_triangle(const TriangleView<T>& view, T solid_angle,
                                             double resolution) {
  const T angle = view.sign_of_height() * solid_angle;
  TriangleIntegrals<T> sums{-view.height * angle, -angle, T(0), {}};
  for (int i = 0; i < 3; ++i) {
    sums.edges[i] = laplace_line(view.edges[i].line, resolution);
    sums.value += view.edges[i].distance * sums.edges[i].value;
  }
  return sums;
}

/// The Hessian within the plane is −Σ m ∇Eᵀ, and the Laplacian gives ∂²S/∂h².
template <int K, class Term, class T>
inline Derivatives<Term, 3, K> derivatives_of(const TriangleIntegrals<Term>& sums,
                                              const TriangleView<T>& view) {
  const auto& n = view.normal;
  Derivatives<Term, 3, K> terms{sums.value};
  for (int a = 0; a < 3 && K >= 1; ++a) {
    Term first = sums.upward * T(n[a]);
    for (int i = 0; i < 3; ++i) first = first + sums.edges[i].value * T(-view.edges[i].outward[a]);
    terms[1 + a] = first;
    for (int b = a; b < 3 && K >= 2; ++b) {
      Term second = sums.laplacian * T(n[a] * n[b]);
      for (int i = 0; i < 3; ++i) {
        const auto& [t, m, p, line] = view.edges[i];
        second = second + sums.edges[i].along * T(-(m[a] * t[b] + t[a] * m[b]) / 2) +
                 sums.edges[i].across *
                     (p * (m[a] * m[b] - n[a] * n[b]) - view.height * (m[a] * n[b] + n[a] * m[b]));
      }
      terms[4 + symmetric_entry<3>(a, b)] = second;
    }
  }
  return terms;
}

/// ∫ dA / r. The terms of the edges cancel by the target's distance over the triangle's width.
template <int K, class T>
ClosedForm<Derivatives<T, 3, K>, T> laplace_integrals(const Element<3, 3>& triangle,
                                                      const std::array<T, 3>& x) {
  const TriangleView<T> view(triangle, x);
  return {derivatives_of<K>(laplace_triangle(view, view.solid_angle(), triangle.resolution), view),
          view.squared_gap};
}

}  // namespace fmm::inline FMM_ABI::detail
