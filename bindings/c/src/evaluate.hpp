// Turns any strengths and outputs into the sums that a plan offers.
#pragma once

#include "kernels.hpp"
#include "plan.hpp"

namespace fmm_c {

fmm::Report evaluate(const Plan& plan, const KernelFacts& kernel, int dim,
                     const fmm_strengths& strengths, const fmm_outputs& outputs);

}  // namespace fmm_c
