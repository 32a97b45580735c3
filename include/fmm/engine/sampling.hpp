// Compares a result with direct sums at a sample of the targets.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "fmm/engine/operands.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Some of a plan's points in the caller's units, with the caller's indices.
template <int Dim>
struct Sample {
  Eigen::Matrix<double, Dim, Eigen::Dynamic> points;
  std::vector<Index> indices;
};

/// `count` points, spread evenly over the pyramid's order and so over the cloud. All the points
/// come in the caller's order.
template <class Real, int Dim>
Sample<Dim> sample_of(const PointSet<Real, Dim>& points, int length_exponent, std::size_t count) {
  count = std::min<std::size_t>(count, points.size);
  Sample<Dim> sample;
  sample.points.resize(Dim, static_cast<Eigen::Index>(count));
  sample.indices.resize(count);
  const double unit = std::ldexp(1.0, length_exponent);
  std::uint64_t seen = 0;
  std::size_t taken = 0;
  for (std::size_t i = 0; taken < count; ++i) {
    if (points.original[i] >= points.size) continue;
    if (2 * ++seen * count <= (2 * taken + 1) * std::uint64_t{points.size}) continue;
    const std::size_t place = count == points.size ? points.original[i] : taken;
    sample.indices[place] = points.original[i];
    for (int axis = 0; axis < Dim; ++axis) {
      sample.points(axis, static_cast<Eigen::Index>(place)) =
          unit * points.coordinates[blocked_offset<Real>(i, Dim) + axis * block_size<Real>];
    }
    ++taken;
  }
  return sample;
}

/// The largest relative ℓ₂ error of any right-hand side of `computed`, a quantity of `size`
/// components at all `targets`, against the `exact` one at those in `indices`.
template <class Computed, class Exact>
double sampled_error(const Computed& computed, const Exact& exact, int size, std::size_t targets,
                     const std::vector<Index>& indices) {
  using Scalar = typename Exact::Scalar;
  const EigenInput<Scalar> input(computed);
  const Argument all(input.view(), is_row_vector<Computed>, size, "result");
  const Argument some(view_of_memory(exact), false, size, "sample");
  all.check(targets, "targets", some.check(indices.size(), "targets", std::nullopt));
  double worst = 0;
  for (std::ptrdiff_t first = 0; first < some.view.rows; first += size) {
    double error = 0;
    double norm = 0;
    for (std::ptrdiff_t i = 0; i < some.view.cols; ++i) {
      for (std::ptrdiff_t row = first; row < first + size; ++row) {
        error = std::hypot(error, std::abs(all.view(row, indices[i]) - some.view(row, i)));
        norm = std::hypot(norm, std::abs(some.view(row, i)));
      }
    }
    if (std::isnan(error)) return std::numeric_limits<double>::infinity();
    if (error > 0) worst = std::max(worst, error / norm);
  }
  return worst;
}

/// The same for the worst of the outputs in `result`. `direct` sums at the sampled targets.
template <class Traits, class DirectSums, class Given, class Result>
double sampled_error_of(const DirectSums& direct, const Given& strengths, const Result& result,
                        std::size_t targets, const std::vector<Index>& indices) {
  constexpr int size = Traits::value_size;
  constexpr int dim = Traits::dim;
  const auto error = [&](const auto& computed, const auto& exact, int components) {
    return sampled_error(computed, exact, components, targets, indices);
  };
  if constexpr (requires { result.pressure; }) {
    const auto exact = direct.with_pressure(strengths);
    return std::max(error(result.velocity, exact.velocity, size),
                    error(result.pressure, exact.pressure, 1));
  } else if constexpr (requires { result.hessian; }) {
    const auto exact = direct.with_hessian(strengths);
    return std::max({error(result.value, exact.value, size),
                     error(result.gradient, exact.gradient, size * dim),
                     error(result.hessian, exact.hessian, size * dim * dim)});
  } else if constexpr (requires { result.gradient; }) {
    const auto exact = direct.with_gradient(strengths);
    return std::max(error(result.value, exact.value, size),
                    error(result.gradient, exact.gradient, size * dim));
  } else {
    return error(result, direct(strengths), size);
  }
}

}  // namespace fmm::inline FMM_ABI::detail
