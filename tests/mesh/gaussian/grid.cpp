// The Gauss transform on a grid against direct sums in long double.
#include "fmm/mesh/gaussian/grid.hpp"

#include <array>
#include <cmath>
#include <random>
#include <vector>

#include "support/catch.hpp"

namespace {

using namespace fmm::detail;

/// A derivative of exp(−x²/2).
long double gaussian_derivative(int order, long double x) {
  return std::array{1.0L, -x, x * x - 1, x * (3 - x * x)}[order] * std::exp(-x * x / 2);
}

struct GaussRequest {
  bool charges = true;
  bool dipoles = false;
  int derivatives = 0;
  bool skips_value = false;
};

/// Points in a box and at its corners, as sources and as targets. Only every `gap`-th has strength:
/// errors of many pairs would average out.
template <int Dim>
class GaussTrial {
  using Point = std::array<double, Dim>;
  static constexpr int block = block_size<double>;
  static constexpr int columns = 2;

 public:
  GaussTrial(Point sides, double offset, double h, int count = 64, int gap = 64)
      : h_(h), count_(count), gap_(gap), points_(count * Dim) {
    for (int a = 0; a < Dim; ++a) {
      low_[a] = offset - a * sides[a] / 3;
      high_[a] = low_[a] + sides[a];
      for (int i = 0; i < count; ++i) {
        // Every other point is within reach of point 0, however narrow the kernel.
        const double range = i % 2 == 0 ? std::min(sides[a], 3 * h) : sides[a];
        const double place = i == 1 ? 0 : i == 3 ? range : range * uniform();
        points_[at(i, Dim, a)] = std::max(low_[a], high_[a] - place);
      }
    }
  }

  const std::vector<double>& sum(GaussRequest request, double precision, int threads = 1) {
    request_ = request;
    random_.seed(7);
    strengths_.assign(count_ * columns * inputs(), 0);
    for (int j = 0; j < count_; j += gap_) {
      for (int c = 0; c < columns * inputs(); ++c) {
        const bool charge = request.charges && c % inputs() == 0;
        strengths_[at(j, columns * inputs(), c)] = (uniform() - 0.5) * (charge ? 1 : h_);
      }
    }
    results_.assign(count_ * columns * outputs(), 0);
    const Index blocks = count_ / block;
    const GaussGrid<Dim> grid(low_, high_, h_, precision, request.derivatives + request.dipoles);
    grid.add({points_.data(), blocks, strengths_.data(), request.charges, request.dipoles},
             {points_.data(), blocks, results_.data(), request.derivatives, request.skips_value},
             columns, threads);
    return results_;
  }

  /// The largest error of the last sum, relative to Σ |strength| h⁻ᵏ, or to the largest sum of the
  /// terms' own sizes.
  double error(bool relative_to_terms = false) const {
    double worst = 0;
    for (int c = 0; c < columns * outputs(); ++c) {
      long double largest = 0;
      long double scale = 0;
      for (int i = 0; i < count_; ++i) {
        const Exact exact = direct(i, c / outputs(), c % outputs() + request_.skips_value);
        const long double error = std::abs(results_[at(i, columns * outputs(), c)] - exact.sum);
        largest = std::isnan(error) ? HUGE_VALL : std::max(largest, error);
        scale = std::max(scale, relative_to_terms ? exact.terms : exact.peaks);
      }
      worst = std::max(worst, static_cast<double>(largest / scale));
    }
    return worst;
  }

 private:
  struct Exact {
    long double sum = 0;
    long double terms = 0;
    long double peaks = 0;
  };

  Exact direct(int i, int column, int output) const {
    Exact exact;
    for (int j = 0; j < count_; j += gap_) {
      for (int s = 0; s < inputs(); ++s) {
        const int dipole = s - request_.charges;
        long double peak = strengths_[at(j, columns * inputs(), column * inputs() + s)];
        long double shape = dipole < 0 ? 1 : -1;
        for (int a = 0; a < Dim; ++a) {
          const int order = exponents_of<Dim>(output)[a] + (a == dipole);
          const long double x = points_[at(i, Dim, a)];
          shape *= gaussian_derivative(order, (x - points_[at(j, Dim, a)]) / h_);
          for (int k = 0; k < order; ++k) peak /= h_;
        }
        exact.sum += peak * shape;
        exact.terms += std::abs(peak * shape);
        exact.peaks += std::abs(peak);
      }
    }
    return exact;
  }

  static std::size_t at(int i, int components, int c) {
    return blocked_offset<double>(i, components) + c * block;
  }
  int inputs() const { return request_.charges + Dim * request_.dipoles; }
  int outputs() const {
    return multi_index_count(Dim, request_.derivatives) - request_.skips_value;
  }
  double uniform() { return std::uniform_real_distribution<double>()(random_); }

  double h_;
  int count_;
  int gap_;
  Point low_;
  Point high_;
  GaussRequest request_;
  std::mt19937 random_;
  std::vector<double> points_;
  std::vector<double> strengths_;
  std::vector<double> results_;
};

/// What rounding may add to the precision, for each number of derivatives.
constexpr std::array gauss_rounding{2e-15, 5e-15, 3e-14, 2e-13};

template <int Dim>
void check_gauss_requests(GaussTrial<Dim> trial, double precision, bool relative_to_terms = false) {
  for (const int kinds : {1, 2, 3}) {
    for (const int output : {0, 1, 2, 3, 4}) {
      const GaussRequest request{kinds != 2, kinds != 1, (output + 1) / 2,
                                 output == 2 || output == 4};
      CAPTURE(Dim, precision, kinds, output);
      trial.sum(request, precision);
      CHECK(trial.error(relative_to_terms) <=
            precision + gauss_rounding[request.derivatives + request.dipoles]);
    }
  }
}

/// The largest error of splines on one axis with h = 1, for a derivatives at the target and b at
/// the source, over pairs at all distances and places in their cells.
double spline_pair_error(int width, double spacing, int reach, int a, int b) {
  const gauss::Axis axis = gauss::spline_axis(0, 0, 100, width, spacing);
  const std::vector<double> taps = gauss::spline_taps(width, axis.unit, reach);
  gauss::Window x;
  gauss::Window y;
  double worst = 0;
  for (int place = 0; place < 16; ++place) {
    const double target = (place & 3) * axis.unit / 4;
    const double source = (place >> 2) * axis.unit / 4;
    x.evaluate(axis, target, a);
    y.evaluate(axis, source, b);
    std::vector<long double> by_gap(2 * width - 1);
    for (int i = 0; i < width; ++i) {
      for (int j = 0; j < width; ++j) by_gap[i - j + width - 1] += x.at(a, i, 0) * y.at(b, j, 0);
    }
    for (int cell = 0; cell <= reach + width; ++cell) {
      long double sum = 0;
      for (int gap = 1 - width; gap < width; ++gap) {
        if (std::abs(cell + gap) <= reach)
          sum += by_gap[gap + width - 1] * taps[cell + gap + reach];
      }
      const long double exact = gaussian_derivative(a + b, cell * axis.unit + target - source);
      worst = std::max(worst, static_cast<double>(std::abs(b == 0 ? sum - exact : sum + exact)));
    }
  }
  return worst;
}

TEST_CASE("Splines of every width keep their bound for the Gaussian") {
  for (int width = 4; width <= gauss::max_width; width += 2) {
    for (int digits = 2; digits <= 16; ++digits) {
      const double error = std::pow(10.0, -digits) / 3;
      for (int derivatives = 0; derivatives <= 3; ++derivatives) {
        const double spacing = gauss::spline_spacing(width, error, derivatives);
        if (spacing == 0) continue;
        const int reach = gauss::spline_reach(spacing, error, derivatives);
        const auto measure = [&](int a, int b) {
          return spline_pair_error(width, spacing, reach, a, b);
        };
        CAPTURE(width, digits, derivatives, spacing);
        CHECK(gauss::worst_split(derivatives, measure) <= error + gauss_rounding[derivatives]);
      }
    }
  }
}

TEST_CASE("The Gauss grid keeps its precision for every request and width") {
  for (const double precision : {1e-2, 1e-5, 1e-7, 1e-11, 1e-15}) {
    for (const double h : {0.12, 0.4, 0.9, 30.0}) {
      CAPTURE(h);
      check_gauss_requests<2>({{0.7, 1}, 0, h}, precision);
      check_gauss_requests<3>({{0.5, 1, 0.8}, 0, h}, precision);
    }
    check_gauss_requests<2>({{1, 0.05}, -0.3, 0.003}, precision);
  }
}

TEST_CASE("The Gauss grid takes flat, shifted and scaled clouds") {
  for (const double precision : {1e-6, 1e-14}) {
    check_gauss_requests<3>({{0, 1, 1}, 5, 0.1}, precision);
    check_gauss_requests<3>({{0, 0, 1}, 0, 0.01}, precision);
    check_gauss_requests<3>({{0, 0, 0}, 1, 1}, precision);
    check_gauss_requests<2>({{1, 0}, 0, 0.1}, precision);
    check_gauss_requests<3>({{65536, 65536, 100}, 65536e8, 5000}, precision);
    check_gauss_requests<2>({{1e-60, 1e-60}, -1e-52, 1e-61}, precision);
  }
}

TEST_CASE("Derivatives of a wide Gaussian keep their digits on the grid") {
  for (const double h : {3.0, 1e3, 1e12}) {
    CAPTURE(h);
    check_gauss_requests<2>({{1, 1}, 0, h}, 1e-9, true);
    check_gauss_requests<3>({{1, 1, 1}, 0, h}, 1e-9, true);
  }
}

TEST_CASE("The finer Gauss grids of many points keep their precision") {
  GaussTrial<3> trial({1, 1, 1}, 0, 0.3, 1 << 14, 1 << 14);
  for (const double precision : {1e-7, 1e-15}) {
    trial.sum({false, true, 2}, precision);
    CHECK(trial.error() <= precision + gauss_rounding[3]);
  }
}

TEST_CASE("The Gauss grid gives the same bits on any number of threads") {
  for (const double h : {0.03, 0.3, 3.0}) {
    CAPTURE(h);
    GaussTrial<3> trial({1, 1, 0.3}, 0, h, 2048, 131);
    const std::vector<double> serial = trial.sum({true, true, 0}, 1e-6);
    CHECK(trial.error() <= 1e-6);
    CHECK((trial.sum({true, true, 0}, 1e-6, 3) == serial));
  }
}

TEST_CASE("The Gauss grid adds to its outputs") {
  const std::vector<double> points(2 * block_size<double>, 1.0);
  std::vector<double> outputs(block_size<double>, 2.0);
  GaussGrid<2>({1, 1}, {1, 1}, 1, 1e-6, 0)
      .add({points.data(), 1, points.data()}, {points.data(), 1, outputs.data()}, 1, 1);
  CHECK(outputs[0] == 2 + block_size<double>);
}

TEST_CASE("A Gauss grid that is too large has infinite cost") {
  const auto cost = [](double h, double points) {
    return GaussGrid<3>({0, 0, 0}, {1, 1, 1}, h, 1e-7, 0).cost(points, points);
  };
  CHECK(cost(0.1, 2e5) < cost(0.02, 2e5));
  CHECK(std::isfinite(cost(0.02, 2e5)));
  CHECK(std::isinf(cost(0.01, 1e3)));
  CHECK(std::isinf(cost(1e-200, 1e9)));
}

}  // namespace
