// Selection by rank and partition about it, a block of keys at a time.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>

#include "fmm/core/buffer.hpp"
#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The key of some rank, and how many keys equal to it rank lower.
template <class Real>
struct Cut {
  Real key;
  std::size_t ties_below;
};

/// Whole blocks of keys, `stride` numbers apart.
template <class Real>
struct Keys {
  const Real* data;
  std::size_t stride;
  std::size_t blocks;

  const Real* block(std::size_t b) const { return data + b * stride; }
  std::size_t size() const { return blocks * block_size<Real>; }

  /// The i-th of a sample that is spread over all keys, however many are drawn.
  Real drawn(std::uint32_t i) const {
    const std::size_t at = std::uint64_t{(i + 1) * 2654435769U} * size() >> 32;
    return block(at / block_size<Real>)[at % block_size<Real>];
  }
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

/// Quickselect. It overwrites `keys`, and reads them up to the end of their last block.
template <class Real>
Cut<Real> quickselect(Real* keys, std::size_t count, std::size_t rank) {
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
    Real* end = keys;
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
    count = static_cast<std::size_t>(end - keys);
  }
}

/// From this many keys on, passes over them leave the cache, and a sample costs less than one.
inline constexpr std::size_t many_keys = std::size_t{1} << 15;

/// Two keys that all but surely lie on either side of `rank`, with a tenth of all keys between.
template <class Real>
std::array<Real, 2> sampled_bracket(const Keys<Real>& keys, std::size_t rank) {
  constexpr std::size_t samples = 1024;
  constexpr std::size_t margin = 48;  // three standard deviations
  std::array<Real, samples> sample;
  for (std::uint32_t i = 0; i < samples; ++i) sample[i] = keys.drawn(i);
  const auto middle =
      sample.begin() + std::clamp(rank * samples / keys.size(), margin, samples - margin - 1);
  std::nth_element(sample.begin(), middle - margin, sample.end());
  std::nth_element(middle - margin + 1, middle + margin, sample.end());
  return {middle[-static_cast<std::ptrdiff_t>(margin)], middle[margin]};
}

template <class Real>
std::size_t count_below(const Keys<Real>& keys, Real key) {
  using V = Simd<Real>;
  std::size_t below = 0;
  for (std::size_t b = 0; b < keys.blocks; ++b) {
    unroll<block_size<Real> / V::size>([&](auto v) {
      below += std::popcount(bits_of<Real>(load(keys.block(b) + v * V::size) < V(key)));
    });
  }
  return below;
}

/// Copies the keys from `low` to `high`, which are few. Returns how many keys lie below, and how
/// many between.
template <class Real>
std::array<std::size_t, 2> copy_between(const Keys<Real>& keys, Real low, Real high, Real* copies) {
  constexpr std::size_t block = block_size<Real>;
  std::size_t below = 0, count = 0;
  for (std::size_t first = 0; first < keys.blocks; first += 64 / block) {
    std::uint64_t lower = 0, not_higher = 0;
    for (std::size_t b = 0; b < std::min(64 / block, keys.blocks - first); ++b) {
      lower |= std::uint64_t{bits_below<false>(keys.block(first + b), low)} << b * block;
      not_higher |= std::uint64_t{bits_below<true>(keys.block(first + b), high)} << b * block;
    }
    below += std::popcount(lower);
    for (std::uint64_t bits = not_higher & ~lower; bits != 0; bits &= bits - 1) {
      const auto i = static_cast<std::size_t>(std::countr_zero(bits));
      copies[count++] = keys.block(first + i / block)[i % block];
    }
  }
  return {below, count};
}

/// Looks for a key with exactly `rank` keys below it, by interpolating their count between `low`
/// and `high`. That moves nothing and hardly branches, and it ends within a few passes unless the
/// keys are tied or very uneven.
template <class Real>
std::optional<Cut<Real>> interpolate_rank(const Keys<Real>& keys, std::size_t rank, double low,
                                          double high) {
  const std::size_t count = keys.size();
  std::array<double, 2> bound{low, high};
  std::array<double, 2> excess{-static_cast<double>(rank), static_cast<double>(count - rank)};
  const int passes = count > 2048 ? 9 : 12;
  for (int pass = 0; pass < passes; ++pass) {
    const auto key =
        static_cast<Real>(bound[0] + (bound[1] - bound[0]) * excess[0] / (excess[0] - excess[1]));
    const std::size_t below = count_below(keys, key);
    if (below == rank) return Cut<Real>{key, 0};
    const int side = below > rank ? 1 : 0;
    bound[side] = key;
    excess[side] = static_cast<double>(static_cast<std::ptrdiff_t>(below - rank));
    if (pass > 0) excess[1 - side] *= 0.7;  // lest the far bound hold every step back
  }
  return std::nullopt;
}

/// The cut at `rank`, for any keys. It selects among copies of those that may be it.
template <class Real>
Cut<Real> select_rank(const Keys<Real>& keys, std::size_t rank, Buffer<Real>& scratch) {
  constexpr std::size_t block = block_size<Real>;
  constexpr Real infinity = std::numeric_limits<Real>::infinity();
  Real* const copies = scratch.reset(keys.size() + block);
  if (keys.size() >= many_keys) {
    const auto [low, high] = sampled_bracket(keys, rank);
    const auto [below, count] = copy_between(keys, low, high, copies);
    if (rank >= below && rank < below + count) {
      std::fill_n(copies + count, block, infinity);
      const auto cut =
          interpolate_rank<Real>({copies, block, ceil_div(count, block)}, rank - below, low, high);
      return cut ? *cut : quickselect(copies, count, rank - below);
    }
  }
  for (std::size_t b = 0; b < keys.blocks; ++b)
    std::copy_n(keys.block(b), block, copies + b * block);
  return quickselect(copies, keys.size(), rank);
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

/// Calls exchange(i, j) for pairs of keys on the wrong sides of the block `middle`, until those
/// that go below the cut come first. No key is read after it has been named.
template <class Real, class Exchange>
void partition_at(const Keys<Real>& keys, std::size_t middle, Cut<Real> cut, Exchange exchange) {
  constexpr std::size_t block = block_size<Real>;
  // One side, read 64 keys at a time, so that the loop over its strays seldom ends.
  struct Side {
    std::size_t next, end;
    unsigned flip;
    std::size_t first = 0;
    std::uint64_t strays = 0;
  };
  const auto refill = [&](Side& side) {
    while (side.strays == 0 && side.next < side.end) {
      side.first = side.next * block;
      for (std::size_t bit = 0; bit < 64 && side.next < side.end; bit += block, ++side.next) {
        side.strays |= std::uint64_t{bits_before(keys.block(side.next), cut) ^ side.flip} << bit;
      }
    }
    return side.strays != 0;
  };
  Side left{0, middle, (1U << block) - 1};
  Side right{middle, keys.blocks, 0};
  while (refill(left) && refill(right)) {
    for (int pairs = std::min(std::popcount(left.strays), std::popcount(right.strays)); pairs > 0;
         --pairs) {
      exchange(left.first + std::countr_zero(left.strays),
               right.first + std::countr_zero(right.strays));
      left.strays &= left.strays - 1;
      right.strays &= right.strays - 1;
    }
  }
}

}  // namespace fmm::inline FMM_ABI::detail
