#pragma once

#include <array>
#include <cstddef>
#include <vector>

namespace demo {

/// A point charge and the line that it came from.
struct Charge {
  std::array<double, 3> position;  ///< Å
  double charge;                   ///< e
  std::size_t line;
};

using Charges = std::vector<Charge>;

}  // namespace demo
