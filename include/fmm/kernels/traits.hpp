// What the engine knows of a kernel: its formula, and how it maps to an expansion family.
#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <array>

#include "fmm/core/multi_index.hpp"
#include "fmm/core/request.hpp"
#include "fmm/core/widths.hpp"
#include "fmm/expansion/family.hpp"
#include "fmm/near/pair_offset.hpp"
#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI {

/// Binds a kernel to its formula and its expansion family. A specialisation derives from
/// `ScalarTraits<Family>`, which documents the members, and adds at least:
///
///   KernelTraits(const Kernel& kernel, int length_exponent);   // may refuse bad parameters
///   template <int K, int Steps> auto pair_terms(const Offset& d) const;
///
/// `pair_terms` returns the kernel's derivatives up to degree K at d = target − source, as a
/// `Derivatives` array, and zeros at d = 0 if the kernel is singular. `Steps` goes to the
/// functions of fast_math.hpp.
template <class Kernel, int Dim, class Real>
struct KernelTraits {
  static constexpr bool is_missing = true;
};

namespace detail {

/// All partial derivatives up to degree K, numbered as in multi_index.hpp.
template <class T, int Dim, int K>
using Derivatives = std::array<T, multi_index_count(Dim, K)>;

/// The defaults of `KernelTraits`: those of an even, singular kernel with scalar strengths.
template <ExpansionFamily Family>
struct ScalarTraits {
  using Expansion = Family;
  using Real = typename Family::Real;  ///< all arithmetic is in this type
  using V = Simd<Real>;
  static constexpr int dim = Family::dim;
  using Offset = std::array<V, dim>;

  /// Values are complex, and `pair_terms` gives `Complex<V>`.
  static constexpr bool complex = false;
  /// Components of a charge, a dipole (0 if there are none) and a value.
  static constexpr int charge_size = 1;
  static constexpr int dipole_size = dim;
  static constexpr int value_size = 1;
  static constexpr bool provides(Output output) { return output <= Output::hessian; }

  /// G(−d) = parity · G(d), which lets a near pair be computed once. 0 if neither sign holds.
  static constexpr int parity = 1;
  /// Unless this is `none`, the kernel is a `VariableWidth`, and the d of `pair_terms` ends with
  /// the pair's squared width.
  static constexpr WidthRole width_role = WidthRole::none;
  /// Pairs at distance zero are skipped.
  static constexpr bool singular() { return true; }

  /// The kernel decays so fast that a result which underflows is 0, and no error.
  static constexpr bool may_vanish = Family::decays;

  /// Lengths reach the traits in units of 2^length_exponent. Otherwise that exponent is 0.
  static constexpr bool rescales = false;
  /// Results are multiplied by factor() · unit^length_power(), and by 1/unit for each derivative.
  static constexpr double factor() { return 1; }
  static constexpr double length_power() { return 0; }

  /// `pair_terms` depends on `Steps`.
  static constexpr bool uses_estimates = false;
  /// With these parameters it may be asked for fewer than all steps.
  static constexpr bool suits_estimates() { return true; }
  /// `pair_terms` and `interact` of these traits in double also take vectors of floats, for
  /// distances from 2⁻²² to 2¹⁸.
  static constexpr bool takes_float = false;
  /// The traits have `terms_of_rows<K>(d, terms)`, which is `pair_terms` for an array of offsets,
  /// and faster than one at a time.
  static constexpr bool takes_rows = false;
  /// A radial kernel that takes float may also give `value_and_slope<Steps>(d)`: G and −G′/r, with
  /// the weight of a gradient.
  static constexpr bool has_slope = false;
  /// A grid may take the smooth part of the kernel, and leave `ShortRangeTerms` to the pairs.
  static constexpr bool has_short_range = false;
  /// `pair_terms` leaves this constant factor out.
  template <int K, int Steps>
  static constexpr double pair_weight = 1;
  /// Vector instructions for one near pair. If some parameters have a cheaper formula, the traits
  /// may also have `simpler()`, which returns optional traits for the near field alone.
  static constexpr double pair_cost = 40;

  static constexpr Tuning tuning(double /*tolerance*/) { return {0.5, 64}; }
  /// May refuse any plan by throwing, even one that sums directly.
  static void check_plan(const ExpansionSettings& /*settings*/) {}
  /// May refuse the plan by throwing.
  static Family expansion(const ExpansionSettings& settings) { return Family(settings); }

  /// Adds one source's share to `outputs`, given the terms of d, or with `Reversed` those of −d.
  template <Request R, int Parity, bool Reversed, class Terms, class Lanes>
  static void interact(const Terms& terms, const Lanes* strengths, Lanes* outputs) {
    constexpr int in = R.complex_strengths ? 2 : 1;
    constexpr int out = std::is_same_v<typename Terms::value_type, Lanes> ? 1 : 2;
    unroll<multi_index_count(dim, R.output_derivatives())>([&](auto i) {
      constexpr int sign = !Reversed ? 1 : multi_index_degree(dim, i) % 2 == 0 ? Parity : -Parity;
      if constexpr (R.charges) accumulate<sign, in>(terms[i], strengths, outputs + out * i);
      if constexpr (R.dipoles) {  // a dipole differentiates with respect to the source
        unroll<dim>([&](auto axis) {
          constexpr int term = differentiated<dim>(decltype(i)::value, axis);
          accumulate<(Reversed ? sign : -sign), in>(
              terms[term], strengths + in * (axis + (R.charges ? 1 : 0)), outputs + out * i);
        });
      }
    });
  }

  static constexpr int channels = 1;
  /// The last channel's strengths hold Σ_a offset_a · (strengths of channel a), for the offset from
  /// the centre of the expansion at hand. Shifts keep that true.
  static constexpr bool moment_channel = false;
  /// Derivatives of the channels that a plain value takes.
  static constexpr int base_derivatives = 0;
  static constexpr ChannelUse channel_use(Request r) {
    return {r.charges, r.dipoles, r.output_derivatives()};
  }

  /// Writes each channel's strengths in turn, for sources at `offset` from a centre.
  template <Request R>
  static void to_channels(const V* strengths, const Offset& /*offset*/, V* weights) {
    for (int i = 0; i < strength_size<ScalarTraits>(R); ++i) weights[i] = strengths[i];
  }

  /// Writes the outputs of targets at `offset` from a centre, from each channel's derivatives in
  /// turn. Those of a complex family are two reals each.
  template <Request R, bool ComplexValues>
  static void from_channels(const V* fields, const Offset& /*offset*/, V* outputs) {
    constexpr int step = Family::complex && !ComplexValues ? 2 : 1;
    constexpr int count = multi_index_count(dim, R.output_derivatives()) * (ComplexValues ? 2 : 1);
    for (int i = 0; i < count; ++i) outputs[i] = fields[step * i];
  }

 private:
  template <int Sign, int Parts, class Lanes>
  static void accumulate(const Lanes& term, const Lanes* strength, Lanes* output) {
    output[0] = add_product<Sign>(output[0], term, strength[0]);
  }

  template <int Sign, int Parts, class Lanes>
  static void accumulate(const Complex<Lanes>& term, const Lanes* strength, Lanes* output) {
    output[0] = add_product<Sign>(output[0], term.re, strength[0]);
    output[1] = add_product<Sign>(output[1], term.im, strength[0]);
    if constexpr (Parts == 2) {
      output[0] = add_product<-Sign>(output[0], term.im, strength[1]);
      output[1] = add_product<Sign>(output[1], term.re, strength[1]);
    }
  }
};

}  // namespace detail
}  // namespace fmm::inline FMM_ABI

#include "fmm/core/restore_macros.hpp"
