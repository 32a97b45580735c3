// Each operator of the harmonic families against the kernel that it expands.
#include <cmath>
#include <complex>
#include <vector>

#include "fmm/expansion/harmonic/harmonic.hpp"
#include "support/catch.hpp"

namespace {

using namespace fmm::detail;
using V = Simd<double>;
using Terms = std::vector<std::complex<double>>;
using Point = std::array<double, 3>;

constexpr int order = 26;

template <class Family>
class Operators {
  static constexpr int dim = Family::dim;
  static constexpr int parts = Family::complex ? 2 : 1;

 public:
  explicit Operators(bool force_blas)
      : family_({.force_blas = force_blas}), panel_(family_.size(order)) {}

  Terms basis(Basis which, const Point& x, const Point& centre, double scale) {
    family_.basis(which, offset(centre, x), scale, order, panel_.data());
    return read();
  }

  Terms shift(ShiftKind kind, const Terms& terms, const Point& from, double from_scale,
              const Point& to, double to_scale) {
    for (std::size_t i = 0; i < panel_.size(); ++i) {
      panel_[i] = i % parts == 0 ? terms[i / parts].real() : terms[i / parts].imag();
    }
    typename Family::template Shifter<double> shifter(family_, order);
    shifter.aim({kind, offset(from, to), V(from_scale), V(to_scale), order, order});
    shifter.apply(panel_.data());
    return read();
  }

  Terms differentiate(const Terms& local, int axis, double scale) const {
    Terms result(local.size());
    family_.derivative(axis, scale, order,
                       [&](int i, int j, auto v) { result[j] += v * local[i]; });
    return result;
  }

 private:
  static std::array<V, dim> offset(const Point& from, const Point& to) {
    std::array<V, dim> d;
    for (int axis = 0; axis < dim; ++axis) d[axis] = to[axis] - from[axis];
    return d;
  }

  Terms read() const {
    const auto first_lane = [&](std::size_t i) {
      return std::bit_cast<std::array<double, lanes<double>>>(panel_[i])[0];
    };
    Terms terms;
    for (std::size_t i = 0; i < panel_.size(); i += parts)
      terms.emplace_back(first_lane(i), parts == 2 ? first_lane(i + 1) : 0);
    return terms;
  }

  Family family_;
  Buffer<V> panel_;
};

// kernel(d, axis) is G, or with an axis its derivative. Of a logarithm the real part counts.
template <class Family, class Kernel>
void check_operators(Kernel kernel, bool real_part) {
  const Point y{0.1, -0.05, 0.08};
  const Point x{1.9, 1.1, -1.2};
  const Point d{x[0] - y[0], x[1] - y[1], x[2] - y[2]};
  const auto check = [&](const char* name, const Terms& a, const Terms& b, int axis = -1) {
    std::complex<double> sum = 0;
    for (std::size_t i = 0; i < a.size(); ++i) sum += a[i] * b[i];
    INFO(name);
    CHECK(std::abs((real_part ? sum.real() : sum) - kernel(d, axis)) < 1e-14);
  };
  // A general step to the parent, one along each axis, a tiny one and none.
  for (const Point& step : {Point{0.1, 0.07, -0.1}, Point{0.1, 0, 0}, Point{0, -0.1, 0},
                            Point{0, 0, 0.1}, Point{0, 0, -0.1}, Point{1e-12, 0, 1e-12}, Point{}}) {
    for (const bool force_blas : {false, true}) {
      Operators<Family> op(force_blas);
      const Point source{};
      const Point target{2, 1, -1.1};
      const Point above{target[0] + step[0], target[1] + step[1], target[2] + step[2]};
      const Terms multipole = op.basis(Basis::source_to_multipole, y, source, 0.2);
      const Terms at_target = op.basis(Basis::local_to_target, x, target, 0.25);
      const Terms above_target = op.basis(Basis::local_to_target, x, above, 0.5);
      check("P2M, M2P", multipole, op.basis(Basis::multipole_to_target, x, source, 0.2));
      const Terms parent =
          op.shift(ShiftKind::multipole_to_multipole, multipole, source, 0.2, step, 0.4);
      check("M2M", parent, op.basis(Basis::multipole_to_target, x, step, 0.4));
      check("M2L", op.shift(ShiftKind::multipole_to_local, multipole, source, 0.2, above, 0.5),
            above_target);
      const Terms local = op.basis(Basis::source_to_local, y, above, 0.5);
      check("P2L, L2P", local, above_target);
      check("L2L", op.shift(ShiftKind::local_to_local, local, above, 0.5, target, 0.25), at_target);
      for (int axis = 0; axis < Family::dim; ++axis)
        check("derivative", op.differentiate(local, axis, 0.5), above_target, axis);
    }
  }
}

}  // namespace

TEST_CASE("solid harmonics expand 1/r", "[expansion]") {
  check_operators<SolidHarmonics<double>>(
      [](const Point& d, int axis) {
        const double r = std::hypot(d[0], d[1], d[2]);
        return axis < 0 ? 1 / r : -d[axis] / (r * r * r);
      },
      true);
}

TEST_CASE("complex series expand -log r", "[expansion]") {
  check_operators<Harmonic<double, 2>>(
      [](const Point& d, int axis) {
        const double r = std::hypot(d[0], d[1]);
        return axis < 0 ? -std::log(r) : -d[axis] / (r * r);
      },
      true);
}

TEST_CASE("complex series expand 1/z", "[expansion]") {
  check_operators<ComplexSeries<double, Singularity::pole>>(
      [](const Point& d, int axis) {
        const std::complex<double> z(d[0], d[1]);
        return axis < 0 ? 1.0 / z : -std::complex<double>(1 - axis, axis) / (z * z);
      },
      false);
}

TEST_CASE("swapping two axes twice changes nothing, up to the highest degree", "[expansion]") {
  for (const int n : {1, 2, 7, 60, max_spherical_degree}) {
    const auto* swap = swap_matrix<double>(n);
    double worst = 0;
    for (int m = 0; m <= n; ++m) {
      for (int k = m % 2; k <= n; k += 2) {  // among the cosines
        double sum = 0;
        for (int l = (n + m) % 2; l <= n; l += 2) {
          sum += swap[m * (n + 1) + swap_column(n, l)] * swap[l * (n + 1) + swap_column(n, k)];
        }
        worst = std::max(worst, std::abs(sum - (m == k ? 1 : 0)));
      }
    }
    CHECK(worst < 1e-14);
  }
}
