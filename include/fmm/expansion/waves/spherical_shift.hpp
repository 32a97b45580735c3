// Shifts spherical waves in O(p³): rotate, translate along z for each m, and rotate back.
//
// The translation works on waves that begin like r^n P_n^m / (n + m)!, in the units of
// wave_scaling.hpp. Their derivative along z is wave n − 1 plus c_n+1 times wave n + 1, with
// c_n = κ² (n² − m²) / (4n² − 1). A translation commutes with it, which gives each column of its
// matrix from the last two, and the first column is a Bessel function.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "fmm/core/buffer.hpp"
#include "fmm/expansion/spherical/rotation.hpp"
#include "fmm/expansion/waves/wave_scaling.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Scalar, class Lane>
class SphericalShift {
  using V = Simd<Lane>;
  using Term = WaveTerm<Scalar, Lane>;
  static constexpr int parts = Wavenumber<Scalar>::complex ? 2 : 1;

 public:
  SphericalShift(const WaveProfile<3, Scalar>& profile, int order, bool force_blas)
      : profile_(profile),
        scaling_(order),
        rotation_(order, force_blas),
        side_(2 * order + 2),
        stride_(2 * ((order + 1) | 1)),
        plane_(static_cast<std::size_t>(stride_) * (order + 1)),
        part_(parts == 2 ? (order + 1) * (order + 1) : 0),
        columns_(5 * static_cast<std::size_t>(side_)),
        in_(order + 1),
        out_(order + 1),
        constants_(static_cast<std::size_t>(side_) * (order + 1)) {
    rotated_.reset_to_zero(parts * plane_);
    for (int n = 0; n < side_; ++n) {
      double norm = 1;
      for (int m = 0; m <= std::min(n, order); ++m) {
        constants_[m * side_ + n] = {static_cast<Lane>((n * n - m * m) / (4.0 * n * n - 1)),
                                     static_cast<Lane>(norm), static_cast<Lane>(1 / norm)};
        norm *= std::sqrt((n - m) / (n + m + 1.0));
      }
    }
  }

  void aim(const ShiftGeometry<Lane, 3>& shift) {
    scaling_.aim(shift);
    rotation_.aim(scaling_.direction, scaling_.order);
    step_ = scaling_.far() ? scaling_.unit / scaling_.length : scaling_.child_position();
    profile_.kappa.with_square([&]<class Square>(Square square) {
      if (scaling_.far()) return fill_singular(scaling_.scaled(square));
      scaling_.fill_regular(square, 2 * scaling_.order, column<WaveTerm<Square, Lane>>(radial));
    });
  }

  void apply(V* panel) {
    V* real = parts == 2 ? part_.data() : panel;
    for (int part = 0; part < parts; ++part) {
      for (int n = 0; n <= scaling_.from_order; ++n) {
        for (int i = n * n; parts == 2 && i <= n * (n + 2); ++i) real[i] = panel[2 * i + part];
        rotation_.forward(n, real, scaling_.before[n], degree(part, n));
      }
    }
    profile_.kappa.with_square([&](auto square) { translate(scaling_.scaled(square)); });
    for (int part = 0; part < parts; ++part) {
      for (int n = 0; n <= scaling_.to_order; ++n) {
        rotation_.back(n, degree(part, n), scaling_.after[n], real);
        for (int i = n * n; parts == 2 && i <= n * (n + 2); ++i) panel[2 * i + part] = real[i];
      }
    }
  }

 private:
  struct Constants {
    Lane coupling;  // c_n / κ²
    Lane norm;      // n! / sqrt((n + m)! (n − m)!)
    Lane inverse_norm;
  };

  enum Column : std::uint8_t { radial, first, couplings, current, previous };

  // A `Factor` is real where κ² is.
  template <class Factor>
  Factor* column(Column which) {
    return reinterpret_cast<Factor*>(&columns_[static_cast<std::size_t>(which) * side_]);
  }

  DegreePanel<V> degree(int part, int n) { return {&rotated_[part * plane_ + 2 * n + 1], stride_}; }

  Term read(const V* at) const {
    if constexpr (parts == 2) {
      return {at[0], at[plane_]};
    } else {
      return at[0];
    }
  }

  void write(V* at, const Term& term) const {
    if constexpr (parts == 2) {
      at[0] = term.re;
      at[plane_] = term.im;
    } else {
      at[0] = term;
    }
  }

  // n! (unit/d)^n times the singular function of degree n, scaled to begin like 1/d.
  template <class Factor>
  void fill_singular(const Factor& square) {
    const auto [value, descent] = scaling_.seeds(profile_);
    Term* h = column<Term>(radial);
    h[0] = value;
    h[1] = descent;
    for (int n = 1, last = 2 * scaling_.order; n < last; ++n) {
      const Factor coupling = square * broadcast<Lane>(n * (n + 1) / (4.0 * n * n - 1));
      h[n + 1] = multiply_add(h[n - 1] * coupling, h[n], step_ * static_cast<Lane>(n + 1));
    }
  }

  template <class Factor>
  [[gnu::flatten]] void translate(const Factor square) {
    const Term zero = broadcast<Lane>(Scalar{});
    const int order = scaling_.order;
    Mode<Term>* in = in_.data();
    Mode<Term>* out = out_.data();
    auto* c = column<Factor>(couplings);
    for (int m = 0; m <= scaling_.to_order; ++m) {
      const Constants* constants = &constants_[m * side_];
      // The only terms of m = 0 lie in the place of sines, with zeros beside them.
      V* row = &rotated_[m * stride_];
      const auto norm_before = scaling_.downward() ? &Constants::inverse_norm : &Constants::norm;
      const auto norm_after = scaling_.upward() ? &Constants::inverse_norm : &Constants::norm;
      for (int n = m, last = scaling_.from_order; n <= order; ++n) {
        const V norm(constants[n].*norm_before);
        in[n] = n <= last ? Mode<Term>{read(row + 2 * n) * norm, read(row + 2 * n + 1) * norm}
                          : Mode<Term>{zero, zero};
        out[n] = {zero, zero};
      }
      for (int n = m; n <= 2 * order - m; ++n) c[n] = square * V(constants[n].coupling);
      scaling_.far() ? far_product<Factor>(m) : family_product<Factor>(m);
      for (int n = m, last = scaling_.to_order; n <= last; ++n) {
        const V norm(constants[n].*norm_after);
        write(row + 2 * n, out[n].cosine * norm);
        write(row + 2 * n + 1, out[n].sine * norm);
      }
    }
  }

  // The matrix is symmetric, with B_k,n+1 = B_k+1,n + c_k B_k−1,n − c_n B_k,n−1.
  template <class Factor>
  void far_product(int m) {
    const int order = scaling_.order;
    const V step = step_;
    const Mode<Term>* in = in_.data();
    Mode<Term>* out = out_.data();
    const auto* c = column<Factor>(couplings);
    const Term* last_first = column<Term>(m <= 1 ? radial : first);
    Term* this_first = column<Term>(first);
    Term* now = column<Term>(current);
    Term* next = column<Term>(previous);
    V factor = m == 0 ? V(1) : step * static_cast<Lane>(-2 * m);
    const V growth = m == 0 ? V(0) : step;
    for (int k = m; k <= 2 * order - m; ++k, factor -= growth) {
      now[k] = this_first[k] = last_first[k] * factor;
      next[k] = broadcast<Lane>(Scalar{});
    }
    for (int n = m; n <= order; ++n, std::swap(now, next)) {
      const Mode<Term> own = in[n];
      const Factor minus_c = negate(c[n]);
      const auto advance = [&](int k) {
        next[k] = multiply_add(multiply_add(now[k + 1], now[k - 1], c[k]), next[k], minus_c);
      };
      Mode<Term> sum = out[n];
      sum.add(own, now[n], now[n]);
      for (int k = n + 1; k <= order; ++k) {
        const Term entry = now[k];
        sum.add(in[k], entry, entry);
        out[k].add(own, entry, entry);
        advance(k);
      }
      for (int k = order + 1; k < 2 * order - n; ++k) advance(k);
      out[n] = sum;
    }
  }

  // For parent n ≥ child k, A_n,k+1 = A_n−1,k + c_n+1 A_n+1,k − c_k A_n,k−1, and the entry across
  // the diagonal is A_k,n = c_k+1 ... c_n A_n,k.
  template <class Factor>
  void family_product(int m) {
    const int order = scaling_.order;
    const bool upward = scaling_.upward();
    const Mode<Term>* in = in_.data();
    Mode<Term>* out = out_.data();
    const auto* c = column<Factor>(couplings);
    auto* now = column<Factor>(current);
    auto* next = column<Factor>(previous);
    V power(1);
    for (int n = m; n <= 2 * order - m; ++n) {
      now[n] = column<Factor>(radial)[n] * power;
      next[n] = as_term<Factor>(V(0));
      power *= step_ * (1 / static_cast<Lane>(n + 1 - m));
    }
    for (int k = m; k <= order; ++k, std::swap(now, next)) {
      const Mode<Term> own = in[k];
      Mode<Term> sum = out[k];
      sum.add(own, now[k], now[k]);
      auto product = as_term<Factor>(V(1));
      for (int n = k + 1; n <= order; ++n) {
        product = product * c[n];
        const Factor across = now[n] * product;
        const Factor to_lower = upward ? across : now[n];
        const Factor to_higher = upward ? now[n] : across;
        sum.add(in[n], to_lower, to_lower);
        out[n].add(own, to_higher, to_higher);
      }
      out[k] = sum;
      const Factor minus_c = negate(c[k]);
      for (int n = k + 1; n < 2 * order - k; ++n) {
        next[n] = multiply_add(multiply_add(now[n - 1], now[n + 1], c[n + 1]), next[n], minus_c);
      }
    }
  }

  V step_ = V(0);
  const WaveProfile<3, Scalar>& profile_;
  WaveScaling<Lane, 3> scaling_;
  Rotation<Lane> rotation_;
  int side_;
  int stride_;
  std::size_t plane_;
  Buffer<V> rotated_;  // the real parts of all terms, then any imaginary parts
  Buffer<V> part_;
  Buffer<Term> columns_;
  Buffer<Mode<Term>> in_, out_;
  std::vector<Constants> constants_;
};

}  // namespace fmm::inline FMM_ABI::detail
