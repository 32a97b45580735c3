#include <cmath>
#include <numbers>

#include "support/make_subject.hpp"

namespace {

using namespace support;

constexpr long double pi = std::numbers::pi_v<long double>;

Formula space(double) {
  return radial_formula(3, [](long double r) {
    const long double g = 1 / (4 * pi * r);
    return std::array<Exact, 4>{g, -g / r, 2 * g / (r * r), -6 * g / (r * r * r)};
  });
}

Formula plane(double) {
  return radial_formula(2, [](long double r) {
    const long double slope = -1 / (2 * pi * r);
    return std::array<Exact, 4>{-std::log(r) / (2 * pi), slope, -slope / r, 2 * slope / (r * r)};
  });
}

fmm::Laplace laplace(double) { return {}; }

const bool registered =
    register_subject(
        make_subject<3, double, values, gradients, gradient_alone, dipole_values, everything>(
            "laplace", laplace, space)) &&
    register_subject(
        make_subject<2, double, values, gradients, gradient_alone, dipole_values, everything>(
            "laplace", laplace, plane)) &&
    register_subject(make_subject<3, float, values, everything>("laplace", laplace, space)) &&
    register_subject(make_subject<2, float, values>("laplace", laplace, plane));

}  // namespace
