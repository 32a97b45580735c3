// The periods of a periodic sum.
#pragma once

#include "fmm/core/hide_macros.hpp"
//
#include <array>
#include <cstddef>

namespace fmm {

/// The vectors by which all sources repeat. Without any, the sum is in free space. An evaluator
/// checks them, and refuses those that are not finite or not independent.
struct Lattice {
  constexpr Lattice() = default;

  /// `cell` is an Eigen matrix of Dim × P, with one vector a column and P from 1 to Dim.
  template <class Cell>
  requires requires(const Cell& cell) { cell.eval()(0, 0); }
  explicit Lattice(const Cell& cell) : dim(cell.rows()), periods(cell.cols()) {
    const auto& entries = cell.eval();
    for (int vector = 0; vector < periods && vector < 3; ++vector) {
      for (int axis = 0; axis < dim && axis < 3; ++axis) {
        vectors[vector][axis] = static_cast<double>(entries(axis, vector));
      }
    }
  }

  /// Whether this is free space.
  [[nodiscard]] constexpr bool empty() const { return dim == 0 && periods == 0; }

  std::ptrdiff_t dim = 0;
  std::ptrdiff_t periods = 0;
  std::array<std::array<double, 3>, 3> vectors{};  ///< 0 beyond `periods` and `dim`

  /// Lattices are equal when they have the same vectors, in the same order.
  friend bool operator==(const Lattice&, const Lattice&) = default;
};

}  // namespace fmm

#include "fmm/core/restore_macros.hpp"
