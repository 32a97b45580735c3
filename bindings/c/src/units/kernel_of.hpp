// The kernel of C++ that the structs of C describe.
#pragma once

#include <complex>

#include "conversions.hpp"
#include "kernels.hpp"

namespace fmm_c {

/// `Type` is the `fmm_kernel_type` of `Kernel`.
template <class Kernel, int Type>
Kernel kernel_of([[maybe_unused]] const fmm_kernel& given,
                 [[maybe_unused]] const fmm_points& points) {
  constexpr Parameter parameter = facts_of(Type).parameter;
  if constexpr (parameter == Parameter::widths) {
    return {scalars(points.widths, points.source_count),
            static_cast<decltype(Kernel::rule)>(points.width_rule),
            scalars(points.target_widths, points.target_count)};
  } else if constexpr (parameter == Parameter::complex) {
    return {std::complex(given.parameter, given.parameter_imag)};
  } else if constexpr (parameter == Parameter::real) {
    return {given.parameter};
  } else if constexpr (parameter == Parameter::real_and_length) {
    return {given.parameter, given.length};
  } else if constexpr (parameter == Parameter::formula) {
    return {given.formula, given.not_singular == 0};
  } else {
    return {};
  }
}

}  // namespace fmm_c
