// Attaches the widths of a `VariableWidth` to the caller's points.
#pragma once

#include "fmm/core/errors.hpp"
#include "fmm/core/point_input.hpp"
#include "fmm/near/pair_offset.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Where only sources have widths, the targets become separate points of width 0.
template <class Traits, class Kernel, class Input>
PointInput<Input> with_widths([[maybe_unused]] const Kernel& kernel, PointInput<Input> input) {
  if constexpr (has_widths<Traits>) {
    const bool symmetric = kernel.is_symmetric();
    if (kernel.widths.size() != input.sources.cols) {
      fail("widths has ", kernel.widths.size(), " entries, but there are ", input.sources.cols,
           " sources");
    }
    if (symmetric && input.targets && kernel.target_widths.size() != input.targets->cols) {
      fail("target_widths has ", kernel.target_widths.size(),
           " entries, but the symmetric rule needs one for each of ", input.targets->cols,
           " targets");
    }
    if (!(symmetric && input.targets) && kernel.target_widths.size() != 0) {
      fail("target_widths is given, but serves only separate targets under the symmetric rule");
    }
    if (!symmetric && !input.targets) input.targets = input.sources;
    const double share = symmetric ? 0.5 : 1;
    input.source_widths = {Traits::width_role, kernel.widths.data(), share};
    input.target_widths = {Traits::width_role, symmetric ? kernel.target_widths.data() : nullptr,
                           share};
  }
  return input;
}

}  // namespace fmm::inline FMM_ABI::detail
