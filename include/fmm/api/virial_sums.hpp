// The sums over the charges that make a virial ∂E/∂ε, from outputs at the sources.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "fmm/core/collective.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Long double has the range for a product of any two charges.
using VirialTensor = Eigen::Matrix<long double, 3, 3>;

/// The charges of one right-hand side on this process, and their values. The sums run over all
/// processes.
template <class Charges>
class VirialSums {
 public:
  /// The first two must outlive the sums.
  template <class Values>
  VirialSums(const Collective& ranks, const Charges& charges, const Values& values)
      : ranks_(ranks), charges_(charges) {
    std::array<double, 1> largest{std::numeric_limits<double>::min()};
    for (Eigen::Index i = 0; i < size(); ++i)
      largest[0] = std::max<double>(largest[0], std::abs(charges(i)));
    ranks.take_largest(largest);
    per_unit_ = std::ldexp(1.0, -std::ilogb(largest[0]));
    const auto sums = add_up<2>([&](Eigen::Index i, auto& sum) {
      sum[0] += charge(i) * values(i) / 2;
      sum[1] += std::abs(charge(i) * values(i)) / 2;
    });
    energy_ = sums[0];
    scale_ = sums[1];
  }

  struct FromForces {
    VirialTensor virial;
    double error;  ///< as far as it shows, over ½ Σ |q u|
  };

  /// In free space it is Σ q (x − c) ⊗ ∇u, about any c. The errors of the gradients count times
  /// the size of the cloud. They show in the torque, and in the trace, which must be −E.
  template <class Gradients>
  FromForces from_forces(const Eigen::Matrix3Xd& points, const Gradients& gradients) const {
    const auto force = [&](Eigen::Index i) -> Eigen::Vector3d {
      return charge(i) * gradients.col(i).template cast<double>();
    };
    const auto moments = add_up<4>([&](Eigen::Index i, auto& sum) {
      const double weight = force(i).template lpNorm<1>();
      sum.template head<3>() += weight * points.col(i);
      sum[3] += weight;
    });
    Eigen::Vector3d centre = moments.template head<3>();
    if (moments[3] > 0) centre /= moments[3];
    const auto entries = add_up<9>([&](Eigen::Index i, auto& sum) {
      Eigen::Map<Eigen::Matrix3d>(sum.data()) += (points.col(i) - centre) * force(i).transpose();
    });
    const Eigen::Map<const Eigen::Matrix3d> all(entries.data());
    const double missing = -energy_ - all.trace();
    const Eigen::Vector4d shown(missing, all(0, 1) - all(1, 0), all(0, 2) - all(2, 0),
                                all(1, 2) - all(2, 1));
    Eigen::Matrix3d virial = (all + all.transpose()) / 2;
    virial.diagonal().array() += missing / 3;
    return {in_callers_units(virial), shown.isZero(0) ? 0 : (shown / scale_).norm()};
  }

  /// From the Hessians of `VirialKernel`, 9 × N.
  template <class Hessians>
  VirialTensor from_hessians(const Hessians& hessians) const {
    const auto entries =
        add_up<9>([&](Eigen::Index i, auto& sum) { sum += charge(i) * hessians.col(i); });
    const Eigen::Map<const Eigen::Matrix3d> all(entries.data());
    return in_callers_units(all.trace() / 2 * Eigen::Matrix3d::Identity() - all);
  }

  /// The share of the tolerance that `results`, one a column, need for Σ q_i result_i to keep it,
  /// whatever the signs of their errors. That is Cauchy and Schwarz's bound.
  template <class Results>
  double share_for(const Results& results) const {
    if (scale_ == 0) return 1;
    const auto squares = add_up<2>([&](Eigen::Index i, auto& sum) {
      sum[0] += charge(i) * charge(i);
      sum[1] += (results.col(i).template cast<double>() / scale_).squaredNorm();
    });
    return std::min(1.0, 1 / std::sqrt(squares[0] * squares[1]));
  }

 private:
  Eigen::Index size() const { return charges_.size(); }
  double charge(Eigen::Index i) const { return per_unit_ * charges_(i); }

  // Short runs are added by themselves, so that a long sum keeps its digits.
  template <int Count, class Add>
  Eigen::Matrix<double, Count, 1> add_up(Add add) const {
    using Sum = Eigen::Matrix<double, Count, 1>;
    constexpr Eigen::Index run = 256;
    Eigen::Matrix<long double, Count, 1> total = decltype(total)::Zero();
    for (Eigen::Index first = 0; first < size(); first += run) {
      Sum part = Sum::Zero();
      for (Eigen::Index i = first; i < std::min(first + run, size()); ++i) add(i, part);
      total += part.template cast<long double>();
    }
    Sum all = total.template cast<double>();
    ranks_.add_up({all.data(), Count});
    return all;
  }

  VirialTensor in_callers_units(const Eigen::Matrix3d& virial) const {
    return virial.cast<long double>() / per_unit_;
  }

  const Collective& ranks_;
  const Charges& charges_;
  double per_unit_;  // makes the largest charge about 1
  double energy_;
  double scale_;  // ½ Σ |q u|, which the tolerance is relative to
};

}  // namespace fmm::inline FMM_ABI::detail
