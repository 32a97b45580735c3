// The caller's strengths, as the engine reads them: their checks and their sizes.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "fmm/core/errors.hpp"
#include "fmm/engine/operands.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The exponent of a right-hand side whose strengths are all zero.
inline constexpr int lowest_exponent = -5000;

/// Checks every strength. Each right-hand side is then measured in units of 2^e, which put its
/// largest strength near 1, and this returns the e of each.
template <class Input>
std::vector<int> strength_exponents(std::span<const Component<const Input>> strengths,
                                    std::size_t points, std::size_t columns, int length_exponent) {
  std::vector<int> exponents(columns, lowest_exponent);
  for (std::size_t column = 0; column < columns; ++column) {
    for (const Component<const Input> component : strengths) {
      Input largest = 0;
      for (std::size_t i = 0; i < points; ++i) {
        const Input size = std::abs(component(i, column));
        if (size <= largest) [[likely]]
          continue;
        if (!std::isfinite(size)) {
          fail(component.name, ": the strength of source ", i, " in right-hand side ",
               column >> component.splits, " is ", component(i, column), ", but must be finite");
        }
        largest = size;
      }
      if (largest == 0) continue;
      exponents[column] = std::max(exponents[column],
                                   std::ilogb(largest) - component.derivatives * length_exponent);
    }
  }
  return exponents;
}

}  // namespace fmm::inline FMM_ABI::detail
