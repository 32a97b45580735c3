#include "support/make_subject.hpp"

namespace {

using namespace support;

// The k-th derivative of 1/z is (−1)^k k! / z^(k+1), and ∂_y is i d/dz.
Formula formula(double) {
  return scalar_formula(2, [](const Offset& d, const std::vector<int>& axes) {
    const Exact reciprocal = Exact(d[0], -d[1]) / (d[0] * d[0] + d[1] * d[1]);
    Exact result = reciprocal;
    long double k = 0;
    for (const int axis : axes) result *= reciprocal * (axis == 0 ? Exact(1) : Exact(0, 1)) * -++k;
    return result;
  });
}

fmm::Cauchy cauchy(double) { return {}; }

const bool registered =
    register_subject(
        make_subject<2, double, values, complex(gradients), dipole_values, complex(everything)>(
            "cauchy", cauchy, formula)) &&
    register_subject(make_subject<2, float, values, complex(gradients)>("cauchy", cauchy, formula));

}  // namespace
