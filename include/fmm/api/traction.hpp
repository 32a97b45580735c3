// The traction σ n, from sums of the stress.
//
// An error of the stress reaches the traction in full, and on a surface the traction may be far
// smaller than the stress. So the stress gets a share of the tolerance: at first a usual one, and
// then, if that was too much, the ratio of the two that the result shows.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <limits>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <vector>

#include "fmm/accuracy/norms.hpp"
#include "fmm/core/collective.hpp"
#include "fmm/core/eigen_input.hpp"
#include "fmm/core/report.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Returns the length of the longest normal.
template <class Real>
double check_normals(MatrixView<const Real> normals, int dim, std::size_t targets) {
  if (normals.rows != dim || static_cast<std::size_t>(normals.cols) != targets) {
    fail("normals is ", normals.rows, " x ", normals.cols, ", but must be ", dim, " x ", targets,
         ", one for each target");
  }
  double longest = 0;
  for (std::ptrdiff_t i = 0; i < normals.cols; ++i) {
    double length = 0;
    for (int axis = 0; axis < dim; ++axis) length = std::hypot(length, double{normals(axis, i)});
    if (!std::isfinite(length)) fail("normals: that of target ", i, " is not finite");
    longest = std::max(longest, length);
  }
  return longest;
}

/// Sums over the targets, in bins by the exponent of the squared traction, which ranks can add up.
class TractionSizes {
 public:
  /// Both are squares, of numbers that are scaled to at most a few.
  void add(double traction, double stress) {
    const int bin = traction > 0 ? std::clamp(std::ilogb(traction) + bins - 8, 0, bins - 1) : 0;
    table_[bin] += 1;
    table_[bins + bin] += traction;
    table_[2 * bins + bin] += stress;
  }

  std::vector<double>& table() { return table_; }

  /// The norm of the traction over that of the stress at the same targets, without a `share` of
  /// them, those of the largest tractions.
  double ratio_without(double share) const {
    double room = (1 - share) * std::accumulate(table_.begin(), table_.begin() + bins, 0.0);
    double traction = 0, stress = 0;
    for (int bin = 0; bin < bins; room -= table_[bin++]) {
      const double part = table_[bin] > 0 ? std::clamp(room / table_[bin], 0.0, 1.0) : 0;
      traction += part * table_[bins + bin];
      stress += part * table_[2 * bins + bin];
    }
    return stress > 0 ? std::sqrt(traction / stress) : 1;
  }

 private:
  static constexpr int bins = 1024;

  std::vector<double> table_ = std::vector<double>(3 * bins);
};

/// Writes one right-hand side of the traction. Returns the share of the tolerance that the stress
/// may have, for normals that are all as long as the longest.
template <int Dim, class Scalar, class Real>
double project_stress(const Collective& ranks, MatrixView<Scalar> stress,
                      MatrixView<const Real> normals, double longest, bool per_target,
                      MatrixView<Scalar> traction) {
  const auto size = [](Scalar z) {
    return std::max(std::abs(std::real(z)), std::abs(std::imag(z)));
  };
  std::array<double, 2> largest{std::numeric_limits<Real>::min(), longest};
  for (std::ptrdiff_t i = 0; i < stress.cols; ++i) {
    for (int c = 0; c < Dim * Dim; ++c)
      largest[0] = std::max<double>(largest[0], size(stress(c, i)));
  }
  ranks.take_largest(largest);
  const double per_stress = 1 / largest[0];
  const double per_length = 1 / std::max(largest[1], std::numeric_limits<double>::min());
  TractionSizes sizes;
  SizeBins own_ratios(1);
  for (std::ptrdiff_t i = 0; i < stress.cols; ++i) {
    std::array<double, 2> squares{};
    for (int a = 0; a < Dim; ++a) {
      Scalar sum = 0;
      for (int b = 0; b < Dim; ++b) {
        sum += stress(a + Dim * b, i) * normals(b, i);
        squares[1] += std::norm(std::complex<double>(stress(a + Dim * b, i)) * per_stress);
      }
      if (!Eigen::numext::isfinite(sum))
        fail<std::range_error>("the traction overflows at target ", i);
      traction(a, i) = sum;
      squares[0] += std::norm(std::complex<double>(sum) * per_stress * per_length);
    }
    sizes.add(squares[0], squares[1]);
    if (per_target && squares[1] > 0) own_ratios.add(std::sqrt(squares[0] / squares[1]), 1);
  }
  ranks.add_up(sizes.table());
  const double ratio =
      std::min({sizes.ratio_without(0), sizes.ratio_without(0.01), sizes.ratio_without(0.5)});
  // A target's own traction counts as 1e-3 of A at least, and A is no less than its stress.
  return per_target ? std::min(ratio, std::max(own_ratios.of_all(ranks).norm_without(0.99), 1e-3))
                    : ratio;
}

/// sum_stress(share) sums `stress` to that share of the tolerance, and returns its report.
template <class Engine, class Normals, class Stress, class Traction, class SumStress>
Report sum_traction(const Engine& engine, const Eigen::DenseBase<Normals>& given, Stress& stress,
                    Traction& traction, SumStress sum_stress) {
  using Real = typename Engine::Input;
  constexpr int dim = Engine::Traits::dim;
  static_assert(!Eigen::NumTraits<typename Normals::Scalar>::IsComplex,
                "fmm: normals must be real");
  std::optional<EigenInput<Real>> normals;
  double longest = 0;
  engine.together([&](const Collective& /*ranks*/) {
    longest = check_normals(normals.emplace(given).view(), dim, engine.target_count());
  });

  // Below this share, the promise leaves the rest to cancellation or to rounding.
  const double least =
      std::max(1e-6, (sizeof(Real) == 4 ? 1e-6 : 1e-15) / engine.options().tolerance);
  double share = std::max(0.125, least);
  for (int repeats = 0;; ++repeats) {
    Report report = sum_stress(share);
    double ratio = 1;
    engine.together([&](const Collective& ranks) {
      traction.resize(stress.rows() / dim, stress.cols());
      for (Eigen::Index row = 0; row < traction.rows(); row += dim) {
        auto from = stress.middleRows(dim * row, dim * dim);
        auto to = traction.middleRows(row, dim);
        ratio = std::min(ratio,
                         project_stress<dim>(ranks, view_of_memory(from), normals->view(), longest,
                                             engine.options().per_target, view_of_memory(to)));
      }
    });
    const bool is_direct = report.error == 0 && report.samples == 0;
    if (is_direct || engine.options().order || share <= std::max(ratio, least)) {
      report.error /= std::max(ratio, least);
      report.worst_error /= std::max(ratio, least);
      report.repeats += repeats;
      return report;
    }
    share = std::max(ratio / 2, least);
  }
}

}  // namespace fmm::inline FMM_ABI::detail
