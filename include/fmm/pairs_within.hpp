// The pairs of points within a distance: where a boundary-element matrix needs its corrections.
#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include "fmm/simd/isa.hpp"  // first, so that it sees the intrinsics before Eigen does
//
#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <type_traits>
#include <vector>

#include "fmm/core/eigen_input.hpp"
#include "fmm/core/options.hpp"
#include "fmm/tree/ball_search.hpp"

namespace fmm::inline FMM_ABI {
namespace detail {

template <class T>
concept Distances = std::is_arithmetic_v<T> || requires {
  typename T::PlainObject;
};

/// One for each source, checked.
template <class Given>
std::vector<double> distances_for(const Given& given, Eigen::Index sources) {
  std::vector<double> all;
  if constexpr (std::is_arithmetic_v<Given>) {
    if (!(given >= 0 && std::isfinite(given)))
      fail("distance is ", given, ", but must be finite and not negative");
    all.assign(sources, static_cast<double>(given));
  } else {
    if (given.size() != sources || std::min(given.rows(), given.cols()) > 1) {
      fail("distance is ", given.rows(), " x ", given.cols(),
           ", but must be a number or a vector of length ", sources);
    }
    const EigenInput<double> input(given);
    for (Eigen::Index j = 0; j < sources; ++j) {
      all.push_back(given.cols() == 1 ? input.view()(j, 0) : input.view()(0, j));
      if (all[j] >= 0 && std::isfinite(all[j])) continue;
      fail("distance of source ", j, " is ", all[j], ", but must be finite and not negative");
    }
  }
  return all;
}

template <int Dim, class Pattern>
void find_pairs(MatrixView<const double> sources, MatrixView<const double> targets,
                const std::vector<double>& distances, int threads, Pattern& pattern) {
  Extent<Dim> extent = check_points<Dim>(sources, "sources", threads);
  extent.merge(check_points<Dim>(targets, "targets", threads));
  const int exponent = length_exponent<double>(extent);
  const double per_unit = std::ldexp(1.0, -exponent);
  const BallSearch<Dim> search(targets, exponent, threads);
  const auto for_each_ball = [&](double share, auto visit) {
    Portion portion(share, distances.size());
    parallel_ranges(distances.size(), 1024, threads, [&](std::size_t begin, std::size_t end, int) {
      for (std::size_t j = begin; j < end; ++j) {
        typename BallSearch<Dim>::Ball ball{{}, distances[j] * per_unit};
        for (int axis = 0; axis < Dim; ++axis)
          ball.centre[axis] = sources(axis, static_cast<std::ptrdiff_t>(j)) * per_unit;
        visit(j, ball);
      }
      portion.advance(end - begin);
    });
  };

  pattern.resize(targets.cols, sources.cols);
  int* starts = pattern.outerIndexPtr();
  for_each_ball(0.3, [&](std::size_t j, const auto& ball) {
    starts[j + 1] = static_cast<int>(search.count(ball));
  });
  for (std::size_t j = 0; j < distances.size(); ++j) {
    constexpr int most = std::numeric_limits<int>::max();
    if (starts[j + 1] > most - starts[j]) {
      fail<std::length_error>(
          "more than ", most,
          " pairs are within the distance, which is all that a sparse matrix holds");
    }
    starts[j + 1] += starts[j];
  }
  pattern.resizeNonZeros(starts[sources.cols]);
  std::fill_n(pattern.valuePtr(), starts[sources.cols], 1.0);
  for_each_ball(1, [&](std::size_t j, const auto& ball) {
    search.list(ball, pattern.innerIndexPtr() + starts[j]);
  });
}

}  // namespace detail

/// An M × N sparse matrix with a 1 at (i, j) wherever target i is within `distance` of source j,
/// the rim and coincident points included. `distance` is a number, or a vector with one for each
/// source. Points are Dim × N and Dim × M. Of the options it uses `threads` and `progress`.
///
/// Bad input throws std::invalid_argument, and 2³¹ pairs or more throw std::length_error.
template <class Sources, class Targets, detail::Distances Distance>
[[nodiscard]] auto pairs_within(const Eigen::DenseBase<Sources>& sources,
                                const Eigen::DenseBase<Targets>& targets, const Distance& distance,
                                const Options& options = {}) {
  const detail::StandardMode mode;
  detail::check_options<double>(options, std::numeric_limits<int>::max());
  const int threads =
      options.threads && detail::has_threads ? *options.threads : detail::default_threads();
  detail::Watch watch(options, Stage::plan);
  Eigen::SparseMatrix<double> pattern;
  const auto find = [&]<int Dim>(std::integral_constant<int, Dim>) {
    const detail::EigenPoints<double, Dim> from(sources, "sources");
    const detail::EigenPoints<double, Dim> to(targets, "targets");
    detail::find_pairs<Dim>(from.view(), to.view(), detail::distances_for(distance, sources.cols()),
                            threads, pattern);
  };
  if (sources.rows() == 2) {
    find(std::integral_constant<int, 2>{});
  } else {
    find(std::integral_constant<int, 3>{});
  }
  watch.finish();
  return pattern;
}

/// The same where the targets are the sources.
template <class Sources, detail::Distances Distance>
[[nodiscard]] auto pairs_within(const Eigen::DenseBase<Sources>& sources, const Distance& distance,
                                const Options& options = {}) {
  return pairs_within(sources, sources, distance, options);
}

}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
