// The error of a sum, estimated at the targets with the largest outputs and at `samples` others.
// Norms are ℓ₂ over the targets, and the worst output counts.
#pragma once

#include "support/reference.hpp"

namespace support {

/// The error relative to the result. Where that is below a third of what random signs would leave,
/// the sum cancels badly and the norm is that of Σ |term|.
double plain_error(Reference& reference, const Outputs& outputs, int samples);

/// The error relative to max(‖exact‖, 1e-6 · A, rounding · A / tolerance), with A = ‖Σ |G||q|‖:
/// what the library promises to keep within the tolerance. The worst counts of that, of the same
/// without the largest 1% of the results, and of a quarter of the same without the largest half.
/// The last two do not hold for a smooth kernel that falls faster than a power. For a singular one
/// their norms are at least 1e-4 of the whole.
double promised_error(Reference& reference, const Outputs& outputs, int samples, double tolerance);

/// Each target's error relative to max(|exact|, 1e-3 · Σ |term|) or to the floor of rounding, in
/// rising order.
std::vector<double> errors_by_target(Reference& reference, const Outputs& outputs,
                                     double tolerance);

}  // namespace support
