// The window that spreads points on the periodic mesh: a prolate function, `width` nodes wide.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "fmm/mesh/ewald/prolate.hpp"
#include "fmm/mesh/window.hpp"

namespace fmm::inline FMM_ABI::detail::ewald {

inline constexpr int most_mesh_width = 16;

/// The mesh is as coarse as puts the edge of the split's band at so many radians a node.
inline double edge_angle(int width) { return std::min(2.8, 2.95 - 0.018 * width); }

class MeshWindow {
 public:
  FMM_COMPACT explicit MeshWindow(int width)
      : width_(width), terms_(width / 2 + 2), band_(4.4 + 2.2 / width) {
    const Prolate psi(band_ * width / 2);
    spectrum_ = psi.series();
    area_ = static_cast<double>(psi.half_area()) * width;
    const auto weight = [&](int node, long double t) {
      const long double x = (2 * node + 1 - width - t) / width;
      return spectrum_(2 * x * x - 1);
    };
    for (int node = 0; 2 * node < width; ++node) {
      // The weights add up to a constant, or else a large smooth potential would leave ripples.
      Chebyshev piece(2 * terms_, [&](long double t) {
        long double sum = 0;
        for (int other = 0; other < width; ++other) sum += weight(other, t);
        return weight(node, t) * psi.half_area() * width / sum;
      });
      for (std::vector<double>& powers : powers_) {
        std::vector<double> own = piece.powers(0);
        own.resize(2 * terms_);
        powers.insert(powers.end(), own.begin(), own.end());
        piece = piece.derivative(2);
      }
    }
    for (int a = 0; a < 3; ++a) rounded_[a].assign(powers_[a].begin(), powers_[a].end());
  }

  static const MeshWindow& of_width(int width) {
    return shared_table<MeshWindow, most_mesh_width + 1>(width);
  }

  /// Its Fourier transform at so many radians a node.
  double spectrum(double angle) const {
    return area_ * static_cast<double>(spectrum_(2 * angle * angle / (band_ * band_) - 1));
  }

  /// The weights of points that lie at t, from −1 to 1 across their cells. Those of node j are a
  /// polynomial, and its mirror image gives those of node width − 1 − j.
  template <class Real>
  void evaluate(Simd<Real> t, int derivatives, Window<Real>& window) const {
    using V = Simd<Real>;
    const V squared = t * t;
    for (int a = 0; a <= derivatives; ++a) {
      const Real* powers = std::get<const Real*>(std::pair{powers_[a].data(), rounded_[a].data()});
      for (int node = 0; 2 * node < width_; ++node, powers += 2 * terms_) {
        V even(Real{0});
        V odd(Real{0});
        for (int n = terms_ - 1; n >= 0; --n) {
          even = add_product(V(powers[2 * n]), even, squared);
          odd = add_product(V(powers[2 * n + 1]), odd, squared);
        }
        const V mirrored = add_product<-1>(even, odd, t);
        window.weights[a][width_ - 1 - node] = a == 1 ? negate(mirrored) : mirrored;
        window.weights[a][node] = add_product(even, odd, t);
      }
    }
  }

 private:
  int width_;
  int terms_;  // even ones, and as many odd
  // Where its spectrum ends, in radians a node. A wider band lowers the aliases of all waves, but
  // raises those of the waves above 2π less the band, of which the split leaves little.
  double band_;
  double area_ = 0;
  Chebyshev spectrum_;
  std::array<std::vector<double>, 3> powers_;  // by derivative, then node
  std::array<std::vector<float>, 3> rounded_;
};

}  // namespace fmm::inline FMM_ABI::detail::ewald
