#include "suite/operators.hpp"

#include <benchmark/benchmark.h>

#include <algorithm>
#include <array>

#include "common/clock.hpp"
#include "common/clouds.hpp"
#include "fmm/expansion/harmonic/complex_series.hpp"
#include "fmm/expansion/harmonic/solid_harmonics.hpp"

namespace bench {
namespace {

namespace detail = fmm::detail;

template <class Lane>
constexpr const char* lane_name = sizeof(Lane) == 4 ? "float" : "double";

template <class Lane>
detail::Buffer<detail::Simd<Lane>> random_panel(std::size_t vectors) {
  detail::Buffer<detail::Simd<Lane>> panel(vectors);
  const auto numbers = mixed_signs(vectors * detail::lanes<Lane>);
  std::copy(numbers.begin(), numbers.end(), reinterpret_cast<Lane*>(panel.data()));
  return panel;
}

// Runs the benchmark's loop, and returns the seconds that one step took.
template <class Step>
double time_steps(benchmark::State& state, const Step& step) {
  const detail::FlushToZero flush;
  const double start = thread_clock();
  for ([[maybe_unused]] auto iteration : state) {
    step();
    benchmark::ClobberMemory();
  }
  return (thread_clock() - start) / static_cast<double>(state.iterations());
}

// Registers NAME/default or NAME/blocked, as `other` says, beside NAME/blas.
void add_beside_blas(Report& report, const std::string& row, const std::string& label,
                     const std::string& other, Target target,
                     const std::function<double(benchmark::State&, bool blas)>& measure) {
  const std::string stem = row + '/' + label + '/';
  for (const bool blas : {false, true}) {
    const std::string name = stem + (blas ? "blas" : other);
    benchmark::RegisterBenchmark(name.c_str(), [=, &report](benchmark::State& state) {
      report.record(name, {{"whole", measure(state, blas)}});
    })->MinTime(0.03);
  }
  report.show_ratio(row + ", blas over " + other, label, stem + "blas", stem + other, "whole",
                    target);
}

// One panel of shifts, with the geometry of neighbouring boxes in a pyramid.
template <class Family, class Lane>
double time_shift(benchmark::State& state, detail::ShiftKind kind, int order, bool blas) {
  using V = detail::Simd<Lane>;
  const Family family({.force_blas = blas});
  typename Family::template Shifter<Lane> shifter(family, order);
  detail::ShiftGeometry<Lane, Family::dim> shift{kind, {}, V(1), V(1), order, order};
  const bool far = kind == detail::ShiftKind::multipole_to_local;
  for (int axis = 0; axis < Family::dim; ++axis) {
    shift.offset[axis] = V(static_cast<Lane>((far ? 3 : 0.3) / (axis + 1)));
  }
  if (kind == detail::ShiftKind::multipole_to_multipole) shift.to_scale = V(Lane{1.25});
  if (kind == detail::ShiftKind::local_to_local) shift.from_scale = V(Lane{1.25});
  const auto input = random_panel<Lane>(detail::round_up(family.size(order), 16));
  auto panel = input;
  const auto step = [&] {
    std::copy_n(input.data(), input.size(), panel.data());
    shifter.aim(shift);
    shifter.apply(panel.data());
  };
  step();  // builds the tables
  state.counters["lanes"] = detail::lanes<Lane>;
  return time_steps(state, step);
}

template <class Family, class Lane>
void add_shifts(Report& report, const std::string& kernel, std::initializer_list<int> orders) {
  using Kind = detail::ShiftKind;
  const std::string stem = "shift/" + kernel + '/' + lane_name<Lane> + '/';
  for (const auto& shift :
       {std::pair("m2m", Kind::multipole_to_multipole), std::pair("m2l", Kind::multipole_to_local),
        std::pair("l2l", Kind::local_to_local)}) {
    for (const int order : orders) {
      add_beside_blas(report, stem + shift.first, 'p' + std::to_string(order), "default", {},
                      [=](benchmark::State& state, bool blas) {
                        return time_shift<Family, Lane>(state, shift.second, order, blas);
                      });
    }
  }
}

template <int Width, class Lane>
double time_product(benchmark::State& state, int side, bool blas) {
  const auto entries = random_panel<Lane>(side * side);
  const auto in = random_panel<Lane>(side * Width);
  auto out = in;
  const detail::MatrixBlock<Lane> matrix{reinterpret_cast<const Lane*>(entries.data()), side, side,
                                         side};
  const auto product =
      blas ? detail::blas_product<Width, Lane> : detail::blocked_product<Width, Lane>;
  state.counters["FLOPS"] = {2.0 * side * side * Width * detail::lanes<Lane>,
                             benchmark::Counter::kIsIterationInvariantRate};
  benchmark::DoNotOptimize(out.data());
  return time_steps(state, [&] { product(matrix, {in.data(), Width}, {out.data(), Width}); });
}

template <int Width, class Lane>
void add_products(Report& report) {
  const std::string row =
      std::string("product/") + lane_name<Lane> + "/width" + std::to_string(Width);
  for (const int side : {2, 4, 8, 12, 16, 24, 32, 40, 48, 64, 80}) {
    const bool in_use = side * side <= detail::blocked_product_limit<Width>;
    add_beside_blas(report, row, std::to_string(side) + 'x' + std::to_string(side), "blocked",
                    in_use ? at_least(1.15) : Target{}, [=](benchmark::State& state, bool blas) {
                      return time_product<Width, Lane>(state, side, blas);
                    });
  }
}

// Enough independent chains to hide the latency of two FMA units, and few enough for 16 registers.
constexpr int fma_chains = 12;

[[gnu::flatten]] double run_fma_chains(int steps, double seed) {
  using V = detail::Simd<double>;
  const V factor(seed);
  std::array<V, fma_chains> chains;
  detail::unroll<fma_chains>([&](auto i) { chains[i] = V(seed * i); });
  for (int step = 0; step < steps; ++step) {
    detail::unroll<fma_chains>(
        [&](auto i) { chains[i] = detail::add_product(factor, chains[i], factor); });
  }
  V total(0);
  detail::unroll<fma_chains>([&](auto i) { total += chains[i]; });
  return detail::largest_lane(total);
}

}  // namespace

void add_operator_cases(Report& report) {
  using Space = detail::SolidHarmonics<double>;
  using Plane = detail::ComplexSeries<double, detail::Singularity::pole>;
  add_shifts<Space, float>(report, "laplace3d", {4, 8, 16});
  add_shifts<Space, double>(report, "laplace3d", {4, 8, 16, 32, 48});
  add_shifts<Plane, float>(report, "cauchy2d", {8, 16, 32});
  add_shifts<Plane, double>(report, "cauchy2d", {8, 16, 32, 64});
  add_products<1, float>(report);
  add_products<2, float>(report);
  add_products<1, double>(report);
  add_products<2, double>(report);
}

double fma_peak() {
  constexpr int steps = 200'000;
  volatile double seed = 0.5;  // volatile, to keep the work between the readings of the clock
  [[maybe_unused]] volatile double sink = 0;
  double best = 0;
  for (int round = 0; round < 30; ++round) {
    const double seconds = seconds_of([&] { sink = run_fma_chains(steps, seed); });
    best = std::max(best, 1.0 * steps * fma_chains * detail::lanes<double> / seconds);
  }
  return best;
}

std::string instruction_set_name() { return std::string(detail::instruction_set); }

}  // namespace bench
