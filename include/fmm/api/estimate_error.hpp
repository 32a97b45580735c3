// Compares a result with direct sums at a sample of the targets.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

#include "fmm/api/call.hpp"
#include "fmm/kernels/traits.hpp"

namespace fmm::inline FMM_ABI::detail {

inline void check_samples(Eigen::Index samples) {
  if (samples < 1) fail("samples is ", samples, ", but must be at least 1");
}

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
    const std::array<double, Dim> point = points.at(i);
    for (int axis = 0; axis < Dim; ++axis) {
      sample.points(axis, static_cast<Eigen::Index>(place)) = unit * point[axis];
    }
    ++taken;
  }
  return sample;
}

/// The targets of a sample that are at hand: the caller's `indices` among `targets`. They are the
/// sample's targets from `first` on.
struct SamplesAtHand {
  std::size_t targets;
  std::vector<Index> indices;
  std::size_t first = 0;
};

/// The kernel for the `count` targets of a sample. complete(vector) adds what other ranks have.
template <class Traits, class Kernel, class Complete>
Kernel kernel_at_samples(Kernel kernel, [[maybe_unused]] const SamplesAtHand& sample,
                         [[maybe_unused]] Eigen::Index count, [[maybe_unused]] Complete complete) {
  if constexpr (has_widths<Traits>) {
    if (!kernel.is_symmetric()) return kernel;
    const auto& all = kernel.target_widths.size() > 0 ? kernel.target_widths : kernel.widths;
    Eigen::VectorXd picked = Eigen::VectorXd::Zero(count);
    for (std::size_t i = 0; i < sample.indices.size(); ++i) {
      picked[static_cast<Eigen::Index>(sample.first + i)] = all[sample.indices[i]];
    }
    complete(picked);
    kernel.target_widths = picked;
  }
  return kernel;
}

/// `computed`, a quantity of `size` components, at the sampled targets and in the shape of `exact`.
/// It is 0 at those that are not at hand.
template <class Computed, class Exact>
Exact pick_samples(const Computed& computed, const Exact& exact, int size,
                   const SamplesAtHand& sample) {
  Exact picked = Exact::Zero(exact.rows(), exact.cols());
  const EigenInput<typename Exact::Scalar> input(computed);
  const Argument all(input.view(), is_row_vector<Computed>, size, "result");
  const Argument some(view_of_memory(picked), false, size, "sample");
  all.check(sample.targets, "targets", some.view.rows / size);
  for (std::size_t i = 0; i < sample.indices.size(); ++i) {
    for (std::ptrdiff_t row = 0; row < some.view.rows; ++row) {
      some.view(row, static_cast<std::ptrdiff_t>(sample.first + i)) =
          all.view(row, sample.indices[i]);
    }
  }
  return picked;
}

/// The largest relative ℓ₂ error of any right-hand side, for a quantity of `size` components.
template <class Matrix>
double largest_error(const Matrix& computed, const Matrix& exact, int size) {
  const auto found = Argument(view_of_memory(computed), false, size, "result").view;
  const auto wanted = Argument(view_of_memory(exact), false, size, "sample").view;
  double worst = 0;
  for (std::ptrdiff_t first = 0; first < wanted.rows; first += size) {
    double error = 0;
    double norm = 0;
    for (std::ptrdiff_t i = 0; i < wanted.cols; ++i) {
      for (std::ptrdiff_t row = first; row < first + size; ++row) {
        error = std::hypot(error, std::abs(found(row, i) - wanted(row, i)));
        norm = std::hypot(norm, std::abs(wanted(row, i)));
      }
    }
    if (std::isnan(error)) return std::numeric_limits<double>::infinity();
    if (error > 0) worst = std::max(worst, error / norm);
  }
  return worst;
}

/// The most that a result of this type holds.
template <class Result>
constexpr Output output_of() {
  if constexpr (requires(Result result) { result.pressure; }) return Output::pressure;
  if constexpr (requires(Result result) { result.curl; }) return Output::curl;
  if constexpr (requires(Result result) { result.hessian; }) return Output::hessian;
  if constexpr (requires(Result result) { result.gradient; }) return Output::gradient;
  return Output::value;
}

/// The `largest_error` of the worst of the outputs in `result`. `direct` sums at the sampled
/// targets, and complete(matrix) adds to a matrix of samples what other ranks have.
template <class Traits, class DirectSums, class Given, class Result, class Complete>
double sampled_error_of(const DirectSums& direct, const Given& strengths, const Result& result,
                        const SamplesAtHand& sample, Complete complete) {
  constexpr int size = Traits::value_size;
  constexpr int dim = Traits::dim;
  const auto error = [&](const auto& computed, auto exact, int components) {
    auto picked = pick_samples(computed, exact, components, sample);
    complete(picked);
    complete(exact);
    return largest_error(picked, exact, components);
  };
  if constexpr (output_of<Result>() == Output::pressure) {
    const auto exact = direct.with_pressure(strengths);
    return std::max(
        {error(result.velocity, exact.velocity, size), error(result.pressure, exact.pressure, 1)});
  } else if constexpr (output_of<Result>() == Output::curl) {
    const auto exact = direct.with_curl(strengths);
    return std::max({error(result.value, exact.value, size), error(result.curl, exact.curl, size)});
  } else if constexpr (output_of<Result>() == Output::hessian) {
    const auto exact = direct.with_hessian(strengths);
    return std::max({error(result.value, exact.value, size),
                     error(result.gradient, exact.gradient, size * dim),
                     error(result.hessian, exact.hessian, size * dim * dim)});
  } else if constexpr (output_of<Result>() == Output::gradient) {
    const auto exact = direct.with_gradient(strengths);
    return std::max({error(result.value, exact.value, size),
                     error(result.gradient, exact.gradient, size * dim)});
  } else {
    return error(result, direct(strengths), size);
  }
}

}  // namespace fmm::inline FMM_ABI::detail
