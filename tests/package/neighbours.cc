// Our headers before or after those of others, whose macros must come through unchanged. Eigen
// declares and calls the same gemm as we do.
#define EIGEN_USE_BLAS

#ifndef FMM_OURS_FIRST
#include "neighbours.hpp"
#endif
//
#include <fmm/kernels/helmholtz.hpp>  // alone, with no outer header to hide the macros
//
#include <fmm/expert.hpp>
#include <fmm/fmm.hpp>
#ifdef FMM_WITH_MPI
#include <fmm/mpi.hpp>
#endif
//
#include "neighbours.hpp"

#define SPELLED(...) FMM_QUOTE((__VA_ARGS__))
static_assert(
    std::string_view(SPELLED(I complex emit slots signals near far small Complex Success)) ==
    "((__extension__ 1.0iF) _Complex public char 0 0)");
static_assert(min(1, 2) == 1 && max(1, 2) == 2 && CblasRowMajor == 101);

int main() {
  using Lanes = fmm::detail::Simd<double>;
  const double three = 3;
  const Lanes in(2.0);
  Lanes out(0.0);
  fmm::detail::blas_product<1, double>({&three, 1, 1, 1}, {&in, 1}, {&out, 1});
  const Eigen::MatrixXd ones = Eigen::MatrixXd::Ones(30, 30);
  const Eigen::MatrixXd square = ones * ones;
  return out.get(0) == 6 && square(0, 0) == 30 ? 0 : 1;
}
