// The vector tools, against plain loops.
#include <atomic>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <vector>

#include "fmm/core/buffer.hpp"
#include "fmm/core/multi_index.hpp"
#include "fmm/core/threads.hpp"
#include "fmm/simd/fast_math.hpp"
#include "fmm/simd/panel_product.hpp"
#include "support/catch.hpp"
#include "support/clouds.hpp"

namespace {

using namespace fmm::detail;

template <class Real>
Real lane(Simd<Real> x, int i = 0) {
  return std::bit_cast<std::array<Real, lanes<Real>>>(x)[i];
}

}  // namespace

TEMPLATE_TEST_CASE("squares of lanes transpose and sum", "[core]", float, double) {
  constexpr int width = lanes<TestType>;
  std::array<TestType, width * width> numbers;
  std::iota(numbers.begin(), numbers.end(), TestType{0});
  auto rows = std::bit_cast<std::array<Simd<TestType>, width>>(numbers);
  auto spent = rows;
  const auto sums = sum_lanes(spent);
  transpose(rows);
  for (int i = 0; i < width; ++i) {
    CHECK(lane(sums, i) ==
          std::accumulate(&numbers[i * width], &numbers[i * width] + width, TestType{0}));
    for (int j = 0; j < width; ++j) CHECK(lane(rows[i], j) == numbers[j * width + i]);
  }
}

TEMPLATE_TEST_CASE("each refinement of an estimate gives the bits that it promises", "[core]",
                   float, double) {
  using V = Simd<TestType>;
  unroll<exact_steps<TestType> + 1>([](auto steps) {
    const double rounding = 2 * std::numeric_limits<TestType>::epsilon();
    const double allowed =
        rounding + (steps == exact_steps<TestType> ? 0 : std::exp2(-bits_after(steps)));
    support::Random random(1);
    long double worst = 0;
    long double worst_cube = 0;
    for (int i = 0; i < 2000; ++i) {
      const auto x = static_cast<TestType>(
          std::exp(support::uniform(random, -60, 60) / (i % 2 == 0 ? 1 : 100)));
      const long double exact = x;
      if (x > 1e-20 && x < 1e20) {
        const auto [root, cube] = scaled_rsqrt_and_cube<steps>(V(x));
        const long double per_root = cube_weight<steps, TestType> * std::sqrt(exact);
        worst_cube = std::max({worst_cube, std::abs(lane(root) * per_root - 1),
                               std::abs(lane(cube) * per_root * exact - 1)});
      }
      worst = std::max(
          {worst, std::abs(lane(inverse_sqrt<steps>(V(x))) * std::sqrt(exact) - 1),
           std::abs(lane(inverse<steps>(V(x))) * exact - 1),
           std::abs(lane(scaled_log<steps>(V(x), 0)) / std::log(exact) - 1),
           std::abs(lane(scaled_log<steps>(V(x), 3000)) / std::log(std::ldexp(exact, 3000)) - 1)});
    }
    CHECK(worst <= allowed);
    CHECK(worst_cube <= 6 * allowed);
    CHECK(lane(inverse_sqrt<steps>(V(0))) == 0);
    CHECK(lane(inverse<steps>(V(0))) == 0);
  });
}

TEMPLATE_TEST_CASE("the blocked product and gemm are the matrix product", "[core]", float, double) {
  using V = Simd<TestType>;
  std::vector<TestType> matrix(50 * 50);
  Buffer<V> in(100), out(100);
  for (std::size_t i = 0; i < matrix.size(); ++i) matrix[i] = static_cast<TestType>(i % 7) - 3;
  for (std::size_t i = 0; i < in.size(); ++i) in[i] = static_cast<TestType>(i % 5);
  for (const bool blas : {false, true}) {
    for (const int rows : {1, 5, 6, 7, 13, 45}) {
      const int cols = rows + 2;
      panel_product<2, TestType>({matrix.data(), rows, cols, 50}, {in.data(), 2}, {out.data(), 2},
                                 blas);
      for (int i = 0; i < 2 * rows; ++i) {
        TestType sum = 0;
        for (int j = 0; j < cols; ++j) sum += matrix[i / 2 * 50 + j] * lane(in[2 * j + i % 2]);
        CHECK(lane(out[i], lanes<TestType> - 1) == sum);
      }
    }
  }
}

TEST_CASE("multi-indices are numbered by degree", "[core]") {
  CHECK(exponents_of<3>(5) == std::array{1, 1, 0});
  CHECK(exponents_of<3>(8) == std::array{0, 1, 1});
  for (int i = 0; i < 100; ++i) {
    CHECK(multi_index<2>(exponents_of<2>(i)) == i);
    CHECK(multi_index<3>(exponents_of<3>(i)) == i);
  }
}

TEST_CASE("a parallel loop runs each task once, and passes exceptions on", "[core]") {
  std::vector<std::atomic<int>> runs(100);
  parallel_for(runs.size(), 3, [&](std::size_t i, int thread) { runs[i] += thread < 3 ? 1 : 2; });
  CHECK(std::all_of(runs.begin(), runs.end(), [](const auto& count) { return count == 1; }));
  const auto runs_out = [](std::size_t i, int) {
    if (i == 50) throw std::bad_alloc();
  };
  CHECK_THROWS_AS(parallel_for(100, 3, runs_out), std::bad_alloc);
}

#ifdef _OPENMP
TEST_CASE("teams that run side by side share the processors", "[core]") {
  const Team first(omp_get_num_procs());
  CHECK(first.size() == omp_get_num_procs());
  CHECK(Team(omp_get_num_procs()).size() == 1);
}
#endif

#ifdef __SSE2__
TEST_CASE("subnormal results are flushed within the scope of the guard alone", "[core]") {
  const volatile double tiny = std::numeric_limits<double>::min();
  volatile double inside = 1;
  {
    const FlushToZero flush;
    inside = tiny / 4;
  }
  const volatile double after = tiny / 4;
  CHECK(double{inside} == 0);
  CHECK(double{after} > 0);
}
#endif
