// What is left of a radial kernel when a grid takes its smooth part: the pairs within a cutoff.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "fmm/kernels/traits/radial.hpp"
#include "fmm/near/near_sum.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The smooth part L of a kernel within the cutoff, in the plan's units.
struct SmoothPart {
  double squared_cutoff = 0;
  /// Entry k is (d/(r dr))^k L, in powers of 2 r² / cutoff² − 1.
  std::array<std::vector<double>, max_derivatives + 1> powers;
  double precision = 0;  ///< the relative error that a term of the whole kernel may have
};

/// Traits for the near field alone: G − L within the cutoff, and 0 beyond. The kernel is finite at
/// 0.
template <class Traits, int KernelSteps>
struct ShortRangeTerms : ScalarTraits<typename Traits::Expansion> {
  using V = Simd<double>;
  static constexpr int dim = Traits::dim;
  static constexpr bool takes_rows = true;

  Traits kernel;
  const SmoothPart* smooth;

  template <int K, int Steps>
  Derivatives<V, dim, K> pair_terms(const std::array<V, dim>& d) const {
    std::array<Derivatives<V, dim, K>, 1> terms;
    terms_of_rows<K>(std::array<std::array<V, dim>, 1>{d}, terms);
    return terms[0];
  }

  /// The rows share the loops over the powers, whose lengths vary.
  template <int K, std::size_t Rows>
  void terms_of_rows(const std::array<std::array<V, dim>, Rows>& d,
                     std::array<Derivatives<V, dim, K>, Rows>& terms) const {
    const V per_square(2 / smooth->squared_cutoff);
    std::array<V, Rows> x;
    unroll<Rows>([&](auto i) { x[i] = add_product(V(-1), dot(d[i], d[i]), per_square); });
    std::array<std::array<V, Rows>, max_derivatives + 1> f{};
    unroll<K + 1>([&](auto k) {
      const std::vector<double>& powers = smooth->powers[k];
      for (std::size_t n = powers.size(); n-- > 0;) {
        unroll<Rows>([&](auto i) { f[k][i] = add_product(V(powers[n]), f[k][i], x[i]); });
      }
    });
    unroll<Rows>([&](auto i) {
      const auto whole = kernel.template pair_terms<K, KernelSteps>(d[i]);
      const auto part =
          radial_derivatives<K, V>({f[0][i], f[1][i], f[1][i], f[2][i], f[2][i], f[3][i]}, d[i]);
      unroll<multi_index_count(dim, K)>(
          [&](auto c) { terms[i][c] = xsimd::select(x[i] < V(1), whole[c] - part[c], V(0)); });
    });
  }
};

/// As `RequestTable::add_short_range`. Without `AllLoops` it compiles only the most general.
template <class Traits, Request R, bool SeveralColumns, bool AllLoops>
void sum_short_range(const Traits& traits, const SmoothPart& smooth, bool mutual,
                     const NearData<double>& data, BlockRange targets,
                     std::span<const BlockRange> runs) {
  static constexpr Request each = [] {
    Request request = R;
    request.column_pair = false;
    return request;
  }();
  const auto add = [&]<int Steps>(std::integral_constant<int, Steps>) {
    using Terms = ShortRangeTerms<Traits, Steps>;
    constexpr int exact = exact_steps<double>;
    constexpr bool always_several = R.column_pair || (SeveralColumns && !AllLoops);
    auto loop = near_function<Terms, each, always_several, exact>(exact, mutual);
    if constexpr (SeveralColumns) {
      if (data.columns > 1) loop = near_function<Terms, each, true, exact>(exact, mutual);
    }
    loop({{}, traits, &smooth}, data, targets, runs);
  };
  // Where estimates pass through float, the fewer steps would need a guard against tiny distances.
  constexpr int usual =
      AllLoops && estimates_cover_double ? steps_for<double>(1e-8) : exact_steps<double>;
  if (steps_for<double>(smooth.precision) <= usual) {
    add(std::integral_constant<int, usual>{});
  } else {
    add(std::integral_constant<int, exact_steps<double>>{});
  }
}

}  // namespace fmm::inline FMM_ABI::detail
