// The displacements of elasticity as textbooks give them. Their gradients come from dual numbers,
// and their stresses from Hooke's law.
#pragma once

#include <array>
#include <cmath>
#include <numbers>

#include "support/subject.hpp"

namespace support {

/// A number, and its derivative along one axis.
struct Dual {
  long double value = 0;
  long double slope = 0;

  friend Dual operator+(Dual a, Dual b) { return {a.value + b.value, a.slope + b.slope}; }
  friend Dual operator-(Dual a, Dual b) { return {a.value - b.value, a.slope - b.slope}; }
  friend Dual operator*(long double a, Dual b) { return {a * b.value, a * b.slope}; }
  friend Dual operator*(Dual a, Dual b) {
    return {a.value * b.value, a.value * b.slope + a.slope * b.value};
  }
};

/// One source with real strengths, at the offset `d`. Its dipole is a torque, or a density above a
/// normal.
template <int Dim, bool Torques>
class KelvinSource {
 public:
  KelvinSource(long double nu, const Offset& d, const Exact* force, const Exact* dipole)
      : nu_(nu),
        d_(d),
        square_(d[0] * d[0] + d[1] * d[1] + d[2] * d[2]),
        harmonic_(Dim == 2 ? -std::log(square_) / 2 : 1 / std::sqrt(square_)),
        has_dipole_(dipole != nullptr) {
    for (int i = 0; i < Dim; ++i) {
      if (force != nullptr) f_[i] = force[i].real();
      if (has_dipole_) g_[i] = dipole[Torques && Dim == 2 ? 0 : i].real();
      if (has_dipole_ && !Torques) n_[i] = dipole[Dim + i].real();
    }
  }

  std::array<Dual, Dim> displacement(int axis) const {
    std::array<Dual, Dim> d, u;
    Dual df, dg, dn;
    for (int i = 0; i < Dim; ++i) {
      d[i] = {d_[i], i == axis ? 1.0L : 0.0L};
      df = df + f_[i] * d[i];
      dg = dg + g_[i] * d[i];
      dn = dn + n_[i] * d[i];
    }
    const long double growth = d_[axis] / square_;  // of log r
    const long double power = Dim == 2 ? 1 / square_ : harmonic_ / square_;
    const Dual harmonic{harmonic_, Dim == 2 ? -growth : -growth * harmonic_};
    const Dual falloff{power, -Dim * growth * power};
    const Dual inverse_square{1 / square_, -2 * growth / square_};
    const long double unit = 1 / (4 * area * (1 - nu_));
    for (int i = 0; i < Dim; ++i) {
      u[i] = unit * ((3 - 4 * nu_) * f_[i] * harmonic + d[i] * df * falloff);
      if (!has_dipole_) continue;
      if constexpr (Torques) {
        const int a = (i + 1) % Dim;
        const int b = (i + 2) % Dim;
        const Dual turned =
            Dim == 2 ? (i == 0 ? -g_[0] : g_[0]) * d[a] : g_[a] * d[b] - g_[b] * d[a];
        u[i] = u[i] + 1 / (2 * area) * turned * falloff;
      } else {
        const Dual shear = g_[i] * dn + n_[i] * dg - dot(g_, n_) * d[i];
        u[i] = u[i] -
               2 * unit * ((1 - 2 * nu_) * shear + Dim * d[i] * dg * dn * inverse_square) * falloff;
      }
    }
    return u;
  }

  /// That of Stokes flow.
  long double pressure() const {
    const long double layer =
        Torques ? 0 : 2 * (dot(g_, n_) - Dim * dot(d_, g_) * dot(d_, n_) / square_);
    return (dot(d_, f_) + layer) * (Dim == 2 ? 1 : harmonic_) / (area * square_);
  }

 private:
  static constexpr long double area = 2 * (Dim - 1) * std::numbers::pi_v<long double>;

  static long double dot(const Offset& a, const Offset& b) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  }

  long double nu_;
  Offset d_;
  long double square_;
  long double harmonic_;
  bool has_dipole_;
  Offset f_{}, g_{}, n_{};
};

template <int Dim, bool Torques>
Formula kelvin_formula(long double nu) {
  return
      [nu](const Offset& d, const Exact* force, const Exact* dipole, Output output, Exact* rows) {
        const KelvinSource<Dim, Torques> source(nu, d, force, dipole);
        std::array<std::array<Dual, Dim>, Dim> u;  // by the axis of the slope
        for (int k = 0; k < (output == Output::value ? 1 : Dim); ++k) u[k] = source.displacement(k);
        for (int i = 0; i < Dim && output != Output::stress; ++i) *rows++ = u[0][i].value;
        if (output == Output::value) return;
        long double divergence = 0;
        for (int i = 0; i < Dim; ++i) divergence += u[i][i].slope;
        const long double pressure =
            nu == 0.5L ? source.pressure() : -2 * nu / (1 - 2 * nu) * divergence;
        for (int k = 0; k < Dim; ++k) {
          for (int i = 0; i < Dim; ++i) {
            *rows++ = output == Output::gradient
                          ? u[k][i].slope
                          : u[k][i].slope + u[i][k].slope - (i == k ? pressure : 0);
          }
        }
      };
}

}  // namespace support
