// What the parts of a split sum share: the cell, and the arrays of one evaluation.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>

#include "fmm/core/cell.hpp"
#include "fmm/core/request.hpp"
#include "fmm/mesh/window.hpp"

namespace fmm::inline FMM_ABI::detail::ewald {

using Matrix3 = std::array<Point3, 3>;

inline Point3 times(const Matrix3& rows, const Point3& x) {
  return {dot3(rows[0], x), dot3(rows[1], x), dot3(rows[2], x)};
}

/// Σ_i weights_i · rows_i
inline Point3 combined(const Matrix3& rows, const Point3& weights) {
  return {weights[0] * rows[0][0] + weights[1] * rows[1][0] + weights[2] * rows[2][0],
          weights[0] * rows[0][1] + weights[1] * rows[1][1] + weights[2] * rows[2][1],
          weights[0] * rows[0][2] + weights[1] * rows[1][2] + weights[2] * rows[2][2]};
}

/// A cell that is periodic on three axes, in the units of the points. Vectors are rows.
struct PeriodicCell {
  Matrix3 frame{};    ///< its axes, along the caller's
  Matrix3 basis{};    ///< in the frame, where it is triangular
  Matrix3 vectors{};  ///< the same along the caller's axes
  Matrix3 duals{};    ///< duals_i · vectors_j = δ_ij
  Point3 corner{};    ///< of the brick that holds the points, in the frame

  PeriodicCell() = default;

  /// The points are in units of 2^exponent. `low` is the corner in the units of `cell`.
  FMM_COMPACT PeriodicCell(const Cell& cell, int exponent, const Point3& low)
      : frame(cell.frame()) {
    for (int i = 0; i < 3; ++i) {
      Point3 steps{};
      steps[i] = 1;
      vectors[i] = cell.moved({}, steps);
      corner[i] = std::ldexp(low[i], cell.exponent() - exponent);
      for (int axis = 0; axis < 3; ++axis) {
        vectors[i][axis] = std::ldexp(vectors[i][axis], -exponent);
        basis[i][axis] = std::ldexp(cell.basis()[i][axis], cell.exponent() - exponent);
      }
    }
    for (int i = 2; i >= 0; --i) {
      for (int axis = 0; axis < 3; ++axis) {
        double rest = frame[i][axis];
        for (int j = i + 1; j < 3; ++j) rest -= basis[j][i] * duals[j][axis];
        duals[i][axis] = rest / side(i);
      }
    }
  }

  double side(int axis) const { return basis[axis][axis]; }
  double length(int vector) const { return std::sqrt(dot3(basis[vector], basis[vector])); }
  double volume() const { return side(0) * side(1) * side(2); }
};

/// ∂E/∂ε for the energy E = ½ Σ q u, in the order xx, xy, xz, yy, yz, zz.
struct Virial {
  std::array<double, 6> entries{};

  void merge(const Virial& other) {
    for (int c = 0; c < 6; ++c) entries[c] += other.entries[c];
  }
  void add_identity(double factor) {
    for (const int c : {0, 3, 5}) entries[c] += factor;
  }
  void add_square(double factor, const Point3& k) {
    for (int a = 0, c = 0; a < 3; ++a) {
      for (int b = a; b < 3; ++b) entries[c++] += factor * k[a] * k[b];
    }
  }
};

/// Points in the blocked layout of `PointSet`.
struct Points {
  const double* coordinates = nullptr;
  std::size_t size = 0;

  std::size_t padded() const { return round_up(size, block_size<double>); }
  Point3 at(std::size_t i) const {
    const double* x = coordinates + blocked_offset<double>(i, 3);
    return {x[0], x[block_size<double>], x[2 * block_size<double>]};
  }
  /// row · x for the vector of points that starts at point `i`.
  Simd<double> along(const Point3& row, std::size_t i) const {
    return load_coordinate<3>(coordinates, 0, i) * row[0] +
           load_coordinate<3>(coordinates, 1, i) * row[1] +
           load_coordinate<3>(coordinates, 2, i) * row[2];
  }
};

/// The sum is u(x) = Σ q G(x − y) + v · ∇_y G(x − y). Its parts add to the outputs.
struct Operands {
  Request request;
  int columns = 1;
  const double* strengths = nullptr;
  double* outputs = nullptr;
  /// One for each column, or null. For charges of 1/r, a gradient, and targets that are the
  /// sources.
  Virial* virials = nullptr;
  int threads = 1;
  bool cancels_terms = false;  ///< the caller subtracts some terms, so double needs every digit

  int first_dipole() const { return request.charges ? 1 : 0; }
  int strength_size() const { return first_dipole() + (request.dipoles ? 3 : 0); }
  int first_output() const { return request.skips_value ? 1 : 0; }
  int end_output() const { return multi_index_count(3, request.output_derivatives()); }

  const double* strength(std::size_t i, int column, int component) const {
    return strengths + Column{column, columns}.offset(i, strength_size()) +
           component * block_size<double>;
  }
  /// `derivative` is numbered as in multi_index.hpp.
  double* output(std::size_t i, int column, int derivative) const {
    return outputs + Column{column, columns}.offset(i, end_output() - first_output()) +
           (derivative - first_output()) * block_size<double>;
  }
};

}  // namespace fmm::inline FMM_ABI::detail::ewald
