// Rotates panels of spherical expansions so that a shift runs along z, and back, in O(p³).
//
// The rotation is: turn about z, swap x and z, turn, swap. Turns are diagonal and differ from lane
// to lane; the swap is a constant matrix.
#pragma once

#include <array>
#include <limits>
#include <vector>

#include "fmm/core/buffer.hpp"
#include "fmm/expansion/shift_scaling.hpp"
#include "fmm/expansion/spherical/swap_matrix.hpp"
#include "fmm/simd/panel_product.hpp"

namespace fmm::inline FMM_ABI::detail {

/// One degree of a panel. The sine of m is at data[m · stride] and its cosine just before it;
/// m = 0 has a cosine only, at data[0].
template <class V>
struct DegreePanel {
  V* data;
  std::ptrdiff_t stride;

  V& cosine(int m) const { return data[m * stride - (m == 0 ? 0 : 1)]; }
  V& sine(int m) const { return data[m * stride]; }
  Complex<V> get(int m) const { return {data[m * stride - 1], sine(m)}; }
  void set(int m, const Complex<V>& value) const {
    data[m * stride - 1] = value.re;
    sine(m) = value.im;
  }
};

/// Σ row[i] · terms[i] for i from `First` to before `Last`.
template <int First, int Last, class Real>
inline Simd<Real> row_sum(const Real* row, const Simd<Real>* terms) {
  if constexpr (First >= Last) {
    return Simd<Real>(0);
  } else {
    Simd<Real> sum = terms[First] * row[First];
    FMM_UNROLLED
    for (int i = First + 1; i < Last; ++i) sum = add_product(sum, Simd<Real>(row[i]), terms[i]);
    return sum;
  }
}

/// The swap of degree N, and then a turn if `turns` is not null. The odd m take half of the terms
/// and the even m the other half, which stay in registers meanwhile.
template <int N, class Real>
[[gnu::flatten]] void blocked_swap(const Real* matrix, DegreePanel<Simd<Real>> in,
                                   DegreePanel<Simd<Real>> out, const Complex<Simd<Real>>* turns) {
  using V = Simd<Real>;
  constexpr int evens = N / 2 + 1;
  unroll<2>([&](auto parity) {
    constexpr bool even_cosines = (N + parity) % 2 == 0;
    std::array<V, N + 1> terms;  // the even l and then the odd ones, as in a row of the matrix
    FMM_UNROLLED
    for (int l = even_cosines ? 0 : 1; l <= N; ++l)
      terms[swap_column(N, l)] = (l % 2 == 0) == even_cosines ? in.cosine(l) : in.sine(l);
    const auto cosine = [&](int m) {
      return row_sum<(even_cosines ? 0 : evens), (even_cosines ? evens : N + 1)>(
          matrix + m * (N + 1), terms.data());
    };
    const auto emit = [&](int m) {
      const Complex<V> term{cosine(m),
                            row_sum<(even_cosines ? evens : 1), (even_cosines ? N + 1 : evens)>(
                                matrix + m * (N + 1), terms.data())};
      out.set(m, turns != nullptr ? term * turns[m] : term);
    };
    if constexpr (parity == 0) out.cosine(0) = cosine(0);
#pragma GCC unroll 1
    for (int m = 2 - parity; m <= N; m += 2) emit(m);
  });
}

/// The same for any degree, as four panel products.
template <class Real>
void general_swap(int n, const Real* matrix, DegreePanel<Simd<Real>> in,
                  DegreePanel<Simd<Real>> out, const Complex<Simd<Real>>* turns, bool force_blas) {
  // Move m = 0 in line with the other cosines, for as long as the products take.
  const Simd<Real> before_in = std::exchange(in.data[-1], in.data[0]);
  const Simd<Real> before_out = out.data[-1];
  for (int sine = 0; sine < 2; ++sine) {
    for (int m = sine; m < sine + 2 && m <= n; ++m) {
      const int l = (n + m + sine) % 2 == 1 ? 1 : 2 * sine;
      panel_product<1, Real>(
          {matrix + m * (n + 1) + swap_column(n, l), (n - m) / 2 + 1, (n + 2 - l) / 2, 2 * (n + 1)},
          {in.data + l * in.stride + sine - 1, static_cast<int>(2 * in.stride)},
          {out.data + m * out.stride + sine - 1, static_cast<int>(2 * out.stride)}, force_blas);
    }
  }
  out.data[0] = std::exchange(out.data[-1], before_out);
  in.data[-1] = before_in;
  for (int m = 1; m <= n && turns != nullptr; ++m) out.set(m, out.get(m) * turns[m]);
}

/// Rotates real panels. A rotated panel is laid out by m, as translations along z want it.
template <class Real>
class Rotation {
  using V = Simd<Real>;

 public:
  Rotation(int order, bool force_blas)
      : force_blas_(force_blas), order_(order), turns_(3 * static_cast<std::size_t>(order + 1)) {
    scratch_.reset_to_zero(4 * static_cast<std::size_t>(order + 1));
    for (int n = 0; n <= order; ++n) matrices_.push_back(swap_matrix<Real>(n));
  }

  /// Prepares the rotation that takes the unit vector `direction` to the z axis.
  void aim(const std::array<V, 3>& direction, int order) {
    const V squared = add_product(direction[0] * direction[0], direction[1], direction[1]);
    const auto tilted = squared > V(std::numeric_limits<Real>::min());
    const V planar = xsimd::sqrt(squared);
    const V inverse = V(1) / xsimd::select(tilted, planar, V(1));
    const Complex<V> one{Real{1}, Real{0}};
    fill_powers(one, {xsimd::select(tilted, direction[1] * inverse, V(1)), direction[0] * inverse},
                order, azimuth());
    fill_powers(one, {direction[2], planar}, order, polar_back());
    for (int m = 1; m <= order; ++m) polar()[m] = conj(polar_back()[m]);
  }

  /// Rotates degree n of `panel`, times `factor`, into `out`. out.data[-1] must exist.
  void forward(int n, const V* panel, V factor, DegreePanel<V> out) {
    const V* in = panel + n * n;
    if (n == 0) {
      out.data[0] = in[0] * factor;
      return;
    }
    const DegreePanel<V> turned = scratch(0);
    const Complex<V>* turns = azimuth();
    turned.data[0] = in[0] * factor;
    for (int m = 1; m <= n; ++m) {
      turned.set(m, Complex<V>{in[2 * m - 1], in[2 * m]} * turns[m] * factor);
    }
    swap(n, turned, scratch(1), polar());
    swap(n, scratch(1), out, nullptr);
  }

  /// Rotates `in` back, times `factor`, into degree n of `panel`. in.data[-1] must exist.
  void back(int n, DegreePanel<V> in, V factor, V* panel) {
    const DegreePanel<V> out{panel + n * n, 2};
    if (n == 0) {
      out.data[0] = in.data[0] * factor;
      return;
    }
    const DegreePanel<V> swapped = scratch(1);
    const Complex<V>* turns = azimuth();
    swap(n, in, scratch(0), polar_back());
    swap(n, scratch(0), swapped, nullptr);
    out.data[0] = swapped.data[0] * factor;
    for (int m = 1; m <= n; ++m) out.set(m, swapped.get(m) * conj(turns[m]) * factor);
  }

 private:
  // Above this degree the terms overflow the registers so far that four products are faster.
  static constexpr int blocked_degrees = 18;

  void swap(int n, DegreePanel<V> in, DegreePanel<V> out, const Complex<V>* turns) const {
    static constexpr auto kernels = []<int... I>(std::integer_sequence<int, I...>) {
      return std::array{&blocked_swap<I + 1, Real>...};
    }
    (std::make_integer_sequence<int, blocked_degrees>{});
    if (n <= blocked_degrees && !force_blas_) return kernels[n - 1](matrices_[n], in, out, turns);
    general_swap(n, matrices_[n], in, out, turns, force_blas_);
  }

  Complex<V>* azimuth() { return turns_.data(); }
  Complex<V>* polar() { return azimuth() + order_ + 1; }
  Complex<V>* polar_back() { return polar() + order_ + 1; }
  DegreePanel<V> scratch(int which) { return {scratch_.data() + 2 * which * (order_ + 1) + 1, 2}; }

  bool force_blas_;
  int order_;
  Buffer<Complex<V>> turns_;
  Buffer<V> scratch_;
  std::vector<const Real*> matrices_;
};

}  // namespace fmm::inline FMM_ABI::detail
