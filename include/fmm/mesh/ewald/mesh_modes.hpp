// The shape of the periodic mesh, and the product of its modes with the long-range spectrum.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstring>
#include <functional>
#include <numbers>

#include "fmm/mesh/ewald/operands.hpp"
#include "fmm/mesh/ewald/split.hpp"
#include "fmm/mesh/stencil.hpp"
#include "fmm/simd/fast_math.hpp"

namespace fmm::inline FMM_ABI::detail::ewald {

/// The sizes of a mesh along the three lattice vectors.
struct MeshShape {
  using Sizes = std::array<std::ptrdiff_t, 3>;

  int width = 0;  ///< of the window
  Sizes cells{};
  Sizes modes{};  ///< from 0 to the highest

  /// Half of the nodes, with those that overhang.
  std::ptrdiff_t half(int axis) const {
    return std::max<std::ptrdiff_t>((cells[axis] + width) / 2, axis == 0 ? 8 : 1);
  }
  /// The cosines that are stored, and as many sines. Along axis 0 they make whole vectors.
  std::ptrdiff_t stored(int axis) const { return axis == 0 ? round_up(modes[0], 8) : modes[axis]; }

  template <class Real>
  std::ptrdiff_t row_stride() const {
    return padded_row<Real>(std::max({cells[0], 2 * half(0) - 7, 2 * stored(0) - 7}), width);
  }
  template <class Real>
  std::ptrdiff_t plane_stride() const {
    return row_stride<Real>() * (2 * half(1) + 1);
  }
};

/// The sums of four numbers with the signs 1, σ, τ and στ, for (σ, τ) = ++, −+, +− and −−.
inline std::array<Vector, 4> signed_sums(const std::array<Vector, 4>& x) {
  const std::array pairs{x[0] + x[1], x[0] - x[1], x[2] + x[3], x[2] - x[3]};
  return {pairs[0] + pairs[2], pairs[1] + pairs[3], pairs[0] - pairs[2], pairs[1] - pairs[3]};
}

template <class Real>
inline void store_as(Real* to, Vector x) {
  const auto stored = __builtin_convertvector(std::bit_cast<Native<double>>(x),
                                              typename NativeVector<Real, vector_size>::type);
  std::memcpy(to, &stored, sizeof(stored));
}

/// Multiplies the modes of one m₁. For each m₂ they are eight runs over m₀, of products of a cosine
/// or a sine on each axis, with axis 0 changing fastest. In a skewed cell the spectrum differs
/// among the waves (m₀, σm₁, τm₂), which have the amplitudes
///
///   (ccc − σ ssc − τ scs − στ css) + i (scc + σ csc + τ ccs − στ sss).
template <class Real>
[[gnu::noinline]] void apply_spectrum(const Split& split, const PeriodicCell& cell,
                                      const MeshShape& shape, std::ptrdiff_t m1, Real* modes,
                                      Virial* virial) {
  constexpr double turn = 2 * std::numbers::pi;
  const std::ptrdiff_t run = shape.stored(0);
  const Point3 step = combined(cell.duals, {turn, 0, 0});
  const double weight = 2 / cell.volume();
  Buffer<double> room(13 * run);
  double* const numbers = room.data();
  double* const spectrum = numbers + run;
  double* const slopes = virial != nullptr ? spectrum + 4 * run : nullptr;
  for (std::ptrdiff_t m0 = 0; m0 < run; ++m0) numbers[m0] = m0;
  for (std::ptrdiff_t m2 = 0; m2 < shape.modes[2]; ++m2, modes += 8 * run) {
    std::array<Point3, 4> starts;
    for (int s = 0; s < 4; ++s) {
      starts[s] =
          combined(cell.duals, {0, turn * (s % 2 == 0 ? m1 : -m1), turn * (s < 2 ? m2 : -m2)});
      const std::array terms{dot3(starts[s], starts[s]), 2 * dot3(starts[s], step),
                             dot3(step, step)};
      for (std::ptrdiff_t i = 0; i < run; i += vector_size) {
        polynomial(load(numbers + i), terms).store_unaligned(spectrum + s * run + i);
      }
    }
    split.spectrum(4 * run, spectrum, slopes);
    for (std::ptrdiff_t i = 0; i < run; i += vector_size) {
      const auto part = [&](int c) { return load_as<double>(modes + c * run + i); };
      auto re = signed_sums({part(0), negate(part(3)), negate(part(5)), negate(part(6))});
      auto im = signed_sums({part(1), part(2), part(4), negate(part(7))});
      FMM_UNROLLED
      for (int s = 0; s < 4; ++s) {
        const Vector factor = load(spectrum + s * run + i) * weight;
        if (virial != nullptr) {  // the energy of each wave, and its slope
          const Vector power = re[s] * re[s] + im[s] * im[s];
          (power * weight * load(slopes + (4 + s) * run + i))
              .store_unaligned(spectrum + s * run + i);
          (power * load(slopes + s * run + i)).store_unaligned(slopes + s * run + i);
        }
        re[s] *= factor;
        im[s] *= factor;
      }
      re = signed_sums(re);
      im = signed_sums(im);
      const std::array parts{re[0], im[0],         im[1],         negate(re[1]),
                             im[2], negate(re[2]), negate(re[3]), negate(im[3])};
      FMM_UNROLLED
      for (int c = 0; c < 8; ++c) store_as(modes + c * run + i, parts[c]);
    }
    for (int s = 0; s < 4 && virial != nullptr; ++s) {
      std::array<Vector, 4> sums{0.0, 0.0, 0.0, 0.0};  // the energy, and the slope's moments in m₀
      for (std::ptrdiff_t i = 0; i < run; i += vector_size) {
        const Vector slope = load(slopes + s * run + i);
        const Vector m0 = load(numbers + i);
        sums = {sums[0] + load(spectrum + s * run + i), sums[1] + slope, sums[2] + slope * m0,
                sums[3] + slope * m0 * m0};
      }
      std::array<double, 4> totals;
      for (int c = 0; c < 4; ++c) totals[c] = fold(sums[c], std::plus<>());
      const Point3& start = starts[s];
      virial->add_identity(-totals[0] / 2);
      virial->add_square(-weight * (totals[1] - totals[2]), start);
      virial->add_square(-weight * totals[2],
                         {start[0] + step[0], start[1] + step[1], start[2] + step[2]});
      virial->add_square(-weight * (totals[3] - totals[2]), step);
    }
  }
}

}  // namespace fmm::inline FMM_ABI::detail::ewald
