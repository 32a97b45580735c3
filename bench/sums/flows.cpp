#include "sums/kernel_sum.hpp"

namespace bench {

void add_flows(Recipes& recipes) {
  recipes.push_back(recipe<3, Eigen::Matrix3Xd>("stokes", fmm::Stokes{}));
  recipes.push_back(recipe<2, Eigen::Matrix2Xd>("stokes", fmm::Stokes{}));
  recipes.push_back(recipe<3, Eigen::Matrix3Xd>("biot_savart", fmm::BiotSavart{}));
  recipes.push_back(recipe<2>("biot_savart", fmm::BiotSavart{}));
}

}  // namespace bench
