// Extended XYZ files: a count, a line of key=value pairs, and one row an atom.
#pragma once

#include <vector>

#include "charges.hpp"
#include "text.hpp"

namespace demo {

/// Whether a line has the key `Properties` or `Lattice`.
bool is_extended_xyz(const std::vector<Line>& lines);

/// Throws InputError.
Structure read_extended_xyz(const std::vector<Line>& all);

}  // namespace demo
