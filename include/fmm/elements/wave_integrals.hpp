// ∫ e^zr / r dA over a flat triangle, for z = ik: the integrals of 1/r plus bounded remainders.
//
// In polar coordinates about the target's foot the radial integral is exact, which leaves integrals
// along the edges. With φ₁(x) = (e^x − 1)/x, φ₂(x) = (φ₁ − 1)/x, Δ = r − |h|, the names of
// triangle_integrals.hpp, and the index 0 for the kernel 1/r:
//   S         = e^z|h| (S₀ + Σ p ∫ f ds),  where f = zΔ φ₂(zΔ) / (r + |h|)
//   ∂S/∂|h|   = e^z|h| ((z|h| − 1) |Ω| + z|h| Σ p ∫ f / r ds)
//   E         = E₀ + z ∫ φ₁(zr) ds
//   ∫ G'/r ds = (∫ G'/r ds)₀ + z² E₀ / 2 + z² ∫ (φ₁(zr) − φ₂(zr) − ½) / r ds
// After s = w sinh u they are analytic for |Im u| < π/2, however near the target is.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <vector>

#include "fmm/core/gauss_rule.hpp"
#include "fmm/elements/triangle_integrals.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class T>
class WaveIntegrals {
  using Scalar = ScalarOf<T>;
  using Term = Complex<T>;
  using Edge = typename TriangleView<T>::Edge;

 public:
  /// The remainders are taken to the relative error `precision`.
  WaveIntegrals(const Element<3, 3>& triangle, const std::array<T, 3>& x, std::complex<double> z,
                double precision)
      : view_(triangle, x),
        resolution_(triangle.resolution),
        z_{T(z.real()), T(z.imag())},
        modulus_(std::abs(z)),
        precision_(std::max(precision, 1e-20)) {
    double argument = 0;
    for (const Edge& edge : view_.edges)
      argument = std::max(argument, modulus_ * largest(edge.line.to_a));
    Scalar shrink = 1;
    for (; argument * shrink > 1; shrink /= 2) ++halvings_;
    halved_z_ = z_ * T(shrink);
    per_length_ = modulus_ * shrink;
    const auto phase = std::complex<Scalar>(z) / Scalar(modulus_ > 0 ? modulus_ : 1);
    series_[0] = 0.5;
    for (double term = 1; term > precision_ && terms_ < most_terms; ++terms_) {
      series_[terms_] = series_[terms_ - 1] * phase / Scalar(terms_ + 2);
      term *= argument * static_cast<double>(shrink) / (terms_ + 2);
    }
  }

  template <int K>
  ClosedForm<Derivatives<Term, 3, K>, T> derivatives() const {
    using std::abs;
    const T h = abs(view_.height);
    const T angle = view_.solid_angle();
    const auto laplace = laplace_triangle(view_, angle, resolution_);
    const Term square = times(z_, z_);
    TriangleIntegrals<Term> sums;
    Term value = real(laplace.value);
    Term slope = real(angle);
    for (int i = 0; i < 3; ++i) {
      const Edge& edge = view_.edges[i];
      const auto& [length, along, across] = laplace.edges[i];
      const std::array<Term, 4> rest = remainders(edge, h, K > 0);
      value = value + times(z_, rest[0]) * edge.distance;
      slope = slope + times(z_, rest[1]) * edge.distance;
      sums.edges[i].value = real(length) + times(z_, rest[2]);
      if constexpr (K >= 2) {
        const Term ends = phi1(edge.line.to_a) + phi1(edge.line.to_b) * T(-1);
        sums.edges[i].along = real(along) + times(z_, ends);
        sums.edges[i].across = real(across) + times(square, rest[3] + real(length / 2));
      }
    }
    const Term wave = real(T(1)) + times(z_ * h, phi1(h));
    sums.value = times(wave, value);
    sums.upward = times(wave, times(z_ * h, slope) + real(-angle)) * view_.sign_of_height();
    sums.laplacian = times(square, sums.value);
    return {derivatives_of<K>(sums, view_), view_.squared_gap};
  }

 private:
  static constexpr int most_terms = 21;
  static constexpr int most_nodes = 22;

  static Term real(T x) { return {x, T(0)}; }
  static Term times(const Term& a, const Term& b) {
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
  }
  static double largest(const T& x) {
    if constexpr (is_extended<T>) {
      return static_cast<double>(x);
    } else {
      return largest_lane(x);
    }
  }

  // φ₂(zr) by Taylor's series at a halved argument, and then φ₂(2x) = φ₂(x)/2 + φ₁(x)²/4.
  Term phi2(const T& r) const {
    const T size = r * per_length_;
    Term sum = real(T(0));
    for (int j = terms_ - 1; j >= 0; --j)
      sum = {sum.re * size + series_[j].real(), sum.im * size + series_[j].imag()};
    Term x = halved_z_ * r;
    for (int j = 0; j < halvings_; ++j, x = x + x) {
      const Term first = real(T(1)) + times(x, sum);
      sum = sum * T(0.5) + times(first, first) * T(0.25);
    }
    return sum;
  }

  Term phi1(const T& r) const { return real(T(1)) + times(z_ * r, phi2(r)); }

  // Each further node of a panel gains a factor of 12.
  const std::vector<GaussNode<Scalar>>& panel_rule() const {
    static const auto rules = [] {
      std::array<std::vector<GaussNode<Scalar>>, most_nodes + 1> all;
      for (int count = 1; count <= most_nodes; ++count) all[count] = gauss_rule<Scalar>(count);
      return all;
    }();
    return rules[std::clamp(static_cast<int>(2 - std::ilogb(precision_) / 3.5), 2, most_nodes)];
  }

  // The four integrals above, without their factors z and p. The last two are for derivatives.
  [[gnu::noinline]] std::array<Term, 4> remainders(const Edge& edge, const T& h,
                                                   bool with_derivatives) const {
    using std::abs, std::exp, std::log, std::max, std::sqrt;
    const Line<T>& line = edge.line;
    // A kink that is narrower than this adds less than the precision.
    const T w = max(sqrt(line.squared_height), T(line.length * std::sqrt(precision_) / 8));
    const auto arsinh = [&](const T& s) {
      const T size = log((abs(s) + sqrt(s * s + w * w)) / w);
      return where(s < T(0), -size, size);
    };
    const T first = arsinh(line.a);
    const T span = arsinh(line.b) - first;
    // A panel spans at most 1.5 in u, and 2 radians of the wave.
    const T radians = modulus_ * max(line.to_a, line.to_b);
    const double panels = std::max(std::ceil(largest(span * max(radians / 2, T(1 / 1.5)))), 1.0);
    const T step = span / Scalar(panels);
    const auto& rule = panel_rule();
    std::array<Term, 4> sums;
    sums.fill(real(T(0)));
    for (int panel = 0; panel < panels; ++panel) {
      for (const auto& [place, weight] : rule) {
        const T rising = exp(first + step * (panel + place));
        const T falling = 1 / rising;
        const T s = w * (rising - falling) / 2;
        const T ds = w * (rising + falling) * step * (weight / 2);
        const T r = max(sqrt(s * s + line.squared_height), w * Scalar(0x1p-60));
        const T per_sum = 1 / (r + h);
        const T excess = (s * s + edge.distance * edge.distance) * per_sum;
        const Term f = phi2(excess) * (excess * per_sum * ds);
        sums[0] = sums[0] + f;
        if (!with_derivatives) continue;
        const T per_r = 1 / r;
        const Term second = phi2(r);
        const Term rise = times(z_ * r, second);
        sums[1] = sums[1] + f * per_r;
        sums[2] = sums[2] + (real(T(1)) + rise) * ds;
        sums[3] = sums[3] + (rise + Term{Scalar(0.5) - second.re, -second.im}) * (ds * per_r);
      }
    }
    return sums;
  }

  TriangleView<T> view_;
  double resolution_;
  Term z_;
  double modulus_;
  double precision_;
  int halvings_ = 0;
  Term halved_z_;
  Scalar per_length_;                                      // |halved_z_|
  std::array<std::complex<Scalar>, most_terms> series_{};  // (z/|z|)^j / (j + 2)!
  int terms_ = 1;
};

}  // namespace fmm::inline FMM_ABI::detail
