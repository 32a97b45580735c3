// A kernel as the Cartesian Taylor family sees it, and its partial derivatives of any degree.
#pragma once

#include <array>
#include <bit>
#include <cstring>
#include <functional>
#include <optional>

#include "fmm/autodiff/truncated_series.hpp"
#include "fmm/core/pair.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Exactly one of the two functions is set. Lengths are in the plan's units.
template <int Dim>
struct TaylorKernel {
  using V = Simd<double>;

  /// radial(r², step, order, c) writes c_0 to c_order in G = f(r² + step · τ) = Σ c_k τ^k.
  std::function<void(V, V, int, V*)> radial;
  /// G(d)
  std::function<Series(const std::array<Series, Dim>&)> general;
  /// The fewest and the most derivatives that a sum takes. Unless the fewest is 0, the kernel is
  /// radial and known to be smooth, and c_0 may be anything.
  int fewest_derivatives = 0;
  int most_derivatives = max_derivatives;
  /// What a near pair costs, over the `pair_cost` of the kernel's traits.
  double relative_pair_cost = 1;
  /// Set if the kernel is (r² + this)^−1/2, whose derivatives and their sizes have closed forms.
  std::optional<double> squared_softening = std::nullopt;
};

/// Computes (step^|γ| ∂^γ G)(d) · factor for all γ up to an order, in the arithmetic of `Lane`.
/// The formula itself always runs in double.
template <class Lane, int Dim>
class KernelDerivatives {
  using V = Simd<Lane>;
  using Wide = Simd<double>;
  static constexpr int parts = lanes<Lane> / lanes<double>;
  using Halves = std::array<Wide, parts>;

 public:
  static void compute(const TaylorKernel<Dim>& kernel, const std::array<V, Dim>& d, V step,
                      double factor, int order, V* out) {
    if (kernel.radial) return radial(kernel, d, step, factor, order, out);
    const auto& factorials = Monomials<Dim>::table().factorials;
    const int size = multi_index_count(Dim, order);
    for (int part = 0; part < parts; ++part) {
      SeriesSpace& space = SeriesSpace::begin(Dim, order);
      std::array<Series, Dim> x;
      for (int axis = 0; axis < Dim; ++axis) {
        x[axis] = Series::variable(space, widen(d[axis])[part], widen(step)[part], axis);
      }
      Wide* terms = space.allocate(order);
      kernel.general(x).copy_to(terms, size);
      for (int i = 0; i < size; ++i) store(terms[i] * factor * factorials[i], part, out[i]);
    }
  }

 private:
  // With n = d/r and μ = step/r, G is a function of σ = n·ω + μ ω²/2 at the point d + step · ω.
  // Let T^k be the derivatives in ω of its k-th derivative in σ. Then
  //   T^k_(γ + e_a) = n_a T^(k+1)_γ + γ_a μ T^(k+1)_(γ − e_a).
  static void radial(const TaylorKernel<Dim>& kernel, std::array<V, Dim> d, V step, double factor,
                     int order, V* out) {
    constexpr int longest = max_taylor_degree<Dim> + 1;
    std::array<V, longest> by_sigma, multiples;
    V inverse;
    if (kernel.squared_softening) {  // here r may be √(r² + ε²) throughout
      inverse =
          inverse_sqrt<exact_steps<Lane>>(dot(d, d) + static_cast<Lane>(*kernel.squared_softening));
      by_sigma[0] = inverse * static_cast<Lane>(factor);
      for (int k = 1; k <= order; ++k)
        by_sigma[k] = by_sigma[k - 1] * (step * inverse * static_cast<Lane>(1 - 2 * k));
    }
    for (int part = 0; part < parts && !kernel.squared_softening; ++part) {
      std::array<Wide, Dim> wide;
      for (int axis = 0; axis < Dim; ++axis) wide[axis] = widen(d[axis])[part];
      const Wide squared = dot(wide, wide);
      const Wide reciprocal = inverse_sqrt<exact_steps<double>>(squared);
      store(reciprocal, part, inverse);
      std::array<Wide, longest> c;
      kernel.radial(squared, squared * reciprocal * widen(step)[part] * 2.0, order, c.data());
      double factorial = 1;
      for (int k = 0; k <= order; factorial *= ++k) {
        store(c[k] * factor * factorial, part, by_sigma[k]);
      }
    }
    for (V& component : d) component *= inverse;
    for (int a = 1; a <= order; ++a) multiples[a] = step * inverse * static_cast<Lane>(a - 1);

    const MonomialStep* steps = Monomials<Dim>::table().steps.data();
    for (int k = order; k >= 0; --k) {
      for (int i = multi_index_count(Dim, order - k) - 1; i > 0; --i) {
        const MonomialStep& s = steps[i];
        out[i] = add_product(d[s.axis] * out[s.once], multiples[s.exponent], out[s.twice]);
      }
      out[0] = by_sigma[k];
    }
  }

  static Halves widen(V x) {
    using Doubles = typename NativeVector<double, lanes<Lane>>::type;
    return std::bit_cast<Halves>(__builtin_convertvector(std::bit_cast<Native<Lane>>(x), Doubles));
  }

  static void store(Wide x, int part, V& to) {
    using Part = typename NativeVector<Lane, lanes<double>>::type;
    const Part narrow = __builtin_convertvector(std::bit_cast<Native<double>>(x), Part);
    std::memcpy(reinterpret_cast<char*>(&to) + part * sizeof(Part), &narrow, sizeof(Part));
  }
};

}  // namespace fmm::inline FMM_ABI::detail
