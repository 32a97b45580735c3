// Tables with the columns x, y, z and q, as programs and spreadsheets write them.
#pragma once

#include <vector>

#include "charges.hpp"
#include "text.hpp"

namespace demo {

/// Throws InputError.
Charges read_table(const std::vector<Line>& lines);

}  // namespace demo
