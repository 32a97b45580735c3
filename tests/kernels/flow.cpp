// Stokes flow and vortices.
#include <cmath>
#include <numbers>

#include "support/catch.hpp"
#include "support/make_subject.hpp"
#include "support/trial.hpp"

namespace {

using namespace support;

constexpr long double pi = std::numbers::pi_v<long double>;

template <int Dim>
Exact dot(const Offset& d, const Exact* v) {
  Exact sum = 0;
  for (int i = 0; i < Dim; ++i) sum += d[i] * v[i];
  return sum;
}

long double length(const Offset& d) { return std::sqrt(d[0] * d[0] + d[1] * d[1] + d[2] * d[2]); }

template <int Dim>
Formula stokes_formula(double) {
  return [](const Offset& d, const Exact* f, const Exact* g, Output output, Exact* rows) {
    const long double r = length(d);
    const long double area = Dim == 2 ? 2 * pi * r * r : 4 * pi * r * r * r;
    const long double harmonic = Dim == 2 ? -std::log(r) / (4 * pi) : 1 / (8 * pi * r);
    std::array<Exact, Dim + 1> flow{};
    if (f != nullptr) {
      for (int i = 0; i < Dim; ++i) flow[i] = f[i] * harmonic + d[i] * dot<Dim>(d, f) / (2 * area);
      flow[Dim] = dot<Dim>(d, f) / area;
    }
    if (g != nullptr) {
      const Exact both = dot<Dim>(d, g) * dot<Dim>(d, g + Dim) * (Dim / (r * r * area));
      for (int i = 0; i < Dim; ++i) {
        flow[i] -= d[i] * both;
        flow[Dim] += 2.0L * g[i] * g[Dim + i] / area;
      }
      flow[Dim] -= 2.0L * both;
    }
    std::copy_n(flow.begin(), output == Output::pressure ? Dim + 1 : Dim, rows);
  };
}

// The share of a Gaussian core's circulation within s widths, over s^Dim; then the derivative of
// that, over s. Near the centre the closed forms cancel, and their series take over.
template <int Dim>
std::array<long double, 2> core_profile(long double s) {
  const long double x = s * s / 2;
  const long double central = Dim == 2 ? 1 : std::sqrt(2 / pi);
  if (s > 0.5L) {
    const long double share =
        Dim == 2 ? 1 - std::exp(-x) : std::erf(std::sqrt(x)) - central * s * std::exp(-x);
    const long double mean = share / (Dim == 2 ? s * s : s * s * s);
    return {mean, (central * std::exp(-x) - Dim * mean) / (s * s)};
  }
  std::array<long double, 2> sums{};
  long double term = central;
  for (int n = 0; n < 16; term *= -x / ++n) {
    sums[0] += term / (2 * n + Dim);
    sums[1] -= term / (2 * n + Dim + 2);
  }
  return sums;
}

template <int Dim>
Formula vortex_formula(long double sigma) {
  return [sigma](const Offset& d, const Exact* q, const Exact*, Output output, Exact* rows) {
    // The velocity is f · q × d, and slope is f′/r.
    const long double r = length(d);
    const long double width = sigma > 0 ? sigma : r;
    const long double area = Dim == 2 ? 2 * pi * width * width : 4 * pi * width * width * width;
    const auto profile =
        sigma > 0 ? core_profile<Dim>(r / sigma) : std::array<long double, 2>{1, -Dim};
    const long double f = profile[0] / area;
    const long double slope = profile[1] / (area * width * width);
    const auto crossed = [&](const Offset& v, int i) {
      if (Dim == 2) return q[0] * (i == 0 ? -v[1] : v[0]);
      return q[(i + 1) % 3] * v[(i + 2) % 3] - q[(i + 2) % 3] * v[(i + 1) % 3];
    };
    for (int i = 0; i < Dim; ++i) *rows++ = crossed(d, i) * f;
    for (int axis = 0; axis < Dim && output == Output::gradient; ++axis) {
      Offset step{};
      step[axis] = 1;
      for (int i = 0; i < Dim; ++i) {
        *rows++ = crossed(step, i) * f + crossed(d, i) * (d[axis] * slope);
      }
    }
  };
}

// `core` is sigma over the size of the cloud.
template <int Dim>
Subject vortices(const std::string& name, double core) {
  return make_subject<Dim, double, values, gradients>(
      name, [core](double unit) { return fmm::BiotSavart{core * unit}; },
      [core](double unit) { return vortex_formula<Dim>(core * unit); });
}

fmm::Stokes stokes(double) { return {}; }

constexpr Request whole_flow{.dipoles = true, .output = Output::pressure};

const bool registered = register_subject(make_subject<3, double, values, dipole_values, whole_flow>(
                            "stokes", stokes, stokes_formula<3>)) &&
                        register_subject(make_subject<2, double, values, whole_flow>(
                            "stokes", stokes, stokes_formula<2>)) &&
                        register_subject(vortices<3>("biot-savart", 0)) &&
                        register_subject(vortices<2>("biot-savart", 0)) &&
                        register_subject(vortices<2>("vortex-core", 0.01));

}  // namespace

TEST_CASE("vortex cores of any width", "[formula][slow]") {
  Random random(1);
  for (const double core : {1e-40, 1e-5, 0.004, 0.05, 3.0, 1e40}) {
    INFO("core " << core);
    for (const Subject& subject : {vortices<2>("core", core), vortices<3>("core", core)}) {
      const Points points{make_cloud("sphere", subject.dim, 1500, random)};
      Trial trial(subject, points, gradients, random);
      trial.require_fast_and_right(small_leaves(1e-6));
      trial.require_right(small_leaves(1e-13));
    }
  }
}

TEST_CASE("a vortex core that is negative or not finite is refused", "[formula]") {
  for (const double core : {-1.0, std::nan(""), HUGE_VAL}) {
    CHECK_THROWS_WITH(vortices<2>("core", core).plan({lattice(2, 2)}, {}, 1),
                      Catch::Matchers::ContainsSubstring("sigma"));
  }
}
