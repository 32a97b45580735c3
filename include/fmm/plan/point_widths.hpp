// The widths of a `VariableWidth`, checked and attached to the caller's points.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "fmm/core/errors.hpp"
#include "fmm/core/widths.hpp"
#include "fmm/plan/plan.hpp"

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

/// Refuses a width that is neither 0 nor from `least` to 1e150, and returns the largest.
template <class Input>
double check_widths(const PointInput<Input>& input, double least) {
  double widest = 0;
  const auto check = [&](const double* widths, std::ptrdiff_t count, const char* name) {
    for (std::ptrdiff_t i = 0; i < count && widths != nullptr; ++i) {
      if (widths[i] != 0 && !(widths[i] >= least && widths[i] <= 1e150)) {
        fail("the width of ", name, i, " is ", widths[i], ", but must be 0, or here from ", least,
             " to 1e150");
      }
      widest = std::max(widest, widths[i]);
    }
  };
  check(input.source_widths.widths, input.sources.cols, "source ");
  if (input.targets) check(input.target_widths.widths, input.targets->cols, "target ");
  return widest;
}

/// Lets the plan's units suit the widest point too.
template <int Dim, class Input>
void add_widths(const PointInput<Input>& input, Extent<Dim>& extent) {
  const double widest = check_widths(input, 1e-150);
  if (widest == 0) return;
  // The sum may lose the width, if all points lie at one place far from the origin.
  extent.high[0] =
      std::max(extent.high[0] + widest, std::nextafter(extent.high[0], Extent<Dim>::infinity));
}

/// Estimates of 1/√x may pass through float, so a squared width in the plan's units has to fit
/// that.
template <class Input>
void check_narrowest_width(const PointInput<Input>& input, int length_exponent) {
  check_widths(input, std::ldexp(0x1p-60, length_exponent));
}

}  // namespace fmm::inline FMM_ABI::detail
