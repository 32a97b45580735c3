// What the caller's `fmm_plan*` points to.
#pragma once

#include <memory>

#include "errors.hpp"
#include "kernels.hpp"
#include "plan.hpp"

struct fmm_plan {  // NOLINT(readability-identifier-naming)
  const fmm_c::KernelFacts& kernel;
  int dim;
  fmm_options options;
  std::unique_ptr<fmm_c::Plan> sums;
};

namespace fmm_c {

inline const fmm_plan& checked(const fmm_plan* plan) {
  if (plan == nullptr) refuse("plan is null");
  return *plan;
}

}  // namespace fmm_c
