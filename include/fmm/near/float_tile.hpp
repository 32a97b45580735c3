// Points of a double evaluator, rounded to float about the centre of some targets.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>

#include "fmm/core/points.hpp"
#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Rounds one block of numbers, less `origin`.
inline void round_block(const double* from, double origin, float* to) {
  for (int i = 0; i < block_size<double>; i += lanes<double>) {
    const auto narrow =
        __builtin_convertvector(std::bit_cast<Native<double>>(load(from + i) - origin),
                                NativeVector<float, lanes<double>>::type);
    std::memcpy(to + i, &narrow, sizeof(narrow));
  }
}

/// Adds `weight` times one block of floats.
inline void add_block(const float* from, double weight, double* to) {
  for (int i = 0; i < block_size<double>; i += lanes<double>) {
    add_product(load(to + i), load_as<double>(from + i), Simd<double>(weight))
        .store_unaligned(to + i);
  }
}

/// Rounds the points of block b into row(c): their `Dim` coordinates from `centre`, their squared
/// widths if they have more `Axes`, and then their `Strengths`.
template <int Axes, int Strengths, std::size_t Dim, class Row>
inline void round_points(PointArrays<double> points, const double* strengths, std::size_t b,
                         const std::array<double, Dim>& centre, Row row) {
  constexpr std::size_t block = block_size<double>;
  unroll<Dim>(
      [&](auto c) { round_block(points.coordinates + (b * Dim + c) * block, centre[c], row(c)); });
  if constexpr (Axes > Dim) round_block(points.squared_widths + b * block, 0, row(Dim));
  unroll<Strengths>(
      [&](auto c) { round_block(strengths + (b * Strengths + c) * block, 0, row(Axes + c)); });
}

/// Some blocks of sources, which stay in the first cache. A row holds one number of each source.
template <int Axes, int Strengths, int Reactions>
struct FloatTile {
  static constexpr std::size_t block = block_size<double>;
  // An odd number of cache lines spreads the rows over the cache.
  static constexpr std::size_t capacity = 2 * (22000 / 64 / (Axes + Strengths + Reactions) | 1);
  using Row = std::array<float, capacity * block>;

  alignas(64) std::array<Row, Axes + Strengths> sources;
  alignas(64) std::array<Row, Reactions> reactions;
  std::array<Index, capacity> blocks;
  std::size_t size = 0;

  std::size_t points() const { return round_up(size * block, lanes<float>); }

  /// Point j among all sources.
  std::size_t place_of(std::size_t j) const { return blocks[j / block] * block + j % block; }

  template <std::size_t Dim>
  [[gnu::flatten]] void fill(PointArrays<double> from, const double* strengths,
                             const std::array<double, Dim> centre, float outside) {
    for (std::size_t k = 0, count = size; k < count; ++k) {
      round_points<Axes, Strengths>(from, strengths, blocks[k], centre,
                                    [&](int c) { return &sources[c][k * block]; });
    }
    for (std::size_t j = size * block; j < points(); ++j) remove(j, outside);
    for (Row& row : reactions) std::fill_n(row.data(), points(), 0.0F);
  }

  /// Takes the strength of a source, and moves it to a place `outside` the targets.
  void remove(std::size_t j, float outside) {
    for (int c = 0; c < Axes + Strengths; ++c) sources[c][j] = c == 0 ? outside : 0;
  }

  [[gnu::flatten]] void add_reactions(double weight, double* outputs) const {
    for (std::size_t k = 0, count = size; k < count; ++k) {
      double* to = outputs + blocks[k] * (Reactions * block);
      unroll<Reactions>(
          [&](auto c) { add_block(&reactions[c][k * block], weight, to + c * block); });
    }
  }
};

}  // namespace fmm::inline FMM_ABI::detail
