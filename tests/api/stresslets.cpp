// What an evaluator of each dimension and precision is handed for stresslets.
#include <Eigen/Core>
#include <cmath>

#include "fmm/api/call.hpp"
#include "fmm/kernels/stokes.hpp"
#include "support/catch.hpp"

namespace {

template <int Dim, class Real, class Given>
Real first_entry(const Given& strengths) {
  using Traits = fmm::KernelTraits<fmm::Stokes, Dim, Real>;
  const fmm::detail::Call<Traits, Real, Given> call(strengths, 1, 1);
  return call.operands().strengths.front()(0, 0);
}

}  // namespace

TEST_CASE("stresslets are multiplied with the digits of the evaluator", "[interface]") {
  const Eigen::Matrix3Xf g = Eigen::Matrix3Xf::Constant(3, 1, 1 + 0x1p-20F);
  CHECK(first_entry<3, double>(fmm::stresslets(g, g)) == 2 + 0x1p-18 + 0x1p-39);
  CHECK(first_entry<3, float>(fmm::stresslets(g, g)) == 2 + 0x1p-18F);
  const Eigen::Matrix2Xi large = Eigen::Matrix2Xi::Constant(2, 1, 100000);
  CHECK(first_entry<2, double>(fmm::stresslets(large, large)) == 2e10);
}

TEST_CASE("stresslets of another dimension are refused", "[interface]") {
  using Catch::Matchers::ContainsSubstring;
  const auto ones = [](int rows) { return Eigen::MatrixXd(Eigen::MatrixXd::Ones(rows, 1)); };
  const Eigen::Matrix3Xd space = ones(3);
  CHECK_THROWS_WITH((first_entry<2, double>(fmm::stresslets(space, space))),
                    ContainsSubstring("normals of 3 rows, but the evaluator is in 2D"));
  CHECK_THROWS_WITH((first_entry<3, double>(fmm::stresslets(ones(4), ones(2)))),
                    ContainsSubstring("normals of 2 rows, but the evaluator is in 3D"));
  CHECK(first_entry<2, double>(fmm::stresslets(ones(4), ones(2))) == 2);
}
