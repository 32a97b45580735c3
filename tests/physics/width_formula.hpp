// Direct sums with a width for each point, from the closed formulas in long double.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <type_traits>

#include "fmm/kernels/variable_width.hpp"
#include "support/clouds.hpp"

namespace support {

/// Widths spread evenly over so many decades below `widest`.
inline Eigen::VectorXd draw_widths(Random& random, Eigen::Index count, double widest,
                                   double decades) {
  Eigen::VectorXd widths(count);
  for (double& width : widths) width = widest * std::pow(10, -decades * uniform(random));
  return widths;
}

/// For a vortex of squared width t at the squared distance r2: the f in the velocity f q × d, and
/// f′/r.
template <int Dim>
std::array<long double, 2> vortex_profile(long double r2, long double t) {
  constexpr long double pi = std::numbers::pi_v<long double>;
  constexpr long double area = Dim == 2 ? 2 * pi : 4 * pi;
  const long double per_power = std::pow(r2, -Dim / 2.0L) / area;
  if (r2 > 200 * t) return {per_power, -Dim * per_power / r2};
  const long double x = r2 / (2 * t);
  const long double central = (Dim == 2 ? 1 : std::sqrt(2 / pi)) * std::pow(t, -Dim / 2.0L) / area;
  if (x > 0.1L) {
    const long double share =
        Dim == 2 ? -std::expm1(-x) : std::erf(std::sqrt(x)) - 2 * std::sqrt(x / pi) * std::exp(-x);
    return {share * per_power, (central * std::exp(-x) - Dim * share * per_power) / r2};
  }
  std::array<long double, 2> sums{};  // the closed forms cancel here
  long double term = central;
  for (int n = 0; n < 16; term *= -x / ++n) {
    sums[0] += term / (2 * n + Dim);
    sums[1] -= term / (2 * n + Dim + 2) / t;
  }
  return sums;
}

/// The value at one target, and below it the gradient. `q` has a source in each column.
template <class Kernel, int Dim>
Eigen::VectorXd exact_with_widths(const fmm::VariableWidth<Kernel>& kernel,
                                  const Eigen::MatrixXd& sources, const Eigen::MatrixXd& q,
                                  const Eigen::MatrixXd& targets, Eigen::Index target) {
  using Vector = Eigen::Matrix<long double, 3, 1>;
  constexpr int size = std::is_same_v<Kernel, fmm::Softened> ? 1 : Dim;
  Eigen::Matrix<long double, size, 1 + Dim> sums = decltype(sums)::Zero();
  for (Eigen::Index j = 0; j < sources.cols(); ++j) {
    Vector d = Vector::Zero();
    for (int a = 0; a < Dim; ++a)
      d[a] = static_cast<long double>(targets(a, target)) - sources(a, j);
    long double t = static_cast<long double>(kernel.widths[j]) * kernel.widths[j];
    if (kernel.rule == fmm::WidthRule::symmetric) {
      const long double own =
          (kernel.target_widths.size() > 0 ? kernel.target_widths : kernel.widths)[target];
      t = (t + own * own) / 2;
    }
    const long double r2 = d.squaredNorm();
    if (r2 + t == 0) continue;
    if constexpr (size == 1) {
      const long double value = q(0, j) / std::sqrt(r2 + t);
      sums(0, 0) += value;
      for (int a = 0; a < Dim; ++a) sums(0, 1 + a) -= value * d[a] / (r2 + t);
    } else {
      const auto [f, slope] = vortex_profile<Dim>(r2, t);
      Vector w = Vector::Zero();
      for (int c = 0; c < q.rows(); ++c) w[3 - q.rows() + c] = q(c, j);
      for (int i = 0; i < Dim; ++i) {
        const int next = (i + 1) % 3;
        const int last = (i + 2) % 3;
        const long double cross = w[next] * d[last] - w[last] * d[next];
        sums(i, 0) += f * cross;
        for (int a = 0; a < Dim; ++a) {
          sums(i, 1 + a) += slope * d[a] * cross + f * (a == last   ? w[next]
                                                        : a == next ? -w[last]
                                                                    : 0);
        }
      }
    }
  }
  return sums.reshaped().template cast<double>();
}

/// The relative error of the worse of value and gradient, at about 60 targets. All have a point in
/// each column.
template <class Kernel, int Dim>
double error_with_widths(const fmm::VariableWidth<Kernel>& kernel, const Eigen::MatrixXd& sources,
                         const Eigen::MatrixXd& q, const Eigen::MatrixXd& targets,
                         const Eigen::MatrixXd& value, const Eigen::MatrixXd& gradient) {
  Eigen::Array2d errors(0, 0);
  Eigen::Array2d norms(0, 0);
  for (Eigen::Index i = 0; i < targets.cols(); i += 1 + targets.cols() / 60) {
    const Eigen::VectorXd exact = exact_with_widths<Kernel, Dim>(kernel, sources, q, targets, i);
    errors += Eigen::Array2d((value.col(i) - exact.head(value.rows())).squaredNorm(),
                             (gradient.col(i) - exact.tail(gradient.rows())).squaredNorm());
    norms += Eigen::Array2d(exact.head(value.rows()).squaredNorm(),
                            exact.tail(gradient.rows()).squaredNorm());
  }
  return std::sqrt((errors / norms.max(1e-300)).maxCoeff<Eigen::PropagateNaN>());
}

}  // namespace support
