// The field of currents, and its curl.
#include <Eigen/Geometry>
#include <cmath>
#include <complex>
#include <numbers>

#include "physics/far_field.hpp"
#include "support/make_subject.hpp"

namespace {

using namespace support;

// The dyadic Green's function, in powers of 1/ikr.
Formula current_formula(Exact k) {
  return [k](const Offset& d, const Exact* current, const Exact*, Output output, Exact* rows) {
    const long double r = std::sqrt(d[0] * d[0] + d[1] * d[1] + d[2] * d[2]);
    const Exact phase = Exact(0, r) * k;
    const Exact g = std::exp(phase) / (4 * std::numbers::pi_v<long double> * r);
    const Exact s = std::conj(phase) / std::norm(phase);
    const Exact across = g * (1.0L - s + s * s);
    const Exact along = g * (3.0L * (s - s * s) - 1.0L) / (r * r) *
                        (d[0] * current[0] + d[1] * current[1] + d[2] * current[2]);
    const Exact slope = g * (phase - 1.0L) / (r * r);
    for (int i = 0; i < 3; ++i) {
      const int a = (i + 1) % 3;
      const int b = (i + 2) % 3;
      rows[i] = across * current[i] + along * d[i];
      if (output == Output::curl) rows[3 + i] = slope * (d[a] * current[b] - d[b] * current[a]);
    }
  };
}

constexpr Request fields_and_curls = complex({.output = Output::curl});

// `k` is the wavenumber times the size of the cloud.
Subject currents(std::complex<double> k) {
  Subject subject = make_subject<3, double, values, fields_and_curls>(
      "maxwell", [k](double unit) { return fmm::Maxwell{k / unit}; },
      [k](double unit) { return current_formula(k / unit); });
  subject.takes_huge_domains = false;
  return subject;
}

const bool registered_currents = register_subject(currents(5));

}  // namespace

TEST_CASE("currents keep the tolerance at any wavenumber", "[maxwell][slow]") {
  for (const std::complex<double> k : {std::complex(1e-3), {1e-12, 0}, {-20, 3}}) {
    INFO("k " << k);
    require_each_request(currents(k));
  }
}

TEST_CASE("a Hertzian dipole has its textbook field", "[maxwell]") {
  using namespace std::complex_literals;
  const double k = 2.5;
  const double r = 1.7;
  const double theta = 0.6;
  const Eigen::Vector3d outward(std::sin(theta), 0, std::cos(theta));
  const Eigen::Vector3d south(std::cos(theta), 0, -std::sin(theta));
  const fmm::Direct<fmm::Maxwell, 3> dipole({k}, Eigen::Vector3d::Zero(), r * outward);
  const Eigen::Matrix3Xcd current = Eigen::Vector3cd(0, 0, 1);
  const auto result = dipole.with_curl(current);
  const std::complex<double> wave = std::exp(1i * k * r) / (4 * std::numbers::pi * r);
  const std::complex<double> reactive = 1 / (k * k * r * r) - 1i / (k * r);
  const Eigen::Vector3cd field = wave * (2 * std::cos(theta) * reactive * outward +
                                         std::sin(theta) * (reactive - 1.0) * south);
  const Eigen::Vector3cd curl(0, wave * (1 / r - 1i * k) * std::sin(theta), 0);
  CHECK((result.value - field).norm() < 1e-14 * field.norm());
  CHECK((result.curl - curl).norm() < 1e-14 * curl.norm());
}

TEST_CASE("the estimated error of a field counts its curl", "[maxwell]") {
  const Eigen::Matrix3Xd x = lattice(3, 4);
  const Eigen::Matrix3Xcd current = x.cast<std::complex<double>>();
  const fmm::Evaluator<fmm::Maxwell, 3> maxwell({3.0}, x);
  auto result = maxwell.with_curl(current);
  CHECK(maxwell.estimate_error(current, result) < 1e-13);
  result.curl *= 1.5;
  CHECK(std::abs(maxwell.estimate_error(current, result) - 0.5) < 1e-12);
}

TEST_CASE("a wavenumber that Maxwell cannot take is refused", "[maxwell]") {
  using Catch::Matchers::ContainsSubstring;
  const auto plan = [](std::complex<double> k) { currents(k).plan({lattice(3, 2)}, {}, 1); };
  CHECK_THROWS_WITH(plan(0), ContainsSubstring("1/k"));
  CHECK_THROWS_WITH(plan(1e-80), ContainsSubstring("1/k"));
  CHECK_THROWS_WITH(plan({1, -1}), ContainsSubstring("imaginary part"));
  CHECK_THROWS_WITH(plan(fmm::Maxwell{}.k), ContainsSubstring("finite"));
}
