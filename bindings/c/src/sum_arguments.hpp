// Checks the strengths and outputs of one evaluation.
#pragma once

#include <vector>

#include "handle.hpp"

namespace fmm_c {

/// The checked arguments. No input shares memory with an output, so that an evaluation may take
/// several sums in turn: where the caller's did, it is a copy that lives as long as this object.
class SumArguments {
 public:
  SumArguments(const fmm_plan& plan, const fmm_strengths* strengths, const fmm_outputs* outputs);

  const fmm_strengths& strengths() const { return strengths_; }
  const fmm_outputs& outputs() const { return outputs_; }

 private:
  fmm_strengths strengths_;
  fmm_outputs outputs_;
  std::vector<std::vector<double>> copies_;
};

}  // namespace fmm_c
