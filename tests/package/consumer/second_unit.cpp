// Linked beside a program that includes the same headers. A definition in them that is not inline
// then appears twice, and the link fails.
#include <fmm/fmm.hpp>

#ifdef INSTANTIATES_EVALUATOR
template class fmm::Evaluator<fmm::Laplace, 3>;
#endif
