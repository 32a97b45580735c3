#include "sums/kernel_sum.hpp"

namespace bench {

void add_plane(Recipes& recipes) {
  add_all_variants<2>(recipes, "cauchy", fmm::Cauchy{});
  add_outputs<2>(recipes, "laplace", fmm::Laplace{});
}

}  // namespace bench
