// Selection by rank and partition about it, a block of keys at a time.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "fmm/core/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The key of some rank, and how many keys equal to it rank lower.
template <class Real>
struct Cut {
  Real key;
  std::size_t ties_below;
};

/// A key near the wanted rank, from a sample. The positions depend on `count` alone.
template <class Real>
Real sampled_pivot(const Real* keys, std::size_t count, std::size_t rank) {
  auto state = static_cast<std::uint32_t>(count) * 2654435761U;
  const auto draw = [&] {
    state = state * 1664525U + 1013904223U;
    return keys[(std::uint64_t{state} * count) >> 32];
  };
  if (count < 4096) {
    const std::array<Real, 3> few{draw(), draw(), draw()};
    const Real low = std::min(few[0], few[1]);
    const Real high = std::max(few[0], few[1]);
    const std::array<Real, 3> sorted{std::min(low, few[2]), std::max(low, std::min(high, few[2])),
                                     std::max(high, few[2])};
    return sorted[(5 * rank > count ? 1 : 0) + (5 * rank > 4 * count ? 1 : 0)];
  }
  std::array<Real, 47> sample;
  for (Real& key : sample) key = draw();
  // Aim a little towards the middle, so that the rank falls in the smaller part.
  const auto position = sample.begin() + 2 + rank * (sample.size() - 4) / count;
  std::nth_element(sample.begin(), position, sample.end());
  return *position;
}

/// Quickselect. `count` is a whole number of blocks, and `scratch` has room for as many keys.
template <class Real>
Cut<Real> select_rank(const Real* keys, std::size_t count, std::size_t rank, Real* scratch) {
  constexpr std::size_t block = block_size<Real>;
  while (true) {
    const Real pivot = sampled_pivot(keys, count, rank);
    const auto present = [count](std::size_t i) { return (1U << std::min(+block, count - i)) - 1; };
    std::size_t below = 0;
    std::size_t not_above = 0;
    for (std::size_t i = 0; i < count; i += block) {
      below += std::popcount(bits_below<false>(keys + i, pivot) & present(i));
      not_above += std::popcount(bits_below<true>(keys + i, pivot) & present(i));
    }
    if (below <= rank && rank <= not_above) return {pivot, rank - below};
    Real* end = scratch;
    if (rank < below) {
      for (std::size_t i = 0; i < count; i += block) {
        end = compress<block>(keys + i, bits_below<false>(keys + i, pivot) & present(i), end);
      }
    } else {
      for (std::size_t i = 0; i < count; i += block) {
        end = compress<block>(keys + i, ~bits_below<true>(keys + i, pivot) & present(i), end);
      }
      rank -= not_above;
    }
    keys = scratch;
    count = static_cast<std::size_t>(end - scratch);
  }
}

/// Looks for a key with exactly `rank` keys below it, by interpolating their count between `low`
/// and `high`. That moves nothing and hardly branches, and it ends within a few passes unless the
/// keys are tied or very uneven.
template <class Real>
std::optional<Cut<Real>> interpolate_rank(const Real* keys, std::size_t count, std::size_t rank,
                                          double low, double high) {
  std::array<double, 2> bound{low, high};
  std::array<double, 2> excess{-static_cast<double>(rank), static_cast<double>(count - rank)};
  const int passes = count > 2048 ? 9 : 12;
  for (int pass = 0; pass < passes; ++pass) {
    const auto key =
        static_cast<Real>(bound[0] + (bound[1] - bound[0]) * excess[0] / (excess[0] - excess[1]));
    std::size_t below = 0;
    for (std::size_t i = 0; i < count; i += block_size<Real>) {
      below += std::popcount(bits_below<false>(keys + i, key));
    }
    if (below == rank) return Cut<Real>{key, 0};
    const int side = below > rank ? 1 : 0;
    bound[side] = key;
    excess[side] = static_cast<double>(static_cast<std::ptrdiff_t>(below - rank));
    if (pass > 0) excess[1 - side] *= 0.7;  // lest the far bound hold every step back
  }
  return std::nullopt;
}

/// The bits of those keys of a block that go below the cut. It uses up the cut's ties in order.
template <class Real>
unsigned bits_before(const Real* block, Cut<Real>& cut) {
  unsigned bits = bits_below<false>(block, cut.key);
  if (cut.ties_below > 0) {
    unsigned ties = bits_below<true>(block, cut.key) & ~bits;
    for (; ties != 0 && cut.ties_below > 0; ties &= ties - 1, --cut.ties_below) {
      bits |= ties & (~ties + 1);
    }
  }
  return bits;
}

}  // namespace fmm::inline FMM_ABI::detail
