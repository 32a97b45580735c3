// Compares a result on ranks with direct sums at a sample of all their targets.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "fmm/api/estimate_error.hpp"
#include "fmm/direct.hpp"
#include "fmm/mpi/engine.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The points that this rank handed over, back from their owners.
template <class Real, int Dim>
Eigen::Matrix<double, Dim, Eigen::Dynamic> handed_points(const Communicator& comm,
                                                         const Route& route,
                                                         const PointSet<Real, Dim>& owned,
                                                         int length_exponent) {
  Messages<double> scratch, coordinates;
  coordinates.reset(route.received, Dim);
  std::copy_n(sample_of(owned, length_exponent, owned.size).points.data(), coordinates.size(),
              coordinates.data());
  Eigen::Matrix<double, Dim, Eigen::Dynamic> points(Dim, std::ssize(route.order));
  return_from_owners(
      comm, route, Dim,
      [&](Index i, std::size_t axis) -> double& { return points(static_cast<int>(axis), i); },
      scratch, coordinates);
  return points;
}

/// Makes a matrix of real or complex doubles the sum of those of all ranks.
template <class Matrix>
void add_over_ranks(const Communicator& comm, Matrix& matrix) {
  std::span reals(reinterpret_cast<double*>(matrix.data()),
                  matrix.size() * sizeof(typename Matrix::Scalar) / sizeof(double));
  comm.require_equal({{"the size of the sampled result", static_cast<double>(reals.size())}});
  comm.reduce(reals, MPI_SUM);
}

/// Each rank sums its own sources directly, at every so many of the targets of all ranks.
template <class Kernel, int Dim, class Input, class Arithmetic, class Given, class Result>
double error_on_ranks(const RankEngine<Kernel, Dim, Input, Arithmetic>& engine,
                      const Given& strengths, const Result& result, std::int64_t samples) {
  using Traits = typename RankEngine<Kernel, Dim, Input, Arithmetic>::Traits;
  const Communicator& comm = *engine.communicator();
  const auto& own = engine.rank_plan();
  const int exponent = own.plan.settings.length_exponent;
  check_samples(samples);
  comm.require_equal({{"samples", static_cast<double>(samples)},
                      {"the output in the result", static_cast<double>(output_of<Result>())}});
  const auto count = static_cast<std::int64_t>(engine.target_count());
  std::array total{count};
  comm.reduce(total, MPI_SUM);
  const std::int64_t below = comm.sums_below({count})[0];
  samples = std::min(samples, total[0]);

  const auto sources = handed_points(comm, own.ranks.sources(), own.plan.sources.points, exponent);
  const auto targets =
      own.plan.settings.same_points
          ? sources
          : handed_points(comm, own.ranks.targets(), own.plan.targets().points, exponent);
  Eigen::Matrix<double, Dim, Eigen::Dynamic> probes = decltype(probes)::Zero(Dim, samples);
  SamplesAtHand sample{engine.target_count(), {}};
  for (std::int64_t k = 0; k < samples; ++k) {
    const std::int64_t i = total[0] / samples * k + total[0] % samples * k / samples - below;
    if (i < 0) ++sample.first;
    if (i < 0 || i >= count) continue;
    sample.indices.push_back(static_cast<Index>(i));
    probes.col(k) = targets.col(i);
  }
  add_over_ranks(comm, probes);
  const auto complete = [&](auto& matrix) { add_over_ranks(comm, matrix); };
  const Direct<Kernel, Dim> direct(
      kernel_at_samples<Traits>(engine.kernel(), sample, samples, complete), sources, probes,
      engine.options());
  return sampled_error_of<Traits>(direct, strengths, result, sample, complete);
}

}  // namespace fmm::inline FMM_ABI::detail
