// The partial derivatives of a band of Gaussians, to any degree.
#pragma once

#include <array>

#include "fmm/expansion/periodic/gaussian_mixture.hpp"
#include "fmm/expansion/periodic/tensor_terms.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Makes out[place of γ] = (scale · ∂)^γ band(d), for each γ of `terms` up to `degree`. The band is
/// constant along the axes before `first`.
///
/// With x = d/scale, let T^k be the derivatives of its k-th derivative in x²/2. Then
///   T^k_(γ + e_a) = x_a T^(k+1)_γ + γ_a T^(k+1)_(γ − e_a).
[[gnu::noinline]] inline void band_derivatives(const GaussianBand& band,
                                               std::array<Simd<double>, 3> d, int first,
                                               double scale, const TensorTerms& terms, int degree,
                                               Simd<double>* out) {
  using V = Simd<double>;
  std::fill_n(d.begin(), first, V(0));
  std::array<V, GaussianBand::max_order + 1> radial;
  band.derivatives(dot(d, d), 2 * scale * scale, degree, radial.data());
  for (V& component : d) component *= 1 / scale;
  const auto raised = [&](int axis, int power, V once, const V& twice) {
    const V linear = d[axis] * once;
    return power > 1 && axis >= first ? add_product(linear, V(power - 1.0), twice) : linear;
  };
  for (int k = degree; k >= 0; --k) {
    const int top = degree - k;
    for (int z = std::min(top, terms.counts()[2] - 1); z >= 0; --z) {
      for (int y = top - z; y >= 0; --y) {
        V* row = out + terms.start(y, z);
        for (int x = top - y - z; x > 0; --x) {
          row[x] = raised(0, x, row[x - 1], row[std::max(x - 2, 0)]);
        }
        if (y > 0) {
          row[0] =
              raised(1, y, out[terms.start(y - 1, z)], out[terms.start(std::max(y - 2, 0), z)]);
        } else if (z > 0) {
          row[0] =
              raised(2, z, out[terms.start(0, z - 1)], out[terms.start(0, std::max(z - 2, 0))]);
        }
      }
    }
    out[0] = radial[k];
  }
}

}  // namespace fmm::inline FMM_ABI::detail
