// Two charges in one place. The library skips such a pair, which would hide an infinite energy.
// A site of charge 0 has no energy, and may lie anywhere.
#pragma once

#include "charges.hpp"

namespace demo {

/// Throws InputError if two charges have the same position.
void require_distinct(Charges charges);

/// Throws InputError if a charge is another's image, as far as the digits of a file can tell. That
/// is how an ion looks that is listed on two faces of the cell.
void require_distinct_images(const Charges& charges, const Cell& cell);

}  // namespace demo
