// A periodic cell, as crystallographers give it.
#pragma once

#include <array>
#include <span>

namespace demo {

/// The vectors a, b and c, in Å.
using Cell = std::array<std::array<double, 3>, 3>;

/// From three lengths, and then perhaps the angles α, β and γ in degrees. a lies along x, and b in
/// the plane of x and y. Throws UsageError.
Cell cell_from(std::span<const double> numbers);

}  // namespace demo
