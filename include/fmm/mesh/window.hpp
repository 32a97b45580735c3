// The weights that tie a vector of points to the nodes of a grid, along one axis.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstring>

#include "fmm/core/points.hpp"
#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

/// The most nodes that one point touches on an axis.
inline constexpr int max_window_width = 24;

/// Adjacent nodes that are read or written at once. Windows in float are never wider than eight.
template <class Real>
inline constexpr int row_size = std::min(lanes<Real>, 8);

template <class Real>
using Row = typename NativeVector<Real, row_size<Real>>::type;

template <class Real>
inline Row<Real> load_row(const Real* from) {
  Row<Real> row;
  std::memcpy(&row, from, sizeof(row));
  return row;
}

template <class Real>
inline void store_row(Real* to, Row<Real> row) {
  std::memcpy(to, &row, sizeof(row));
}

/// One right-hand side of several, in the blocked layout of `PointSet`.
struct Column {
  int index;
  int count;

  /// Where point `i` has the first of its `components` numbers for this column.
  std::size_t offset(std::size_t i, std::size_t components) const {
    return blocked_offset<double>(i, components * count) + index * components * block_size<double>;
  }
};

/// A point in cell c has weights at the nodes from c on. Each grid fills them in its own way.
template <class Real>
struct Window {
  static constexpr int points = lanes<Real>;

  /// By derivative and node, with a point in each lane.
  std::array<std::array<Simd<Real>, max_window_width + 2>, 3> weights{};
  std::array<double, points> cells{};

  /// Rearranges the weights for `along`, and pads them with zeros to whole vectors.
  void transpose_weights(int width, int derivatives) {
    for (int a = 0; a <= derivatives; ++a) {
      for (int first = 0; first < width; first += points) {
        std::array<Simd<Real>, points> square;
        FMM_UNROLLED
        for (int i = 0; i < points; ++i) {
          square[i] = first + i < width ? weights[a][first + i] : Simd<Real>(Real{0});
        }
        transpose(square);
        FMM_UNROLLED
        for (int i = 0; i < points; ++i) weights[a][first + i] = square[i];
      }
    }
  }

  int cell(int point) const { return static_cast<int>(cells[point]); }

  /// A derivative of the weight of one point, at this node from its cell.
  Real at(int derivative, int node, int point) const {
    return reinterpret_cast<const Real*>(weights[derivative].data())[node * points + point];
  }

  /// The same for a row of nodes, after `transpose_weights`.
  Row<Real> along(int derivative, int node, int point) const {
    const int within = node % points;
    return load_row(reinterpret_cast<const Real*>(&weights[derivative][node - within + point]) +
                    within);
  }
};

}  // namespace fmm::inline FMM_ABI::detail
