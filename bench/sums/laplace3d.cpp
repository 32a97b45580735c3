#include "sums/kernel_sum.hpp"

namespace bench {

void add_laplace3d(Recipes& recipes) { add_all_variants<3>(recipes, "laplace", fmm::Laplace{}); }

}  // namespace bench
