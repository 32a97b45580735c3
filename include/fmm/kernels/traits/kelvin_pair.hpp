// What one force, stresslet or rotlet adds to one target, in an elastic solid or a Stokes flow.
//
// With n = d/r, F = r^(1 − Dim) and b = 1 − 2ν, the displacements are a constant times
//   force f:      (1 + 2b) H f + r F (n·f) n
//   stresslet S:  F (b tr S n − 2b S n − Dim (n·S n) n)
//   rotlet t:     F (1 + b) t × n
#pragma once

#include <array>
#include <type_traits>

#include "fmm/core/request.hpp"
#include "fmm/kernels/traits/radial.hpp"
#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Entry (i, j) of the matrix of v ↦ t × v. In the plane t is one number, and points along z.
template <int Dim, class Lanes>
inline Lanes cross_matrix(const Lanes* t, int i, int j) {
  if (i == j) return Lanes(0);
  const Lanes entry = t[Dim == 2 ? 0 : 3 - i - j];
  return (i + 1) % 3 == j ? negate(entry) : entry;
}

template <int Dim, class Lanes>
inline Lanes symmetric_trace(const Lanes* triangle) {
  Lanes sum = triangle[0];
  unroll<Dim - 1>([&](auto i) {
    constexpr int at = symmetric_entry<Dim>(decltype(i)::value + 1, decltype(i)::value + 1);
    sum += triangle[at];
  });
  return sum;
}

/// Unless `Compressible`, b is 0.
template <int Dim, bool Compressible, class Lanes>
struct KelvinPair {
  using Vector = std::array<Lanes, Dim>;
  struct Zero {};

  Vector n;
  Lanes harmonic;  ///< (1 + 2b) H
  Lanes inverse;   ///< 1/r
  [[no_unique_address]] std::conditional_t<Compressible, Lanes, Zero> b;

  /// With `Sign` = −1, for the offset −d.
  template <Request R, int Sign>
  void add(const Lanes* strengths, Lanes* outputs) const {
    constexpr bool stresslets = R.dipoles && !R.torques;
    const Lanes* dipole = strengths + (R.charges ? Dim : 0);
    Lanes radial(0);  // the displacement along n
    if constexpr (R.charges) radial = add_force<R.output, Sign>(strengths, outputs);
    if constexpr (stresslets) {
      radial = add_product<Sign>(radial, add_stresslet<R.output, Sign>(dipole, outputs), falloff());
    }
    if constexpr (R.torques) add_rotlet<R.output, Sign>(dipole, outputs);
    if constexpr (R.charges || stresslets) add_multiple<1>(radial, n, outputs);
  }

 private:
  Lanes falloff() const { return Dim == 3 ? inverse * inverse : inverse; }

  // Returns the displacement along n, for the caller to add.
  template <Output O, int Sign>
  Lanes add_force(const Lanes* force, Lanes* outputs) const {
    Vector f;
    unroll<Dim>([&](auto i) { f[i] = force[i]; });
    const Lanes along = dot(n, f);
    add_multiple<1>(harmonic, f, outputs);
    const Lanes slope = Sign > 0 ? falloff() : negate(falloff());
    const Lanes diagonal = along * slope;
    Lanes* further = outputs + Dim;
    if constexpr (O == Output::pressure) {
      further[0] = add_product(further[0], along, slope + slope);
    } else if constexpr (O == Output::gradient) {
      Vector left = scaled(f, slope);
      Vector right = left;
      add_multiple<-1>(diagonal * Lanes(Dim), n, right.data());
      if constexpr (Compressible) left = scaled(left, b + b + Lanes(1));
      add_outer<O, -1>(left, n, further);
      add_outer<O, 1>(n, right, further);
      add_diagonal<O>(diagonal, further);
    } else if constexpr (O == Output::stress) {
      Vector right = scaled(n, diagonal * Lanes(Dim));
      if constexpr (Compressible) {
        add_multiple<1>((b + b) * slope, f, right.data());
        add_diagonal<O>((b + b) * diagonal, further);
      }
      add_outer<O, -1>(n, right, further);
    }
    return Dim == 3 ? along * inverse : along;
  }

  // Returns the displacement along n, over F.
  template <Output O, int Sign>
  Lanes add_stresslet(const Lanes* tensor, Lanes* outputs) const {
    Vector product;
    unroll<Dim>([&](auto i) {
      Vector row;
      unroll<Dim>([&](auto j) {
        constexpr int at = symmetric_entry<Dim>(decltype(i)::value, j);
        row[j] = tensor[at];
      });
      product[i] = dot(row, n);
    });
    const Lanes along = dot(n, product) * Lanes(Dim);
    const Lanes trace = symmetric_trace<Dim>(tensor);
    Lanes radial = negate(along);
    if constexpr (Compressible) {
      radial = add_product(radial, b, trace);
      add_multiple<-Sign>((b + b) * falloff(), product, outputs);
    }
    const Lanes slope = falloff() * inverse;
    Lanes* further = outputs + Dim;
    if constexpr (O == Output::pressure) {
      further[0] = add_product(further[0], trace - along, slope + slope);
    } else if constexpr (O != Output::value) {
      Vector right = scaled(n, add_product<-1>(along + along, radial, Lanes(Dim)) * slope);
      add_multiple<-1>(slope * Lanes(2 * Dim), product, right.data());
      add_outer<O, 1>(n, right, further);
      Lanes diagonal = O == Output::gradient ? radial : trace * Lanes(-2);
      if constexpr (Compressible) {
        const Lanes weight = (b + b) * slope;
        add_outer<O, 1>(scaled(product, weight * Lanes(Dim)), n, further);
        for_each_entry<O>([&](auto at, auto i, auto k) {
          constexpr int entry = symmetric_entry<Dim>(i, k);
          further[at] = add_product<-1>(
              further[at], O == Output::gradient ? weight : weight + weight, tensor[entry]);
        });
        if constexpr (O == Output::stress)
          diagonal = add_product(diagonal, b + b, trace + trace - along);
      }
      add_diagonal<O>(diagonal * slope, further);
    }
    return radial;
  }

  // A rotlet has no pressure, and its field does not depend on ν.
  template <Output O, int Sign>
  void add_rotlet(const Lanes* t, Lanes* outputs) const {
    Vector turned;
    if constexpr (Dim == 2) {
      turned = {negate(t[0] * n[1]), t[0] * n[0]};
    } else {
      unroll<Dim>([&](auto i) {
        turned[i] =
            add_product<-1>(t[(i + 1) % 3] * n[(i + 2) % 3], t[(i + 2) % 3], n[(i + 1) % 3]);
      });
    }
    Lanes size = falloff();
    if constexpr (Compressible) size = add_product(size, size, b);
    add_multiple<Sign>(size, turned, outputs);
    if constexpr (O == Output::gradient || O == Output::stress) {
      const Lanes slope = size * inverse;
      Lanes* further = outputs + Dim;
      add_outer<O, -1>(scaled(turned, slope * Lanes(Dim)), n, further);
      for_each_entry<O>([&](auto at, auto i, auto k) {
        if constexpr (O == Output::gradient && i != k)
          further[at] = add_product(further[at], slope, cross_matrix<Dim>(t, i, k));
      });
    }
  }

  template <int Sign>
  static void add_multiple(Lanes factor, const Vector& x, Lanes* to) {
    unroll<Dim>([&](auto i) { to[i] = add_product<Sign>(to[i], factor, x[i]); });
  }

  // Calls visit(place, row, column) for the stored entries of a gradient or a stress.
  template <Output O, class Visit>
  static void for_each_entry(Visit visit) {
    unroll<Dim * Dim>([&](auto at) {
      constexpr int i = at % Dim;
      constexpr int k = at / Dim;
      constexpr int place = O == Output::gradient ? i + Dim * k : symmetric_entry<Dim>(i, k);
      if constexpr (O == Output::gradient || i <= k) {
        visit(std::integral_constant<int, place>{}, std::integral_constant<int, i>{},
              std::integral_constant<int, k>{});
      }
    });
  }

  // Adds x yᵀ to a gradient, or x yᵀ + y xᵀ to a stress.
  template <Output O, int Sign>
  static void add_outer(const Vector& x, const Vector& y, Lanes* to) {
    for_each_entry<O>([&](auto at, auto i, auto k) {
      to[at] = add_product<Sign>(to[at], x[i], y[k]);
      if constexpr (O == Output::stress) to[at] = add_product<Sign>(to[at], x[k], y[i]);
    });
  }

  template <Output O>
  static void add_diagonal(Lanes diagonal, Lanes* to) {
    for_each_entry<O>([&](auto at, auto i, auto k) {
      if constexpr (i == k) to[at] += diagonal;
    });
  }
};

}  // namespace fmm::inline FMM_ABI::detail
