// PQR files: ATOM and HETATM records that end with x, y, z, charge and radius.
#pragma once

#include <vector>

#include "charges.hpp"
#include "text.hpp"

namespace demo {

/// Whether some line is an atom record.
bool is_pqr(const std::vector<Line>& lines);

/// Throws InputError.
Structure read_pqr(const std::vector<Line>& lines);

}  // namespace demo
