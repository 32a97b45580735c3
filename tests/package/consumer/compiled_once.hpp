// second_unit.cpp has the plan and the far field of this evaluator.
#pragma once

#include <fmm/fmm.hpp>

extern template class fmm::Evaluator<fmm::Laplace, 3>;
