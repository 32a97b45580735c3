// Ewald's sum of 1/r with Gaussian screening, in long double, and cells of ions to try it on.
#pragma once

#include <Eigen/LU>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <string>
#include <vector>

#include "support/clouds.hpp"

namespace support {

struct Ions {
  Eigen::Matrix3d cell;  ///< a vector a column
  Eigen::MatrixXd points;
  Eigen::MatrixXd charges;    ///< one row
  Eigen::MatrixXd dipoles{};  ///< three rows, or none
};

/// Its terms are cut at about 1e-15.
class ExactEwald {
  using Real = long double;
  using Vector = Eigen::Matrix<Real, 3, 1>;
  using Matrix = Eigen::Matrix<Real, 3, 3>;
  using Complex = std::complex<Real>;
  static constexpr Real pi = std::numbers::pi_v<Real>;
  static constexpr Real nats = 5.9;

 public:
  explicit ExactEwald(const Ions& ions)
      : ions_(ions),
        cell_(ions.cell.cast<Real>()),
        inverse_(cell_.inverse()),
        volume_(std::abs(cell_.determinant())),
        cutoff_(std::cbrt(volume_)),
        alpha_(nats / cutoff_) {
    const Real band = 2 * nats * alpha_;
    highest_ = (band / (2 * pi) * cell_.colwise().norm()).cast<int>();
    for_each_whole(highest_, [&](const Eigen::Vector3i& m) {
      const Vector k = 2 * pi * inverse_.transpose() * m.cast<Real>();
      const bool is_upper = std::array{m[0], m[1], m[2]} > std::array{0, 0, 0};
      if (is_upper && k.norm() < band) modes_.push_back({m, k, 0});
    });
    for (Eigen::Index j = 0; j < ions.points.cols(); ++j) {
      const Phases phases = phases_of(ions.points.col(j));
      const Vector v = dipole(j);
      for (Mode& mode : modes_) {
        mode.field += product({ions.charges(j), mode.k.dot(v)}, phase(phases, mode.m));
      }
    }
    for (Mode& mode : modes_) {
      const Real square = mode.k.squaredNorm();
      mode.field = std::conj(mode.field) * 8.0L * pi / volume_ *
                   std::exp(-square / (4 * alpha_ * alpha_)) / square;
    }
  }

  /// The value, the gradient and the upper triangle of the Hessian.
  Eigen::Matrix<double, 10, 1> at(const Eigen::Vector3d& x) const {
    Real value = -pi * ions_.charges.cast<Real>().sum() / (volume_ * alpha_ * alpha_);
    Vector gradient = Vector::Zero();
    Matrix hessian = Matrix::Zero();
    const Eigen::Vector3i images = (cutoff_ * inverse_.rowwise().norm().array() + 0.5L).cast<int>();
    std::vector<Vector> shifts;
    for_each_whole(images,
                   [&](const auto& n) { shifts.push_back(cell_ * n.template cast<Real>()); });
    for (Eigen::Index j = 0; j < ions_.points.cols(); ++j) {
      Vector nearest = x.cast<Real>() - ions_.points.col(j).cast<Real>();
      nearest -= cell_ * (inverse_ * nearest).array().round().matrix();
      for (const Vector& shift : shifts) {
        const Vector d = nearest + shift;
        if (d.squaredNorm() > cutoff_ * cutoff_) continue;
        const std::array<Real, 4> f = screened(d.norm());
        const Real q = ions_.charges(j);
        const Vector v = dipole(j);
        const Real along = v.dot(d);
        value += q * f[0] - along * f[1];
        gradient += (q * f[1] - along * f[2]) * d - f[1] * v;
        hessian +=
            ((q * f[2] - along * f[3]) * d - f[2] * v) * d.transpose() - f[2] * d * v.transpose();
        hessian.diagonal().array() += q * f[1] - along * f[2];
      }
    }
    const Phases phases = phases_of(x);
    for (const Mode& mode : modes_) {
      const Complex wave = product(mode.field, phase(phases, mode.m));
      value += wave.real();
      gradient -= wave.imag() * mode.k;
      hessian -= wave.real() * mode.k * mode.k.transpose();
    }
    Eigen::Matrix<Real, 10, 1> all;
    all << value, gradient, hessian.col(0), hessian(1, 1), hessian(1, 2), hessian(2, 2);
    return all.cast<double>();
  }

 private:
  struct Mode {
    Eigen::Vector3i m;
    Vector k;
    Complex field;
  };
  using Phases = std::array<std::vector<Complex>, 3>;

  template <class Visit>
  static void for_each_whole(const Eigen::Vector3i& most, Visit visit) {
    for (int a = -most[0]; a <= most[0]; ++a) {
      for (int b = -most[1]; b <= most[1]; ++b) {
        for (int c = -most[2]; c <= most[2]; ++c) visit(Eigen::Vector3i(a, b, c));
      }
    }
  }

  static Complex product(Complex a, Complex b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
  }

  Vector dipole(Eigen::Index j) const {
    return ions_.dipoles.size() > 0 ? Vector(ions_.dipoles.col(j).cast<Real>()) : Vector::Zero();
  }

  Phases phases_of(const Eigen::Vector3d& x) const {
    Phases phases;
    for (int a = 0; a < 3; ++a) {
      const Real angle = 2 * pi * inverse_.row(a).dot(x.cast<Real>());
      for (int m = -highest_[a]; m <= highest_[a]; ++m)
        phases[a].push_back(std::polar(1.0L, m * angle));
    }
    return phases;
  }

  Complex phase(const Phases& phases, const Eigen::Vector3i& m) const {
    const Eigen::Vector3i at = m + highest_;
    return product(product(phases[0][at[0]], phases[1][at[1]]), phases[2][at[2]]);
  }

  // (d / r dr)ⁿ of erfc(αr)/r, and at r = 0 of that less 1/r.
  std::array<Real, 4> screened(Real r) const {
    const Real rate = -2 * alpha_ * alpha_;
    Real bell = 2 * alpha_ / std::sqrt(pi) * std::exp(rate * r * r / 2);
    if (r == 0) return {-bell, -bell * rate / 3, 0, 0};
    std::array<Real, 4> f{std::erfc(alpha_ * r) / r};
    for (int n = 1; n < 4; ++n, bell *= rate) f[n] = -((2 * n - 1) * f[n - 1] + bell) / (r * r);
    return f;
  }

  const Ions& ions_;
  Matrix cell_, inverse_;
  Real volume_, cutoff_, alpha_;
  Eigen::Vector3i highest_;
  std::vector<Mode> modes_;
};

/// side³ ions in a skewed cell: a "melt" with a net charge, shaken rock "salt", equal "masses" near
/// a grid, or a "film" or "droplet" of melt.
inline Ions make_ions(const std::string& kind, int side, Random& random) {
  const Eigen::Index count = side * side * side;
  Ions ions{{}, (mixed_signs(random, 3, count).array() + 1) / 2, mixed_signs(random, 1, count)};
  ions.cell << 1, 0.3, -0.2, 0.1, 1.1, 0.4, -0.2, 0.1, 0.9;
  ions.charges.array() += 0.1;
  if (kind == "film") ions.points.row(2) *= 0.4;
  for (Eigen::Index i = 0; i < count; ++i) {
    auto x = ions.points.col(i);
    if (kind == "droplet") {
      x = mixed_signs(random, 3, 1).normalized() * 0.4 * std::cbrt(uniform(random));
    } else if (kind == "salt" || kind == "masses") {
      const Eigen::Vector3i site(i % side, i / side % side, i / side / side);
      x = (site.cast<double>() + 0.04 * x) / side;
      ions.charges(i) = kind == "salt" && site.sum() % 2 != 0 ? -1 : 1;
    }
  }
  if (kind == "masses") ions.cell.setIdentity();
  ions.points = ions.cell * ions.points;
  return ions;
}

}  // namespace support
