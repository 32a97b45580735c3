// The rounding of a near sum in float, which decides whether a budget can afford it.
#include "fmm/near/float_near_sum.hpp"

#include <cmath>
#include <random>
#include <vector>

#include "fmm/kernels/laplace.hpp"
#include "support/catch.hpp"

TEST_CASE("a long row of near pairs in float keeps 23 bits at both ends", "[near]") {
  using namespace fmm::detail;
  using Traits = fmm::KernelTraits<fmm::Laplace, 3, double>;
  constexpr Index targets = 128;
  constexpr Index points = targets + 1200;
  constexpr Index block = block_size<double>;
  std::mt19937 random(7);
  std::uniform_real_distribution<double> uniform;
  std::vector<double> x(3 * std::size_t{points}), charges(points), outputs(points);
  const auto coordinate = [&](Index i, std::size_t axis) -> double& {
    return x[blocked_offset<double>(i, 3) + axis * block];
  };
  for (Index i = 0; i < points; ++i) {
    for (std::size_t axis = 0; axis < 3; ++axis) coordinate(i, axis) = uniform(random);
    coordinate(i, 0) += i < targets ? 0 : 1.5;
    charges[i] = uniform(random);
  }
  const BlockRange sources{targets / block, points / block};
  float_near_sum<Traits, Request{}, 1, true>(
      Traits({}, 0), {x.data(), x.data(), charges.data(), outputs.data(), 1}, {0, targets / block},
      {&sources, 1});

  // The root mean square of the relative errors, in units of 2⁻²⁴.
  const auto error_of = [&](Index begin, Index end) {
    long double squares = 0;
    for (Index i = begin; i < end; ++i) {
      long double exact = 0;
      for (Index j = i < targets ? targets : 0; j < (i < targets ? points : targets); ++j) {
        long double square = 0;
        for (std::size_t axis = 0; axis < 3; ++axis)
          square +=
              std::pow(static_cast<long double>(coordinate(i, axis)) - coordinate(j, axis), 2);
        exact += charges[j] / std::sqrt(square);
      }
      squares += std::pow(outputs[i] / exact - 1, 2);
    }
    return std::sqrt(squares / (end - begin)) * 0x1p24L;
  };
  CHECK(error_of(0, targets) < 2);
  CHECK(error_of(targets, points) < 2);
}
