// Pairs that are too close for float, or for estimates that pass through it, among ordinary ones.
#include <cmath>
#include <random>
#include <vector>

#include "fmm/kernels/laplace.hpp"
#include "fmm/near/float_near_sum.hpp"
#include "support/catch.hpp"

namespace {

using namespace fmm::detail;
using Traits = fmm::KernelTraits<fmm::Laplace, 3, double>;

constexpr Request forces{.output = Output::gradient, .skips_value = true};
constexpr Index block = block_size<double>;
constexpr Index targets = 41 * block;  // more than one centre serves
constexpr Index points = targets + 151 * block;

// The other points lie among the targets, and every third is `gap` from one of them, where x is 0.
// Returns the largest error of a gradient, over the sum of the sizes of its terms.
double worst_error(NearFunction<Traits> sum, bool mutual, double gap) {
  std::mt19937 random(3);
  std::uniform_real_distribution<double> uniform(-1, 1);
  std::vector<double> x(3 * std::size_t{points}), charges(points), outputs(x.size());
  const auto at = [](Index i, std::size_t axis) {
    return blocked_offset<double>(i, 3) + axis * block;
  };
  for (Index i = 0; i < points; ++i) {
    charges[i] = uniform(random);
    for (std::size_t axis = 0; axis < 3; ++axis) x[at(i, axis)] = 1000 * uniform(random);
    if (i % 3 != 0) continue;
    x[at(i, 0)] = i < targets ? 0 : gap;
    for (std::size_t axis = 1; axis < 3; ++axis)
      x[at(i, axis)] = x[at(i % (targets / 3 * 3), axis)];
  }
  const BlockRange all{0, points / block};
  sum(Traits({}, 0), {x.data(), x.data(), charges.data(), outputs.data(), 1, {.share = 0.09F}},
      {0, targets / block}, {&all, 1});

  double worst = 0;
  for (Index i = 0; i < (mutual ? points : targets); ++i) {
    std::array<long double, 3> error{outputs[at(i, 0)], outputs[at(i, 1)], outputs[at(i, 2)]};
    long double sizes = 0;
    for (Index j = 0; j < (i < targets ? points : targets); ++j) {
      std::array<long double, 3> d{};
      for (std::size_t axis = 0; axis < 3; ++axis)
        d[axis] = static_cast<long double>(x[at(i, axis)]) - x[at(j, axis)];
      const long double square = d[0] * d[0] + d[1] * d[1] + d[2] * d[2];
      if (square == 0) continue;
      sizes += std::abs(charges[j]) / square;
      for (std::size_t axis = 0; axis < 3; ++axis)
        error[axis] += charges[j] * d[axis] / (square * std::sqrt(square));
    }
    const auto relative = static_cast<double>(std::hypot(error[0], error[1], error[2]) / sizes);
    if (!(relative <= worst)) worst = std::isnan(relative) ? HUGE_VAL : relative;
  }
  return worst;
}

}  // namespace

TEST_CASE("near sums keep their digits however close some pairs are", "[near]") {
  for (const double gap : {0.0, 1e-30, 1e-9, 1e-2, 30.0}) {
    INFO("gap " << gap);
    for (const bool mutual : {false, true}) {
      const auto in_float = float_near_function<Traits, forces>(2, mutual);
      CHECK(worst_error(in_float, mutual, gap) < 8 * std::exp2(-std::min(bits_after(2), 24)));
      const auto in_double = near_function<Traits, forces, false, 1>(2, mutual);
      CHECK(worst_error(in_double, mutual, gap) < 6 * std::exp2(-bits_after(2)));
    }
  }
}
