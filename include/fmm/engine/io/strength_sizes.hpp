// The caller's strengths, as the engine reads them: their checks and their sizes.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <span>
#include <vector>

#include "fmm/core/errors.hpp"
#include "fmm/engine/io/operands.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The exponent of a right-hand side whose strengths are all zero.
inline constexpr int lowest_exponent = -5000;

/// For each right-hand side.
struct StrengthSizes {
  /// It is measured in units of 2^this, which puts its largest strength near 1.
  std::vector<int> exponents;
  /// The mean square of its strengths over the largest square: 1/N for a lone charge.
  std::vector<double> evenness;
  double sources;  ///< over which that mean is taken
};

/// The largest size among `points` strengths, and the sum of their squares over its square.
template <class Input>
std::array<double, 2> measure_component(const Component<const Input> component, std::size_t points,
                                        std::size_t column) {
  double largest = 0;
  double inverse = 0;
  double squares = 0;
  for (std::size_t i = 0; i < points; ++i) {
    const double size = std::abs(component(i, column));
    if (!(size <= largest)) {
      if (!std::isfinite(size)) {
        fail(component.name, ": the strength of source ", i, " in right-hand side ", column, " is ",
             component(i, column), ", but must be finite");
      }
      squares *= (largest / size) * (largest / size);
      largest = size;
      inverse = 1 / std::max(size, std::numeric_limits<double>::min());
    }
    squares += (size * inverse) * (size * inverse);
  }
  return {largest, squares};
}

/// Checks and measures every strength.
template <class Input>
StrengthSizes measure_strengths(std::span<const Component<const Input>> strengths,
                                std::size_t points, std::size_t columns, int length_exponent) {
  StrengthSizes sizes{std::vector<int>(columns, lowest_exponent), std::vector<double>(columns, 1),
                      static_cast<double>(points)};
  for (std::size_t column = 0; column < columns; ++column) {
    for (const auto& component : strengths) {
      const auto [largest, squares] = measure_component(component, points, column);
      if (largest == 0) continue;
      sizes.exponents[column] = std::max(
          sizes.exponents[column], std::ilogb(largest) - component.derivatives * length_exponent);
      sizes.evenness[column] =
          std::min(sizes.evenness[column], squares / static_cast<double>(points));
    }
  }
  return sizes;
}

}  // namespace fmm::inline FMM_ABI::detail
