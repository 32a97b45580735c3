// Shifts cylindrical waves by Graf's addition theorem: turn so that the shift runs along x,
// multiply the cosines and the sines each by a Toeplitz-plus-Hankel matrix, and turn back.
//
// In the units of wave_scaling.hpp, let u_n = (κ/2)^2n. With + for cosines and − for sines,
//   multipole n → local k:   u_min(n, k) h_|n − k| ± h_n+k,   h_j = 2 (κ/2)^j K_j(κd);
//   parent n ↔ child k:      a_n−k ± u_k a_n+k,               a_j = (2/κ)^j I_j(κd), for any sign
//   of j.
// Degree 0 of a multipole that is read, and of a local that is written, counts half.
#pragma once

#include "fmm/core/buffer.hpp"
#include "fmm/expansion/waves/wave_scaling.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Scalar, class Lane>
class CylindricalShift {
  using V = Simd<Lane>;
  using Term = WaveTerm<Scalar, Lane>;

 public:
  CylindricalShift(const WaveProfile<2, Scalar>& profile, int order, bool /*force_blas*/)
      : profile_(profile),
        scaling_(order),
        turns_(order + 1),
        powers_(order + 1),
        waves_(3 * order + 2),
        in_(order + 1),
        out_(order + 1) {}

  void aim(const ShiftGeometry<Lane, 2>& shift) {
    scaling_.aim(shift);
    fill_powers<Complex<V>>({V(1), V(0)}, {scaling_.direction[0], scaling_.direction[1]},
                            scaling_.order, turns_.data());
    profile_.kappa.with_square([&]<class Square>(Square square) {
      using Factor = WaveTerm<Square, Lane>;
      const Factor quarter = scaling_.scaled(square / 4.0);
      fill_powers(as_term<Factor>(V(1)), quarter, scaling_.order, powers<Factor>());
      scaling_.far() ? fill_singular(quarter) : fill_regular(square);
    });
  }

  void apply(V* panel) {
    auto* terms = reinterpret_cast<Term*>(panel);
    const Term zero = broadcast<Lane>(Scalar{});
    Mode<Term>* in = in_.data();
    Mode<Term>* out = out_.data();
    in[0] = {terms[0] * broadcast<Lane>(scaling_.downward() ? 1 : 0.5), zero};
    for (int n = 1; n <= scaling_.from_order; ++n) {
      in[n] = turned({terms[2 * n - 1], terms[2 * n]}, conj(turns_[n]) * scaling_.before[n]);
    }
    std::fill(in + scaling_.from_order + 1, in + scaling_.order + 1, Mode<Term>{zero, zero});
    profile_.kappa.with_square([&]<class Square>(Square) {
      using Factor = WaveTerm<Square, Lane>;
      scaling_.far() ? far_product<Factor>() : family_product<Factor>();
    });
    terms[0] = out[0].cosine * broadcast<Lane>(scaling_.upward() ? 1 : 0.5);
    for (int n = 1; n <= scaling_.to_order; ++n) {
      const Mode<Term> mode = turned(out[n], turns_[n] * scaling_.after[n]);
      terms[2 * n - 1] = mode.cosine;
      terms[2 * n] = mode.sine;
    }
  }

 private:
  static Mode<Term> turned(const Mode<Term>& mode, const Complex<V>& turn) {
    return {multiply_add(mode.cosine * turn.re, mode.sine, negate(turn.im)),
            multiply_add(mode.sine * turn.re, mode.cosine, turn.im)};
  }

  // A `Factor` is real where κ² is.
  template <class Factor>
  Factor* powers() {
    return reinterpret_cast<Factor*>(powers_.data());
  }

  template <class Factor>
  Factor* regular() {
    return reinterpret_cast<Factor*>(waves_.data()) + scaling_.order;
  }

  template <class Factor>
  void fill_singular(const Factor& quarter) {
    const auto [value, descent] = scaling_.seeds(profile_);
    const V step = scaling_.unit / scaling_.length;
    Term* h = waves_.data();
    h[0] = value + value;
    h[1] = descent;
    for (int j = 1, last = 2 * scaling_.order; j < last; ++j) {
      h[j + 1] = multiply_add(h[j - 1] * quarter, h[j], step * static_cast<Lane>(j));
    }
  }

  template <class Square>
  void fill_regular(Square square) {
    using Factor = WaveTerm<Square, Lane>;
    Factor* a = regular<Factor>();
    const int last = scaling_.from_order + scaling_.to_order;
    scaling_.fill_regular(square, last, a);
    const V position = scaling_.child_position();
    V power(1);
    for (int j = 1; j <= last; ++j) {
      power *= position * (1 / static_cast<Lane>(j));
      a[j] = a[j] * power;
      if (j <= scaling_.order) a[-j] = a[j] * powers<Factor>()[j];
    }
  }

  // The matrix is symmetric, so each entry is formed once and used twice.
  template <class Factor>
  [[gnu::flatten]] void far_product() {
    const int order = scaling_.order;
    const Term* h = waves_.data();
    const Mode<Term>* in = in_.data();
    Mode<Term>* out = out_.data();
    for (int n = order; n >= 0; --n) {
      const Factor u = powers<Factor>()[n];
      const auto entries = [&](int k) {
        return Mode<Term>{multiply_add(h[k + n], h[k - n], u),
                          multiply_add(negate(h[k + n]), h[k - n], u)};
      };
      const Mode<Term> own = in[n];
      Mode<Term> sum{own.cosine * entries(n).cosine, own.sine * entries(n).sine};
      for (int k = n + 1; k <= order; ++k) {
        const Mode<Term> entry = entries(k);
        sum.add(in[k], entry.cosine, entry.sine);
        out[k].add(own, entry.cosine, entry.sine);
      }
      out[n] = sum;
    }
  }

  template <class Factor>
  [[gnu::flatten]] void family_product() {
    const Term zero = broadcast<Lane>(Scalar{});
    const Factor* a = regular<Factor>();
    const Factor* u = powers<Factor>();
    const Mode<Term>* in = in_.data();
    const auto sum_row = [&](int i, auto upward) {
      Mode<Term> sum{zero, zero};
      for (int j = 0, last = scaling_.from_order; j <= last; ++j) {
        const Factor toeplitz = a[upward ? i - j : j - i];
        const Factor power = u[upward ? j : i];
        sum.add(in[j], multiply_add(toeplitz, a[i + j], power),
                multiply_add(toeplitz, a[i + j], negate(power)));
      }
      return sum;
    };
    for (int i = 0; i <= scaling_.to_order; ++i) {
      out_[i] = scaling_.upward() ? sum_row(i, std::true_type{}) : sum_row(i, std::false_type{});
    }
  }

  const WaveProfile<2, Scalar>& profile_;
  WaveScaling<Lane, 2> scaling_;
  Buffer<Complex<V>> turns_;
  Buffer<Term> powers_, waves_;
  Buffer<Mode<Term>> in_, out_;
};

}  // namespace fmm::inline FMM_ABI::detail
