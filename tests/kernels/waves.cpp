// The kernels of Yukawa and Helmholtz, and their expansions in waves.
#include <cmath>
#include <complex>
#include <limits>
#include <numbers>
#include <vector>

#include "support/catch.hpp"
#include "support/make_subject.hpp"
#include "support/trial.hpp"

namespace {
namespace waves {

using namespace support;
using Catch::Matchers::ContainsSubstring;
using Eigen::MatrixXd;
using Number = std::complex<double>;

constexpr long double pi = std::numbers::pi_v<long double>;
constexpr double wavelength = 2 * std::numbers::pi;  // the k of one wavelength a unit

// K₀(z) and K₁(z) for Re z ≥ 0: the ascending series where it keeps 15 digits, and else Temme's
// continued fraction.
std::array<Exact, 2> macdonald(Exact z) {
  if (std::sqrt(std::norm(z)) + z.real() < 8) {
    const Exact quarter = z * z / 4.0L;
    Exact weight(-std::log(std::norm(z) / 4) / 2 - std::numbers::egamma_v<long double>,
                 -std::arg(z));
    Exact term = 1;
    Exact value = 0;
    Exact descent = 0;
    for (long double j = 0; std::norm(term) > 1e-40L; ++j) {
      value += weight * term;
      descent += (1.0L - 2 * j * weight) * term;
      term *= quarter / ((j + 1) * (j + 1));
      weight += 1 / (j + 1);
    }
    return {value, descent / z};
  }
  Exact b = 2.0L * (1.0L + z);
  Exact d = 1.0L / b;
  Exact change = d;
  Exact fraction = d;
  std::array<Exact, 2> q{0, 1};
  long double c = 0.25;
  Exact weights = c;
  Exact sum = 1.0L + weights * change;
  for (long double i = 2; std::norm(weights * change) > 1e-36L; ++i) {
    const long double a = -(i - 0.5L) * (i - 0.5L);
    c *= -a / i;
    q = {q[1], (q[0] - b * q[1]) / a};
    weights += c * q[1];
    b += 2;
    d = b + a * d;
    d = std::conj(d) / std::norm(d);
    change *= b * d - 1.0L;
    fraction += change;
    sum += weights * change;
  }
  const Exact value = std::sqrt(pi / (2.0L * z)) * std::exp(-z) / sum;
  return {value, value * (z + 0.5L - fraction / 4.0L) / z};
}

// G and three derivatives. In the plane, (i/4) H₀⁽¹⁾(kr) = K₀(−ikr) / 2π.
std::array<Exact, 4> profile(int dim, Exact kappa, long double r) {
  const Exact z = kappa * r;
  if (z.real() > 800) return {};
  if (dim == 3) {
    const Exact g = std::exp(-z) / (4 * pi * r);
    return {g, -g * (z + 1.0L) / r, g * ((z + 2.0L) * z + 2.0L) / (r * r),
            -g * (((z + 3.0L) * z + 6.0L) * z + 6.0L) / (r * r * r)};
  }
  const auto [k0, k1] = macdonald(z);
  const Exact g = k0 / (2 * pi);
  const Exact h = z * k1 / (2 * pi);
  return {g, -h / r, (z * z * g + h) / (r * r), -(z * z * (g + h) + 2.0L * h) / (r * r * r)};
}

std::function<Formula(double)> formula_of(int dim, Number kappa) {
  return [=](double unit) {
    return radial_formula(dim, [=](long double r) { return profile(dim, Exact(kappa / unit), r); });
  };
}

template <int Dim>
Subject yukawa(double lambda) {
  const auto kernel_of = [lambda](double unit) { return fmm::Yukawa{lambda / unit}; };
  return make_subject<Dim, double, values, everything>("yukawa", kernel_of,
                                                       formula_of(Dim, lambda));
}

template <int Dim, class Real, Request... Requests>
Subject helmholtz_with(Number k, const std::string& name) {
  const auto kernel_of = [k](double unit) { return fmm::Helmholtz{k / unit}; };
  Subject subject =
      make_subject<Dim, Real, Requests...>(name, kernel_of, formula_of(Dim, {k.imag(), -k.real()}));
  subject.takes_huge_domains = false;
  return subject;
}

template <int Dim>
Subject helmholtz(Number k) {
  return helmholtz_with<Dim, double, support::complex(values), support::complex(everything)>(
      k, "helmholtz");
}

const bool registered = register_subject(yukawa<2>(2)) && register_subject(yukawa<3>(2)) &&
                        register_subject(helmholtz<2>(3)) && register_subject(helmholtz<3>(8));

MatrixXd uniform_points(int dim, Eigen::Index count, Random& random, double offset = 0) {
  MatrixXd points = make_cloud("uniform", dim, count, random);
  for (Eigen::Index i = 0; i < points.size(); i += dim) points(i) += offset;
  return points;
}

void require_fast_and_right(const Subject& subject, const Points& points, double tolerance,
                            const std::string& strengths = "mixed") {
  Random random(2);
  Trial trial(subject, points, subject.requests.back(), random, strengths);
  trial.samples = 8;
  trial.require_fast_and_right(small_leaves(tolerance));
}

using V = fmm::detail::Simd<double>;

Exact first_lane(V x) { return x.get(0); }
Exact first_lane(const fmm::detail::Complex<V>& x) { return {x.re.get(0), x.im.get(0)}; }

template <int Dim, class Scalar>
void check_profile(Scalar kappa) {
  using namespace fmm::detail;
  const WaveProfile<Dim, Scalar> fast(Wavenumber<Scalar>(kappa, 0));
  unroll<exact_steps<double> + 1>([&](auto steps) {
    long double worst = 0;
    for (int i = -400; i < 120; ++i) {
      const double squared = std::pow(1.06, i);
      const auto exact = profile(Dim, Number(kappa), std::sqrt(static_cast<long double>(squared)));
      const auto at = fast.template at<steps, true>(V(squared));
      const long double factor = (Dim == 2 ? 2 : 4) * pi;
      worst = std::max({worst, std::abs(first_lane(at.value) / (factor * exact[0]) - 1.0L),
                        std::abs(first_lane(at.descent) / (factor * exact[1]) + 1.0L)});
    }
    INFO(Dim << "D, kappa " << kappa << ", steps " << int{steps});
    CHECK(worst < std::max(2e-14, std::ldexp(4.0, -wave_bits(steps))));
  });
}

// The relative error of one source's field, through a shift of each kind. The parents have
// radius 1.
template <int Dim>
long double chain_error(Number kappa, int order, double child_offset, Random& random) {
  using namespace fmm::detail;
  using Family = Waves<Dim, Number>;
  const Family family({}, WaveProfile<Dim, Number>(Wavenumber<Number>(kappa, 0)));
  typename Family::template Shifter<double> shifter(family, order);
  std::array<long double, Dim> total{};
  const auto draw = [&](double length, int sign) {
    const MatrixXd direction = make_cloud("sphere", Dim, 1, random);
    std::array<V, Dim> offset;
    for (int axis = 0; axis < Dim; ++axis) {
      offset[axis] = V(2 * length * direction(axis));
      total[axis] += sign * offset[axis].get(0);
    }
    return offset;
  };
  const double child = 1 - child_offset;
  std::vector<Complex<V>> terms(Family::size(order) / 2);
  std::vector<Complex<V>> basis(terms.size());
  family.basis(Basis::source_to_multipole, draw(child, -1), child, order, &terms[0].re);
  const auto shift = [&](ShiftKind kind, double length, double from, double to) {
    shifter.aim({kind, draw(length, 1), V(from), V(to), order, order});
    shifter.apply(&terms[0].re);
  };
  shift(ShiftKind::multipole_to_multipole, child_offset, child, 1);
  shift(ShiftKind::multipole_to_local, 4, 1, 1);
  shift(ShiftKind::local_to_local, child_offset, 1, child);
  family.basis(Basis::local_to_target, draw(child, 1), child, order, &basis[0].re);
  Exact sum = 0;
  for (std::size_t i = 0; i < terms.size(); ++i) sum += first_lane(terms[i]) * first_lane(basis[i]);
  long double distance = 0;
  for (const long double component : total) distance = std::hypot(distance, component);
  return std::abs(sum / ((Dim == 2 ? 2 : 4) * pi * profile(Dim, kappa, distance)[0]) - 1.0L);
}

TEST_CASE("the reference for Hankel's function has the tabulated values", "[waves]") {
  const auto hankel = [](long double x) { return profile(2, {0, -1}, x)[0] / Exact(0, 0.25); };
  CHECK(std::abs(hankel(1) - Exact(0.765197686557967, 0.088256964215677)) < 2e-15);
  CHECK(std::abs(hankel(10) - Exact(-0.245935764451348, 0.055671167283599)) < 2e-15);
}

TEST_CASE("wave profiles have the digits of their steps", "[waves]") {
  check_profile<2>(1.0);
  check_profile<3>(1.0);
  for (const Number kappa : {Number(0, -1), Number(0, 1.3), Number(0.5, -0.7)}) {
    check_profile<2>(kappa);
    check_profile<3>(kappa);
  }
}

TEST_CASE("a chain of wave shifts gives the closed form", "[waves]") {
  Random random(1);
  for (const double child_offset : {0.0, 1e-9, 0.3, 0.55, 0.8}) {
    for (const Number kappa : {Number(0, 1e-12), Number(0.5), Number(0.4, 6), Number(0, -28)}) {
      INFO("kappa " << kappa << ", child at " << child_offset);
      CHECK(chain_error<2>(kappa, 66, child_offset, random) < 1e-13);
      CHECK(chain_error<3>(kappa, 66, child_offset, random) < 1e-13);
    }
    CHECK(chain_error<2>({0, -180}, 250, child_offset, random) < 3e-13);
    CHECK(chain_error<3>({0, -60}, 100, child_offset, random) < 1e-10);
  }
}

TEST_CASE("Yukawa keeps its tolerance from weak to strong screening", "[waves][slow]") {
  Random random(1);
  const Points plane{uniform_points(2, 1000, random)};
  const Points space{uniform_points(3, 2500, random)};
  for (const double lambda : {1e-200, 1e-6, 30.0}) {
    INFO("lambda " << lambda);
    require_fast_and_right(yukawa<2>(lambda), plane, 1e-11);
    require_fast_and_right(yukawa<3>(lambda), space, 1e-7);
  }
  for (const double lambda : {300.0, 1e4, 1e30}) {
    for (const auto& [subject, points] :
         {std::pair(yukawa<2>(lambda), plane), std::pair(yukawa<3>(lambda), space)}) {
      INFO(subject.name << ", lambda " << lambda);
      const auto result = Trial(subject, points, everything, random).run(small_leaves(1e-12));
      CHECK(result.error <= 1e-12);
      CHECK(static_cast<double>(result.stats.near_pairs) < std::pow(points.sources.cols(), 2) / 2);
    }
  }
}

TEST_CASE("damped waves keep their tolerance where all values are tiny", "[waves][slow]") {
  Random random(1);
  for (const int dim : {2, 3}) {
    const Points points{uniform_points(dim, 500, random), uniform_points(dim, 300, random, 10)};
    for (const char* strengths : {"positive", "one"}) {
      INFO(strengths);
      require_fast_and_right(dim == 2 ? yukawa<2>(20) : yukawa<3>(20), points, 1e-5, strengths);
      require_fast_and_right(dim == 2 ? helmholtz<2>({9, 5}) : helmholtz<3>({9, 5}), points, 1e-10,
                             strengths);
    }
  }
}

TEST_CASE("Helmholtz takes negative, complex and tiny wavenumbers", "[waves][slow]") {
  Random random(1);
  const Points plane{uniform_points(2, 600, random)};
  const Points space{uniform_points(3, 2000, random)};
  for (const Number k : {Number(-12), Number(20, 3), Number(-4, 9), Number(0, 5), Number(1e-200)}) {
    INFO("k " << k);
    require_fast_and_right(helmholtz<2>(k), plane, 1e-12);
    require_fast_and_right(helmholtz<3>(k), space, 1e-5);
  }
  require_fast_and_right(helmholtz<3>(0), space, 1e-5);
}

TEST_CASE("Helmholtz keeps its tolerance on many wavelengths", "[waves][slow]") {
  Random random(1);
  const Points plane{uniform_points(2, 2000, random)};
  const Points space{make_cloud("line", 3, 400, random)};
  for (const double tolerance : {1e-2, 1e-12}) {
    require_fast_and_right(helmholtz<2>(200 * wavelength), plane, tolerance);
    require_fast_and_right(helmholtz<3>(26 * wavelength), space, tolerance);
  }
}

TEST_CASE("Helmholtz takes a sphere of 200 wavelengths", "[waves][slow]") {
  Random random(1);
  // Some patches of it, each a few wavelengths wide and filled densely.
  const MatrixXd centres = make_cloud("sphere", 3, 12, random);
  MatrixXd points = 0.02 * make_cloud("sphere", 3, 24000, random);
  for (Eigen::Index i = 0; i < points.cols(); ++i)
    points.col(i) = 0.5 * (points.col(i) + centres.col(i % 12)).normalized();
  Trial(helmholtz<3>(200 * wavelength), {points}, support::complex(values), random)
      .require_fast_and_right({.tolerance = 1e-6});
}

TEST_CASE("a small cloud of waves reaches points that are far away all round", "[waves][slow]") {
  Random random(1);
  for (const int dim : {2, 3}) {
    const Subject subject = dim == 2 ? helmholtz<2>(1) : helmholtz<3>(1);
    const MatrixXd small = 2 * make_cloud("sphere", dim, 10000, random);
    for (const double distance : {100.0, 1e5}) {
      for (const MatrixXd& far : {moved(small, distance, 0), moved(small, 1, distance)}) {
        for (const Points& points : {Points{small, far}, Points{far, small}}) {
          INFO(dim << "D at " << distance);
          Trial trial(subject, points, support::complex(values), random);
          for (const double tolerance : {1e-3, 1e-9}) {
            const auto result = trial.run({.tolerance = tolerance});
            CHECK(result.error <= tolerance);
            CHECK(result.stats.near_pairs == 0);
          }
        }
      }
    }
  }
}

TEST_CASE("Helmholtz takes float, and real strengths", "[waves]") {
  Random random(1);
  require_fast_and_right(helmholtz_with<3, float, values>(10, "helmholtz"),
                         {uniform_points(3, 2000, random)}, 1e-5);
}

TEST_CASE("bad wavenumbers are refused", "[waves]") {
  Random random(1);
  const auto plan = [&](const Subject& subject, const fmm::Options& options = small_leaves(1e-6)) {
    subject.plan({uniform_points(subject.dim, 100, random)}, options, 1);
  };
  const double infinity = std::numeric_limits<double>::infinity();
  CHECK_THROWS_AS(plan(yukawa<3>(-1)), std::invalid_argument);
  CHECK_THROWS_WITH(plan(yukawa<3>(infinity)), ContainsSubstring("lambda is inf"));
  CHECK_THROWS_WITH(plan(yukawa<3>(fmm::Yukawa{}.lambda)), ContainsSubstring("lambda is nan"));
  CHECK_THROWS_WITH(plan(yukawa<3>(1e300)), ContainsSubstring("must be below"));
  CHECK_THROWS_WITH(plan(yukawa<2>(0)), ContainsSubstring("fmm::Laplace"));
  CHECK_THROWS_WITH(plan(helmholtz<2>(0)), ContainsSubstring("fmm::Laplace"));
  CHECK_THROWS_WITH(plan(helmholtz<3>({1, -1})), ContainsSubstring("imaginary part"));
  CHECK_THROWS_WITH(plan(helmholtz<3>(350 * wavelength)), ContainsSubstring("at most 350 "));
  CHECK_THROWS_WITH(plan(helmholtz<2>(600 * wavelength)), ContainsSubstring("at most 600 "));
  CHECK_THROWS_WITH(plan(helmholtz<2>(1e4), {.tolerance = 1e-13}), ContainsSubstring("the phase"));
  CHECK_THROWS_WITH(plan(yukawa<2>(1e4), {.order = 10}), ContainsSubstring("give a tolerance"));
  CHECK_NOTHROW(plan(helmholtz<3>({1e4, 1e5})));
}

static_assert(fmm::Helmholtz{10}.k == fmm::Helmholtz{10.0}.k && fmm::Yukawa{2}.lambda == 2);

}  // namespace waves
}  // namespace
