// Finds the dense core of a heavy-tailed box.
//
// Planes through such a core cut its halo into needles and slabs, whose wide balls touch
// everything. A median split by distance from the core takes the halo off in one piece.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "fmm/tree/median.hpp"

namespace fmm::inline FMM_ABI::detail {

inline constexpr std::uint32_t core_samples = 127;

/// The median of each coordinate, and the median squared distance from there, in a sample.
template <class Real, std::size_t Dim>
[[gnu::noinline]] std::array<Real, Dim + 1> sampled_medians(const std::array<Keys<Real>, Dim>& axes,
                                                            std::uint32_t samples) {
  std::array<Real, Dim + 1> medians;
  std::array<Real, core_samples> values;
  std::array<Real, core_samples> squares{};
  const auto median = [samples](std::array<Real, core_samples>& of) {
    std::nth_element(of.begin(), of.begin() + samples / 2, of.begin() + samples);
    return of[samples / 2];
  };
  for (std::size_t axis = 0; axis < Dim; ++axis) {
    for (std::uint32_t i = 0; i < samples; ++i) values[i] = axes[axis].drawn(i);
    medians[axis] = median(values);
    for (std::uint32_t i = 0; i < samples; ++i) {
      const Real offset = axes[axis].drawn(i) - medians[axis];
      squares[i] += offset * offset;
    }
  }
  medians[Dim] = median(squares);
  return medians;
}

/// The centre of a ball that holds half of the points and is far smaller than their `radius`.
template <class Real, std::size_t Dim>
std::optional<std::array<Real, Dim + 1>> dense_core(const std::array<Keys<Real>, Dim>& axes,
                                                    double radius) {
  // Even points have 0.55, and a million normal ones about 0.3 in space and 0.2 in the plane.
  constexpr double share = 0.15;
  const double limit = share * share * radius * radius;
  if (axes[0].size() < 512 || sampled_medians(axes, 9)[Dim] > 2 * limit) return std::nullopt;
  const auto core = sampled_medians(axes, core_samples);
  return core[Dim] < limit ? std::optional(core) : std::nullopt;
}

}  // namespace fmm::inline FMM_ABI::detail
