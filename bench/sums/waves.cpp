#include "sums/kernel_sum.hpp"

namespace bench {

void add_waves(Recipes& recipes) {
  recipes.push_back(recipe<3>("yukawa", fmm::Yukawa{yukawa_lambda}));
  recipes.push_back(recipe<2>("yukawa", fmm::Yukawa{yukawa_lambda}));
  recipes.push_back(recipe<3, Eigen::VectorXcd>("helmholtz", fmm::Helmholtz{helmholtz_k}));
  recipes.push_back(recipe<2, Eigen::VectorXcd>("helmholtz", fmm::Helmholtz{helmholtz_k}));
}

}  // namespace bench
