#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "cell.hpp"

namespace demo {

/// A point charge and the line that it came from.
struct Charge {
  Point position;  ///< Å
  double charge;   ///< e
  std::size_t line;
};

using Charges = std::vector<Charge>;

/// What a file holds.
struct Structure {
  Charges charges{};
  std::optional<Cell> lattice{};  ///< in which the file says that the charges repeat
  /// The cell of a CRYST1 record, as `--cell` takes it. Such a record is often left over from a
  /// crystal structure, of which the file holds a part, so it is no `lattice`.
  std::string cryst1{};
};

}  // namespace demo
