// Its assembly must hold a fused product in each precision.
#include <fmm/simd/simd.hpp>

template <class Real>
using Lanes = fmm::detail::Simd<Real>;

Lanes<float> in_float(Lanes<float> sum, Lanes<float> a, Lanes<float> b) {
  return fmm::detail::add_product(sum, a, b);
}

Lanes<double> in_double(Lanes<double> sum, Lanes<double> a, Lanes<double> b) {
  return fmm::detail::add_product<-1>(sum, a, b);
}
