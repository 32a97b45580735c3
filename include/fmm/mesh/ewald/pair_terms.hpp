// The short-range terms of a batch of pairs: distances, then radial functions, then sums.
//
// With f the short-range part and d = x − y, the radial functions are D_n = (d / r dr)ⁿ f. Then
// ∇f = D₁ d and ∇∇f = D₁ I + D₂ d dᵀ. Every right-hand side and output shares them.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>

#include "fmm/mesh/ewald/operands.hpp"
#include "fmm/mesh/ewald/split.hpp"
#include "fmm/simd/exponential.hpp"

namespace fmm::inline FMM_ABI::detail::ewald {

/// Vectors of pairs in a batch, and how many of them the radial functions take at a time. With 64
/// the arrays would lie a page apart, and loads would wait for unrelated stores.
inline constexpr int batch_size = 60;
inline constexpr int batch_step = vector_registers > 16 ? 6 : 4;

/// The value, gradient and Hessian, and then Σ q D₁ d dᵀ for the virial.
inline constexpr int first_virial_sum = multi_index_count(3, 2);
template <class Real>
using PairSums = std::array<Simd<Real>, first_virial_sum + 6>;

/// The radial functions, for lengths that have been multiplied by `scale`.
template <class Real>
class RadialTerms {
  using V = Simd<Real>;

 public:
  std::array<V, batch_size> squared;  ///< the input: r²
  std::array<std::array<V, batch_size>, 4> terms;

  FMM_COMPACT RadialTerms(const Split& split, const Request& request, bool exact)
      : scale_(std::ldexp(1.0, -std::ilogb(split.cutoff()))),
        first_(request.skips_value || !request.charges ? 1 : 0),
        last_(request.derivatives()),
        steps_(exact ? exact_steps<double>
                     : steps_for<double>(std::exp(-split.bandwidth()) / (4 * last_ + 2))) {
    const double cutoff = split.cutoff() * scale_;
    const double width = split.kernel().width * scale_;
    squared_cutoff_ = static_cast<Real>(cutoff * cutoff);
    softening_ = static_cast<Real>(split.kernel().softening() > 0 ? width * width : 0);
    core_ = split.kernel().shape == SplitKernel::Shape::spline ? width : 0;
    if (split.kernel().is_gaussian()) {
      rate_ = static_cast<Real>(-1 / (width * width));
      return;
    }
    double factor = -1 / cutoff;
    for (int n = 0; n <= last_; ++n, factor /= cutoff * cutoff) {
      const std::vector<double>& powers = split.long_range(n);
      degrees_[n] = static_cast<int>(powers.size()) - 1;
      for (int j = 0; j <= degrees_[n]; ++j) powers_[n][j] = static_cast<Real>(factor * powers[j]);
    }
  }

  /// A power of two, near the inverse of the cutoff.
  double scale() const { return scale_; }
  /// The factor that undoes it in a sum, for a derivative as multi_index.hpp numbers them.
  double unit(int c) const {
    return (rate_ != 0 ? 1 : scale_) * (c > 0 ? scale_ : 1) * (c > 3 ? scale_ : 1);
  }
  /// What `squared` must hold besides r².
  Real softening() const { return softening_; }
  /// A value of `squared` whose terms are zero.
  static V outside() { return V(Real{8}); }

  /// Fills the first `count` terms. At distance zero, 1/r counts as zero.
  FMM_INTERLEAVED void evaluate(int count) {
    for (int j = count; j % batch_step != 0; ++j) squared[j] = outside();
    if (rate_ != 0) return evaluate_gaussian(count);
    if constexpr (sizeof(Real) == 4) {
      find_roots<(estimate_bits > 10 ? 1 : 2)>(count);
    } else if (steps_ > 2 || !(steps_ == 2 ? find_roots<2>(count) : find_roots<1>(count))) {
      find_roots<exact_steps<double>>(count);
    }
    const V cutoff(squared_cutoff_);
    const V stretch(2 / squared_cutoff_);
    for (int j = 0; j < count; j += batch_step) {
      std::array<V, batch_step> t, inverse, power;
      FMM_UNROLLED
      for (int i = 0; i < batch_step; ++i) {
        t[i] = add_product(V(Real{-1}), squared[j + i], stretch);
        power[i] = terms[0][j + i];
        inverse[i] = power[i] * power[i];
      }
      for (int n = first_; n <= last_; ++n) {
        if (n > 0) {
          FMM_UNROLLED
          for (int i = 0; i < batch_step; ++i) power[i] *= inverse[i];
        }
        const Real* powers = powers_[n].data();
        std::array<V, batch_step> sums;
        FMM_UNROLLED
        for (int i = 0; i < batch_step; ++i) sums[i] = V(powers[degrees_[n]]);
        for (int k = degrees_[n] - 1; k >= 0; --k) {
          FMM_UNROLLED
          for (int i = 0; i < batch_step; ++i) sums[i] = add_product(V(powers[k]), sums[i], t[i]);
        }
        FMM_UNROLLED
        for (int i = 0; i < batch_step; ++i) {
          terms[n][j + i] = xsimd::select(
              squared[j + i] < cutoff, add_product(sums[i], power[i], V(factors[n])), V(Real{0}));
        }
      }
    }
    for (int j = 0; j < count && core_ > 0; ++j) {
      if (xsimd::any(squared[j] < V(static_cast<Real>(core_ * core_)))) mend_core(j);
    }
  }

 private:
  static constexpr std::array<Real, 4> factors{1, -1, 3, -15};  // of 1/r^(2n + 1) in D_n

  // Makes terms[0] 1/r. Returns false if an estimate has passed through float, and out of its
  // range.
  template <int Steps>
  bool find_roots(int count) {
    V largest(Real{0});
    for (int j = 0; j < round_up(count, batch_step); ++j) {
      terms[0][j] = inverse_sqrt<Steps>(squared[j]);
      if constexpr (sizeof(Real) == 8 && !estimates_cover_double && Steps < exact_steps<Real>) {
        largest += xsimd::abs(terms[0][j]);
      }
    }
    return xsimd::all(largest < V(Real{0x1p60}));
  }

  [[gnu::noinline]] void evaluate_gaussian(int count) {
    const V to_bits(rate_ * std::numbers::log2e_v<Real> / 2);
    for (int j = 0; j < count; ++j) {
      const V term = power_of_two<std::numeric_limits<Real>::digits>(squared[j] * to_bits);
      terms[0][j] = xsimd::select(squared[j] < V(squared_cutoff_), term, V(Real{0}));
      for (int n = 1; n <= last_; ++n) terms[n][j] = terms[n - 1][j] * rate_;
    }
  }

  // Few pairs lie within the spline's width.
  FMM_COMPACT void mend_core(int j) {
    for (int lane = 0; lane < lanes<Real>; ++lane) {
      const double r2 = reinterpret_cast<const Real*>(&squared[j])[lane];
      if (r2 >= core_ * core_) continue;
      double unit = first_ > 0 ? core_ * core_ * core_ : core_;
      for (int n = first_; n <= last_; ++n, unit *= core_ * core_) {
        double sum = 0;
        for (int k = degrees_[n]; k >= 0; --k) {
          sum = sum * (2 * r2 / squared_cutoff_ - 1) + powers_[n][k];
        }
        reinterpret_cast<Real*>(&terms[n][j])[lane] =
            static_cast<Real>(sum + spline_derivative(n, std::sqrt(r2) / core_) / unit);
      }
    }
  }

  double scale_;
  int first_;
  int last_;
  int steps_;  // of Newton, in double
  Real squared_cutoff_;
  Real softening_;
  double core_;    // the width of a spline
  Real rate_ = 0;  // −1/h² of a Gaussian
  std::array<int, 4> degrees_{};
  std::array<std::array<Real, 40>, 4> powers_{};  // of minus the long-range part
};

/// What one loop over a batch adds: some derivatives of charges or of dipoles, or the virial too.
enum class Sum : std::uint8_t { charges, dipoles, virial };

/// `pairs` has offset(j), and strength(j, component). If the value is skipped, its sum is garbage.
template <Sum Kind, int Derivatives, class Real, class Pairs>
void add_terms(const Pairs& given, const RadialTerms<Real>& radial, int count, PairSums<Real>& to) {
  using V = Simd<Real>;
  constexpr int outputs = multi_index_count(3, Derivatives);
  constexpr int virials = Kind == Sum::virial ? 6 : 0;
  constexpr std::array<int, 6> rows{0, 0, 0, 1, 1, 2};
  constexpr std::array<int, 6> columns{0, 1, 2, 1, 2, 2};
  const Pairs pairs = given;
  std::array<V, outputs + virials> sums;
  FMM_UNROLLED
  for (int c = 0; c < outputs + virials; ++c) sums[c] = V(Real{0});
  for (int j = 0; j < count; ++j) {
    const std::array<V, 3> d = pairs.offset(j);
    // A dipole is a charge −v · d on the next radial functions, plus the derivatives of that
    // charge.
    constexpr int next = Kind == Sum::dipoles ? 1 : 0;
    std::array<V, 3> v{};
    V q = pairs.strength(j, 0);
    if constexpr (Kind == Sum::dipoles) {
      v = {negate(q), negate(pairs.strength(j, 1)), negate(pairs.strength(j, 2))};
      q = dot(v, d);
    }
    sums[0] = add_product(sums[0], q, radial.terms[next][j]);
    if constexpr (Derivatives > 0) {
      const V slope = q * radial.terms[next + 1][j];
      FMM_UNROLLED
      for (int a = 0; a < 3; ++a) {
        sums[1 + a] = add_product(sums[1 + a], slope, d[a]);
        if (next > 0) sums[1 + a] = add_product(sums[1 + a], v[a], radial.terms[1][j]);
      }
      if constexpr (Derivatives > 1 || virials > 0) {
        const V bend = virials > 0 ? slope : q * radial.terms[next + 2][j];
        FMM_UNROLLED
        for (int c = 0; c < 6; ++c) {
          const int a = rows[c];
          const int b = columns[c];
          sums[4 + c] = add_product(sums[4 + c], bend * d[a], d[b]);
          if (virials == 0 && a == b) sums[4 + c] += slope;
          if (next > 0) sums[4 + c] += (v[a] * d[b] + v[b] * d[a]) * radial.terms[2][j];
        }
      }
    }
  }
  FMM_UNROLLED
  for (int c = 0; c < outputs + virials; ++c) {
    to[c < outputs ? c : c - outputs + first_virial_sum] += sums[c];
  }
}

/// Adds the terms of one right-hand side. take(component, count) points `pairs` at its strengths.
template <class Real, class Pairs, class Take>
void add_batch(const Operands& operands, const Pairs& pairs, const RadialTerms<Real>& radial,
               int count, PairSums<Real>& sums, Take take) {
  static constexpr std::array<std::array<decltype(&add_terms<Sum::charges, 0, Real, Pairs>), 3>, 2>
      loops{{{add_terms<Sum::charges, 0, Real, Pairs>, add_terms<Sum::charges, 1, Real, Pairs>,
              add_terms<Sum::charges, 2, Real, Pairs>},
             {add_terms<Sum::dipoles, 0, Real, Pairs>, add_terms<Sum::dipoles, 1, Real, Pairs>,
              add_terms<Sum::dipoles, 2, Real, Pairs>}}};
  for (int dipoles = 0; dipoles < 2; ++dipoles) {
    if (!(dipoles > 0 ? operands.request.dipoles : operands.request.charges)) continue;
    take(dipoles * operands.first_dipole(), dipoles > 0 ? 3 : 1);
    (operands.virials != nullptr
         ? add_terms<Sum::virial, 1, Real, Pairs>
         : loops[dipoles][operands.request.output_derivatives()])(pairs, radial, count, sums);
  }
}

}  // namespace fmm::inline FMM_ABI::detail::ewald
