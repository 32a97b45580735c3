// Kernels given by a formula: the three that are built in, and ones that a user might write.
#include <cmath>
#include <cstdint>
#include <tuple>

#include "support/catch.hpp"
#include "support/make_subject.hpp"
#include "support/trial.hpp"

namespace {

using namespace support;
using Catch::Matchers::ContainsSubstring;
using Profile = std::array<Exact, 4>;

// From the derivatives f_k of G with respect to r².
Profile by_distance(long double r, const std::array<long double, 4>& f) {
  return {f[0], 2 * r * f[1], 2 * f[1] + 4 * r * r * f[2], 12 * r * f[2] + 8 * r * r * r * f[3]};
}

// (r² + c²)^a
Formula shifted_power(int dim, long double c, long double a) {
  return radial_formula(dim, [c, a](long double r) {
    const long double s = r * r + c * c;
    const long double g = a == -0.5L ? 1 / std::sqrt(s) : std::exp(a * std::log(s));
    const long double second = g * a * (a - 1) / s / s;
    return by_distance(r, {g, g * a / s, second, second * (a - 2) / s});
  });
}

Formula bell(int dim, long double h) {
  return radial_formula(dim, [a = -1 / (2 * h * h)](long double r) {
    const long double g = std::exp(a * r * r);
    return by_distance(r, {g, a * g, a * a * g, a * a * a * g});
  });
}

Subject softened(double epsilon) {
  return make_subject<3, double, values, gradient_alone, everything>(
      "softened", [epsilon](double unit) { return fmm::Softened{epsilon * unit}; },
      [epsilon](double unit) { return shifted_power(3, epsilon * unit, -0.5L); });
}

Subject power_law(double nu) {
  return make_subject<2, double, values, everything>(
      "power-law", [nu](double) { return fmm::PowerLaw{nu}; },
      [nu](double) { return shifted_power(2, 0, -nu / 2); });
}

template <int Dim, class Real>
Subject gaussian(double h) {
  return make_subject<Dim, Real, values, gradients>(
      "gaussian", [h](double unit) { return fmm::Gaussian{h * unit}; },
      [h](double unit) { return bell(Dim, h * unit); });
}

// One type for many formulas, since each type costs compile time.
struct Radial {
  enum Shape : std::uint8_t { thin_plate, multiquadric, kink, wave, compact, ring, broken };
  Shape shape;
  double c;
  bool singular = shape == thin_plate;

  template <class T>
  T radial(T r2) const {
    using std::abs, std::cos, std::exp, std::log, std::pow, std::sqrt;
    if (shape == thin_plate) return r2 * log(r2) / 2;
    if (shape == multiquadric) return sqrt(r2 + c * c);
    if (shape == broken) return sqrt(c * c - r2);
    const T s = sqrt(r2) / c;
    if (shape == wave) return cos(s);
    if (shape == compact) return pow(1 - s + abs(1 - s), 3);
    return exp(shape == kink ? -s : -1e4 * (s - 1) * (s - 1));
  }
};

// The reference is the same formula in long double, which the library has no part in.
Subject radial(Radial::Shape shape, double c) {
  const Radial kernel{shape, c};
  return make_subject<2, double, values>(
      "radial", [kernel](double) { return kernel; },
      [kernel](double) {
        return radial_formula(2, [kernel](long double r) { return Profile{kernel.radial(r * r)}; });
      });
}

// d_x / r², the real part of 1/z.
struct Odd {
  template <class T>
  T operator()(const std::array<T, 2>& d) const {
    return d[0] / (d[0] * d[0] + d[1] * d[1]);
  }
};

Formula odd_formula(double) {
  return scalar_formula(2, [](const Offset& d, const std::vector<int>& axes) {
    const Exact inverse = Exact(d[0], -d[1]) / (d[0] * d[0] + d[1] * d[1]);
    Exact term = inverse;
    long double degree = 0;
    for (const int axis : axes) term *= -(++degree) * inverse * Exact(1 - axis, axis);
    return Exact(term.real());
  });
}

// 1/|d| or a Gaussian, in a stretched and sheared metric.
struct Anisotropic {
  double stretch;
  bool gaussian;

  template <class T>
  T operator()(const std::array<T, 3>& d) const {
    using std::exp, std::sqrt;
    const T along = stretch * (d[1] + 0.3 * d[2]);
    const T squared = d[0] * d[0] + along * along + d[2] * d[2];
    return gaussian ? exp(-squared) : 1.0 / sqrt(squared);
  }
};

Subject anisotropic(Anisotropic kernel) {
  return make_subject<3, double, values>(
      "anisotropic", [kernel](double) { return kernel; },
      [kernel](double) {
        return scalar_formula(3,
                              [kernel](const Offset& d, const auto&) { return Exact(kernel(d)); });
      });
}

Subject bounded(Subject subject) {
  subject.takes_huge_domains = false;  // where all values underflow
  return subject;
}

const bool registered = register_subject(softened(0.05)) && register_subject(power_law(1.7)) &&
                        register_subject(bounded(gaussian<2, double>(0.3))) &&
                        register_subject(make_subject<2, double, values, everything>(
                            "odd", [](double) { return Odd{}; }, odd_formula));

void check_on(const Subject& subject, const std::string& cloud, int count,
              std::initializer_list<double> tolerances) {
  Random random(1);
  Trial trial(subject, {make_cloud(cloud, subject.dim, count, random)}, subject.requests.back(),
              random);
  for (const double tolerance : tolerances) {
    INFO(subject.name << " on " << cloud << " at " << tolerance);
    const auto result = trial.run(small_leaves(tolerance));
    CHECK(result.error <= tolerance);
    CHECK(result.stats.near_pairs < 0.6 * count * count);
  }
}

}  // namespace

TEST_CASE("growing, oscillating and kinked kernels keep their tolerance", "[formula][slow]") {
  for (const auto shape : {Radial::thin_plate, Radial::multiquadric, Radial::kink, Radial::wave,
                           Radial::compact, Radial::ring}) {
    INFO("shape " << int{shape});
    const Subject subject = radial(shape, shape < Radial::compact ? 0.05 : 0.3);
    for (const char* cloud : {"uniform", "line", "clumps"}) {
      check_on(subject, cloud, 4000, {1e-2, 1e-6, 1e-11});
    }
    if (shape == Radial::ring) continue;  // so far from the ring, it underflows
    Random random(1);
    for (const double width : {0.02, 0.05, 0.07}) require_worst_pairs(subject, width, random);
  }
  check_on(radial(Radial::thin_plate, 0), "outliers", 4000, {1e-3, 1e-6});
}

TEST_CASE("anisotropic kernels keep their tolerance", "[formula][slow]") {
  check_on(anisotropic({1.5, false}), "sphere", 2500, {1e-3, 1e-6});
  check_on(anisotropic({10, false}), "sphere", 2500, {1e-2});
  check_on(anisotropic({1.2, true}), "sphere", 2500, {1e-6});
  // The centres of most pairs miss this ridge so far that all its Taylor terms underflow there.
  Random random(1);
  const Subject ridge = anisotropic({1000, true});
  Trial(ridge, {make_cloud("uniform", 3, 1500, random)}, values, random)
      .require_right(small_leaves(1e-4));
}

TEST_CASE("built-in formulas keep their tolerance for any parameter", "[formula][slow]") {
  for (const double h : {1e-4, 3e-3, 0.03, 1e3}) {
    INFO("h " << h);
    check_on(gaussian<2, double>(h), "uniform", 4000, {1e-3, 1e-9});
  }
  for (const double nu : {-1.0, 0.0, 0.1, 1.0, 6.0}) {
    INFO("nu " << nu);
    check_on(power_law(nu), "uniform", 2000, {1e-6});
  }
  for (const double epsilon : {0.0, 1e-6, 10.0}) {
    INFO("epsilon " << epsilon);
    check_on(softened(epsilon), "sphere", 2000, {1e-4});
  }
  check_on(gaussian<3, float>(0.5), "sphere", 2000, {1e-5});
}

TEST_CASE("values keep their tolerance beside Hessians that neighbours dominate", "[formula]") {
  check_on(power_law(0.1), "clumps", 2000, {1e-3, 1e-9});
}

TEST_CASE("a narrow Gaussian drops the pairs that contribute nothing", "[formula]") {
  const Points points{lattice(2, 100)};
  const auto stats = [&](double h, const fmm::Options& options) {
    return gaussian<2, double>(h).plan(points, options, 1)->stats();
  };
  CHECK(stats(0.3, {}).method == fmm::Method::grid);
  CHECK(stats(0.3, {}).far_pairs == 0);
  const auto wide = stats(0.3, {.theta = 0.5});
  const auto narrow = stats(0.003, {});
  CHECK(narrow.method == fmm::Method::multipole);
  CHECK(narrow.far_pairs < wide.far_pairs / 100);
  CHECK(narrow.near_pairs < 10000 * 10000 / 10);
}

TEST_CASE("two instances of one kernel share nothing", "[formula]") {
  Random random(1);
  const Points points{make_cloud("uniform", 2, 2000, random)};
  const std::array subjects{power_law(0.5), power_law(3)};
  const std::array plans{subjects[0].plan(points, {}, 1), subjects[1].plan(points, {}, 1)};
  for (const int which : {0, 1, 0}) {
    Trial trial(subjects[which], points, values, random);
    CHECK(trial.error_of(plans[which]->evaluate(values, trial.strengths())) <= 1e-6);
  }
}

TEST_CASE("a kernel that gives NaN is refused, near or far", "[formula]") {
  const Subject subject = radial(Radial::broken, 0.5);
  const Strengths ones{Eigen::MatrixXcd::Ones(1, 4), {}};
  CHECK_THROWS_WITH(subject.plan({lattice(2, 60)}, {}, 1), ContainsSubstring("NaN"));
  CHECK_THROWS_WITH(subject.plan({lattice(2, 2)}, {}, 1)->evaluate(values, ones),
                    ContainsSubstring("NaN"));
}

TEST_CASE("a bad parameter of a formula is refused by name", "[formula]") {
  for (const double bad : {-1.0, std::nan(""), HUGE_VAL}) {
    CHECK_THROWS_WITH(softened(bad), ContainsSubstring("epsilon"));
    CHECK_THROWS_WITH((gaussian<2, double>(bad)), ContainsSubstring("Gaussian::h"));
  }
  CHECK_THROWS_WITH((gaussian<2, double>(0)), ContainsSubstring("Gaussian::h"));
  CHECK_THROWS_WITH(power_law(std::nan("")), ContainsSubstring("nu"));
}

TEST_CASE("a Gaussian in a cell takes modes, the grid, or at last the tree", "[formula][slow]") {
  constexpr double tolerance = 1e-4;
  Random random(1);
  const Eigen::MatrixXd even = (mixed_signs(random, 3, 1500) * 1024).array().round() / 2048;
  const Points apart{even / 8, (even.leftCols(50) / 8).array() + 0.375};
  // So far apart, the results lie below the rounding of any mode.
  for (const auto& [points, h, planned, used] :
       {std::tuple(Points{even.leftCols(60)}, 0.2, fmm::Method::ewald, fmm::Method::ewald),
        std::tuple(Points{even}, 0.06, fmm::Method::grid, fmm::Method::grid),
        std::tuple(apart, 0.05, fmm::Method::ewald, fmm::Method::multipole)}) {
    INFO("h = " << h);
    const Subject subject = gaussian<3, float>(h);
    const Eigen::Index count = points.sources.cols();
    const Strengths q = draw_strengths(subject, gradients, "mixed", count, random);
    Eigen::MatrixXd images = points.sources.replicate(1, 27);
    for (int i = 0; i < 27; ++i) {
      images.middleCols(i * count, count).colwise() +=
          Eigen::Vector3i(i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1).cast<double>();
    }
    Trial plain(subject, {images, points.targets()}, gradients, {q.charges.replicate(1, 27), {}});
    plain.samples = 8;
    const fmm::Options options{.tolerance = tolerance,
                               .lattice = fmm::Lattice(Eigen::Matrix3d::Identity())};
    const auto plan = subject.plan(points, options, 1);
    fmm::Report report;
    CHECK(plain.error_of(plan->evaluate(gradients, q, &report), options) <= tolerance);
    CHECK(plan->stats().method == planned);
    CHECK(report.method == used);
  }
}
