// Measures a kernel about a point: how large its Taylor terms are, and what they fail to show.
//
// All sizes are base-2 logarithms, since together they span more than any number type.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>

#include "fmm/expansion/taylor/taylor_kernel.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The logarithm of 0, and that of what is not finite.
inline constexpr float log_of_nothing = -1e5F;
inline constexpr float log_of_too_much = 1e5F;

inline float log_size(double x) {
  if (x == 0) return log_of_nothing;
  const double size = std::abs(x);
  if (size > 1e-37 && size < 1e37) return std::log2(static_cast<float>(size));
  return std::isfinite(size) ? static_cast<float>(std::log2(size)) : log_of_too_much;
}

/// Entry n bounds the Taylor terms of degree n at a distance 1, in whole blocks of floats.
template <int Dim>
using TermSizes = std::array<float, round_up(max_taylor_degree<Dim> + 1, block_size<float>)>;

/// One size for each number of derivatives.
using DerivativeSizes = std::array<float, max_derivatives + 1>;
inline constexpr DerivativeSizes log_factorials{0, 0, 1, 2.5849625F};

/// What samples of the kernel show within some distance of a point.
struct Samples {
  float height = log_of_nothing;  ///< the largest value
  /// The most by which a value differs from the Taylor polynomial without its last terms telling:
  /// a kink, or a narrow feature that has died away at the point.
  float surprise = log_of_nothing;
};

template <int Dim>
class TaylorProbe {
  using V = Simd<double>;
  using Terms = std::array<V, max_taylor_degree<Dim> + 1>;
  using Point = std::array<double, Dim>;

 public:
  /// Series run up to `degree`. A surprise below `noise` times the kernel's size is ignored.
  TaylorProbe(const TaylorKernel<Dim>& kernel, int degree, double noise)
      : kernel_(kernel), degree_(degree), noise_(std::max(noise, rounding)) {
    for (int i = 0; i < rays; ++i) {  // evenly over half of the circle or sphere, off the axes
      const double z = Dim == 2 ? 0 : (i + 0.5) / rays;
      const double angle = (i + 0.37) * std::numbers::pi * (Dim == 2 ? 1.0 / rays : 0.763932);
      const std::array ray{std::cos(angle), std::sin(angle), z / std::sqrt(1 - z * z)};
      for (int axis = 0; axis < Dim; ++axis) rays_[axis][i] = ray[axis] * std::sqrt(1 - z * z);
    }
  }

  double value(const Point& d) const {
    std::array<V, Dim> x;
    std::copy(d.begin(), d.end(), x.begin());
    return values(x).get(0);
  }

  /// The terms of a radial kernel at a distance r.
  TermSizes<Dim> radial_terms(double r) const {
    Largest largest{};
    for (int first = 0; first < 8; first += lanes<double>) {
      constexpr std::array cosines{1.0, 0.97, 0.9, 0.78, 0.62, 0.43, 0.22, 0.0};
      note(radial_ray(r, load(&cosines[first])), largest);
    }
    return sizes_of(largest, r);
  }

  /// Samples a radial kernel on both sides of r. Entry j covers (j + 1)/Count of the way to 0.
  template <std::size_t Count>
  void radial_samples(double r, std::array<Samples, Count>& samples) const {
    constexpr std::array places{-0.99, -0.75, -0.5, -0.25, 0.25, 0.5, 0.75, 0.99};
    const Terms terms = radial_ray(r, V(1));
    V height = xsimd::abs(terms[0]);
    V surprise(0);
    for (std::size_t j = 0; j < Count; ++j) {
      for (int first = 0; first < 8; first += lanes<double>) {
        const V place = load(&places[first]);
        const V t = (place + xsimd::sign(place) * static_cast<double>(j)) * (1.0 / Count);
        std::array<V, Dim> x;
        x.fill(V(0));
        x[0] = (t + 1.0) * r;
        compare(terms, t, values(x), 1, height, surprise);
      }
      samples[j] = {log_size(largest_lane(height)), log_size(largest_lane(surprise))};
    }
  }

  /// The terms of any other kernel at d, whose length is r, and its samples within `radius`.
  Samples general_terms(const Point& d, double r, double radius, TermSizes<Dim>& sizes) const {
    const double step = std::max(1.1 * radius, r / 1024);  // the rays miss the farthest points
    auto directions = rays_;
    for (int axis = 0; axis < Dim; ++axis) directions[axis][0] = d[axis] / r;
    Largest largest{};
    V height(0);
    V surprise(0);
    for (int first = 0; first < rays; first += lanes<double>) {
      std::array<V, Dim> from, along, x;
      for (int axis = 0; axis < Dim; ++axis) {
        from[axis] = V(d[axis]);
        along[axis] = load(&directions[axis][first]) * step;
      }
      const Terms terms = general_ray(from, along, degree_, true);
      note(terms, largest);
      for (const double t : {-1.0, 1.0}) {
        for (int axis = 0; axis < Dim; ++axis) x[axis] = from[axis] + along[axis] * t;
        compare(terms, V(t), values(x), r / step, height, surprise);
      }
    }
    sizes = sizes_of(largest, step);
    const double highest = *std::max_element(largest.begin(), largest.end());
    return {log_size(std::max(largest_lane(height), highest)), log_size(largest_lane(surprise))};
  }

  /// The derivatives of such a kernel at a distance r, in the direction where they are smallest.
  DerivativeSizes general_floor(double r) const {
    DerivativeSizes floor;
    floor.fill(log_of_too_much);
    for (int i = 0; i < 2 * rays; i += lanes<double>) {
      std::array<V, Dim> x;
      for (int axis = 0; axis < Dim; ++axis) {
        x[axis] = load(&rays_[axis][i % rays]) * (i < rays ? r : -r);
      }
      const Terms terms = general_ray(x, x, max_derivatives, false);
      for (int k = 0; k <= max_derivatives; ++k) {
        const float size = log_size(smallest_lane(size_of(terms[k])));
        floor[k] = std::min(floor[k], size + log_factorials[k] - k * log_size(r));
      }
    }
    return floor;
  }

 private:
  using Largest = std::array<double, max_taylor_degree<Dim> + 1>;
  static constexpr int rays = Dim == 2 ? 8 : 16;
  static constexpr double rounding = 256 * std::numeric_limits<double>::epsilon();

  static V size_of(V x) {
    return xsimd::select(xsimd::isnan(x), V(std::numeric_limits<double>::infinity()),
                         xsimd::abs(x));
  }

  V values(const std::array<V, Dim>& x) const {
    if (!kernel_.radial) return general_ray(x, x, 0, false)[0];
    V value;
    kernel_.radial(dot(x, x), V(0), 0, &value);
    return value;
  }

  // The series in t at d + t·r·e, for the unit vector e at this cosine to d.
  Terms radial_ray(double r, V cosine) const {
    Terms in_tau, terms;
    kernel_.radial(V(r * r), V(2 * r * r), degree_, in_tau.data());
    // Horner's rule in τ = t · cosine + t²/2.
    std::fill_n(terms.begin(), degree_ + 1, V(0));
    for (int k = degree_; k >= 0; --k) {
      for (int n = degree_ - k; n > 1; --n)
        terms[n] = add_product(terms[n - 1] * cosine, terms[n - 2], V(0.5));
      terms[1] = terms[0] * cosine;
      terms[0] = in_tau[k];
    }
    return terms;
  }

  Terms general_ray(const std::array<V, Dim>& from, const std::array<V, Dim>& along, int degree,
                    bool cautious) const {
    SeriesSpace& space = SeriesSpace::begin(1, degree, cautious);
    std::array<Series, Dim> x;
    for (int axis = 0; axis < Dim; ++axis) {
      x[axis] = Series::variable(space, from[axis], along[axis]);
    }
    Terms terms;
    kernel_.general(x).copy_to(terms.data(), degree + 1);
    return terms;
  }

  void note(const Terms& terms, Largest& largest) const {
    for (int n = 0; n <= degree_; ++n) {
      largest[n] = std::max(largest[n], largest_lane(size_of(terms[n])));
    }
  }

  TermSizes<Dim> sizes_of(const Largest& largest, double step) const {
    TermSizes<Dim> sizes;
    sizes.fill(log_of_nothing);
    const float log_step = log_size(step);
    for (int n = 0; n <= degree_; ++n) sizes[n] = log_size(largest[n]) - n * log_step;
    return sizes;
  }

  // `steps_out` is the distance from the origin in units of t: the argument is rounded too.
  void compare(const Terms& terms, V t, V actual, double steps_out, V& height, V& surprise) const {
    V sum(0), total(0), last(0);
    V power(1);
    for (int n = 0; n <= degree_; ++n, power *= t) {
      const V term = terms[n] * power;
      sum += term;
      total += xsimd::abs(term);
      if (n + 1 >= degree_) last += xsimd::abs(term);
    }
    const V explained = last * 64.0 + total * noise_ + xsimd::abs(terms[1]) * steps_out * rounding;
    const V difference = size_of(actual - sum);
    height = xsimd::max(height, size_of(actual));
    surprise = xsimd::max(surprise, xsimd::select(difference <= explained, V(0), difference));
  }

  const TaylorKernel<Dim>& kernel_;
  int degree_;
  double noise_;
  std::array<std::array<double, rays>, Dim> rays_;
};

}  // namespace fmm::inline FMM_ABI::detail
