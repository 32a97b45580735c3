// Stokes flow and singular vortices.
#include <cmath>
#include <numbers>

#include "support/make_subject.hpp"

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

template <int Dim>
Formula vortex_formula(double) {
  return [](const Offset& d, const Exact* q, const Exact*, Output output, Exact* rows) {
    const long double r = length(d);
    const long double area = Dim == 2 ? 2 * pi * r * r : 4 * pi * r * r * r;
    const auto crossed = [&](const Offset& v, int i) {
      if (Dim == 2) return q[0] * (i == 0 ? -v[1] : v[0]);
      return q[(i + 1) % 3] * v[(i + 2) % 3] - q[(i + 2) % 3] * v[(i + 1) % 3];
    };
    for (int i = 0; i < Dim; ++i) *rows++ = crossed(d, i) / area;
    for (int axis = 0; axis < Dim && output == Output::gradient; ++axis) {
      Offset step{};
      step[axis] = 1;
      for (int i = 0; i < Dim; ++i) {
        *rows++ = (crossed(step, i) - crossed(d, i) * (Dim * d[axis] / (r * r))) / area;
      }
    }
  };
}

fmm::Stokes stokes(double) { return {}; }
fmm::BiotSavart vortex(double) { return {}; }

constexpr Request whole_flow{.dipoles = true, .output = Output::pressure};

const bool registered = register_subject(make_subject<3, double, values, dipole_values, whole_flow>(
                            "stokes", stokes, stokes_formula<3>)) &&
                        register_subject(make_subject<2, double, values, whole_flow>(
                            "stokes", stokes, stokes_formula<2>)) &&
                        register_subject(make_subject<3, double, values, gradients>(
                            "biot-savart", vortex, vortex_formula<3>)) &&
                        register_subject(make_subject<2, double, values, gradients>(
                            "biot-savart", vortex, vortex_formula<2>));

}  // namespace
