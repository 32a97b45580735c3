// The error of a sum, estimated at the targets with the largest outputs and at `samples` others.
// Norms are ℓ₂ over the targets, and the worst output counts.
#pragma once

#include "support/reference.hpp"

namespace support {

/// The error relative to the result. Where that is below a third of what random signs would leave,
/// the sum cancels badly and the norm is that of Σ |term|.
double plain_error(Reference& reference, const Outputs& outputs, int samples);

/// The error relative to max(‖exact‖, 1e-6 · A, rounding · A / tolerance), with A = ‖Σ |G||q|‖:
/// what the library promises to keep within the tolerance. For kernels that fall off no faster than
/// a power, the worse of that and the same without the largest 1% of the results.
double promised_error(Reference& reference, const Outputs& outputs, int samples, double tolerance);

}  // namespace support
