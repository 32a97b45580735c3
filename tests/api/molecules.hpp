// Charges with excluded pairs, and their sums in long double.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <map>
#include <numbers>
#include <optional>
#include <string>
#include <utility>

#include "fmm/core/lattice.hpp"
#include "mesh/ewald/exact_sum.hpp"

namespace support {

struct Molecules : Ions {
  bool is_periodic = false;
  Eigen::Matrix2Xi pairs{};
  Eigen::VectorXd scales{};

  fmm::Lattice lattice() const { return is_periodic ? fmm::Lattice(cell) : fmm::Lattice(); }
  Eigen::VectorXd q() const { return charges.transpose(); }

  void add_pair(Eigen::Index i, Eigen::Index j, double scale) {
    pairs.conservativeResize(2, pairs.cols() + 1);
    scales.conservativeResize(pairs.cols());
    pairs.rightCols<1>() << static_cast<int>(i), static_cast<int>(j);
    scales.tail<1>() << scale;
  }
};

inline Molecules without_bonds(const std::string& kind, int side, bool is_periodic) {
  Random random(side);
  return {make_ions(kind, side, random), is_periodic};
}

/// The ions of `make_ions`, each with a partner of the opposite charge, `bond` spacings away. The
/// pairs are excluded, and every fifth ion is also half bound to the next, wherever that is.
inline Molecules make_molecules(const std::string& kind, int side, double bond, bool is_periodic) {
  Molecules all = without_bonds(kind, side, is_periodic);
  Random random(1);
  const Eigen::Index count = all.points.cols();
  all.points = all.points.replicate(1, 2).eval();
  all.charges = all.charges.replicate(1, 2).eval();
  all.points.rightCols(count) += bond / side * mixed_signs(random, 3, count).colwise().normalized();
  all.charges.rightCols(count) *= -0.9;
  for (Eigen::Index i = 0; i < count; ++i) {
    all.add_pair(i, count + i, 0);
    if (i % 5 == 0 && i + 1 < count) all.add_pair(i + 1, i, 0.5);
  }
  return all;
}

/// The value and the gradient of `Laplace` at every `stride`th point, a column each. No excluded
/// term is ever added in free space. On the lattice, long double has three digits to lose.
inline Eigen::Matrix4Xd exact_outputs(const Molecules& all, Eigen::Index stride = 1) {
  using Vector = Eigen::Matrix<long double, 3, 1>;
  std::map<std::pair<Eigen::Index, Eigen::Index>, double> kept;
  for (Eigen::Index k = 0; k < all.pairs.cols(); ++k) {
    kept[{all.pairs(0, k), all.pairs(1, k)}] = kept[{all.pairs(1, k), all.pairs(0, k)}] =
        all.scales[k];
  }
  const auto nearest = [&](Vector d) {
    const Eigen::Matrix<long double, 3, 3> cell = all.cell.cast<long double>();
    d -= cell * (cell.inverse() * d).array().round().matrix();
    Vector best = d;
    for (int n = 0; n < 27; ++n) {
      const Vector other =
          d + cell * Eigen::Vector3i(n % 3 - 1, n / 3 % 3 - 1, n / 9 - 1).cast<long double>();
      if (other.norm() < best.norm()) best = other;
    }
    return best;
  };
  std::optional<ExactEwald> ewald;
  if (all.is_periodic) ewald.emplace(all);
  Eigen::Matrix4Xd outputs(4, (all.points.cols() + stride - 1) / stride);
  for (Eigen::Index i = 0; i < all.points.cols(); i += stride) {
    Eigen::Matrix<long double, 4, 1> sum = decltype(sum)::Zero();
    if (ewald) sum = ewald->at(all.points.col(i)).head<4>().cast<long double>();
    auto next = kept.lower_bound({i, 0});
    for (Eigen::Index j = 0; j < all.points.cols(); ++j) {
      const bool is_listed = next != kept.end() && next->first == std::pair(i, j);
      const long double factor = (is_listed ? (next++)->second : 1) - (ewald ? 1 : 0);
      if (factor == 0) continue;
      Vector d = all.points.col(i).cast<long double>() - all.points.col(j).cast<long double>();
      if (ewald) d = nearest(d);
      const long double r = d.norm();
      if (r == 0) continue;
      sum[0] += factor * all.charges(j) / r;
      sum.tail<3>() -= factor * all.charges(j) / (r * r * r) * d;
    }
    outputs.col(i / stride) = sum.cast<double>() / (4 * std::numbers::pi);
  }
  return outputs;
}

/// The larger of the relative errors of the values and of the gradients.
template <class Result>
double error_of_outputs(const Result& result, const Eigen::Matrix4Xd& exact,
                        Eigen::Index stride = 1) {
  Eigen::Matrix4Xd errors = exact;
  for (Eigen::Index k = 0; k < exact.cols(); ++k) {
    errors(0, k) -= result.value[k * stride];
    errors.col(k).tail<3>() -= result.gradient.col(k * stride).template cast<double>();
  }
  return std::max(errors.row(0).norm() / exact.row(0).norm(),
                  errors.bottomRows<3>().norm() / exact.bottomRows<3>().norm());
}

}  // namespace support
