// Turns any strengths and outputs into the sums that a plan offers.
#pragma once

#include "handle.hpp"
#include "sum_arguments.hpp"

namespace fmm_c {

fmm::Report evaluate(const fmm_plan& plan, const SumArguments& arguments);

}  // namespace fmm_c
