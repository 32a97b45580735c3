#include "sums/kernel_sum.hpp"

namespace bench {
namespace {

// A kernel as a user writes it. Its core is about one spacing of a million points in 3D.
struct RationalKernel {
  double c = 0.01;
  static constexpr bool singular = false;

  template <class T>
  T radial(T r2) const {
    return 1.0 / (r2 + c * c);
  }
};

}  // namespace

void add_user(Recipes& recipes) {
  recipes.push_back(recipe<3>("user", RationalKernel{}));
  recipes.push_back(recipe<2>("user", RationalKernel{}));
}

}  // namespace bench
