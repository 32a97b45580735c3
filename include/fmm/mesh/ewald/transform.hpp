// Applies the long-range spectrum to a mesh, by Fourier transforms that are matrix products.
//
// Each axis goes to cosines and sines about its middle. Those take only the even and the odd half
// of the nodes, which halves the work. The matrices have just the modes of the band. They also undo
// the window, and wrap the nodes that overhang the cell, since they are periodic themselves.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <vector>

#include "fmm/mesh/ewald/mesh_modes.hpp"
#include "fmm/mesh/ewald/mesh_window.hpp"
#include "fmm/simd/panel_product.hpp"

namespace fmm::inline FMM_ABI::detail::ewald {

/// Works in place: a plane of the mesh has room for its modes.
template <class Real>
class MeshTransform {
  using Size = std::ptrdiff_t;
  static constexpr int row = row_size<Real>;

 public:
  FMM_COMPACT MeshTransform(const Split& split, const PeriodicCell& cell, const MeshShape& shape)
      : split_(split),
        cell_(cell),
        shape_(shape),
        line_(2 * shape.stored(0)),
        row_stride_(shape.row_stride<Real>()),
        plane_stride_(shape.plane_stride<Real>()) {
    for (int axis = 0; axis < 3; ++axis) find_waves(axis);
  }

  /// Makes the spread strengths the field to gather. Adds to `virial` unless that is null.
  FMM_COMPACT void apply(Real* mesh, int threads, Virial* virial) const {
    const Size planes = 2 * shape_.half(2);
    std::vector<Buffer<Real>> scratch(threads);
    const auto room = [&](int thread) {
      return scratch[thread].reset(std::max(2 * plane_stride_, 4 * planes * line_));
    };
    parallel_for(planes, threads, [&](Size z, int thread) {
      plane_to_modes(mesh + z * plane_stride_, room(thread));
    });
    std::vector<Virial> virials(virial != nullptr ? shape_.modes[1] : 0);
    parallel_for(shape_.modes[1], threads, [&](Size m1, int thread) {
      filter(mesh + 2 * m1 * line_, m1, room(thread), virial != nullptr ? &virials[m1] : nullptr);
    });
    for (const Virial& part : virials) virial->merge(part);
    parallel_for(planes, threads, [&](Size z, int thread) {
      plane_to_nodes(mesh + z * plane_stride_, room(thread));
    });
  }

 private:
  // Column-major, for the cosines and then the sines.
  struct Waves {
    std::array<Buffer<Real>, 2> by_node;  // modes × half
    std::array<Buffer<Real>, 2> by_mode;  // half × modes
  };

  // The field is Σ_k over both signs of each m, so m = 0 gets √½ on the way there and back.
  FMM_COMPACT void find_waves(int axis) {
    const Size cells = shape_.cells[axis];
    const Size half = shape_.half(axis);
    const Size stored = shape_.stored(axis);
    std::vector<std::array<double, 2>> circle(2 * cells);  // in steps of half a node
    for (Size i = 0; i < cells; ++i) {
      const double angle = std::numbers::pi * i / cells;
      circle[i] = {std::cos(angle), std::sin(angle)};
      circle[i + cells] = {-circle[i][0], -circle[i][1]};
    }
    const MeshWindow& window = MeshWindow::of_width(shape_.width);
    for (int odd = 0; odd < 2; ++odd) {
      Real* by_node = waves_[axis].by_node[odd].reset_to_zero(stored * half);
      Real* by_mode = waves_[axis].by_mode[odd].reset_to_zero(stored * half);
      for (Size m = 0; m < shape_.modes[axis]; ++m) {
        const double size =
            (m == 0 ? std::sqrt(0.5) : 1) / window.spectrum(2 * std::numbers::pi * m / cells);
        for (Size j = 0, angle = m; j < half; ++j, angle += 2 * m) {
          if (angle >= 2 * cells) angle -= 2 * cells;
          by_node[j * stored + m] = by_mode[m * half + j] =
              static_cast<Real>(size * circle[angle][odd]);
        }
      }
    }
  }

  // c = a · b, in pieces of at most 64³ multiply-adds: OpenBLAS starts no threads for those.
  [[gnu::noinline]] static void product(Size m, Size n, Size k, const Real* a, Size lda,
                                        const Real* b, Size ldb, Real* c, Size ldc) {
    const Size area = std::max<Size>((1 << 18) / k, 64);
    const Size tallest = std::max<Size>(area / std::min<Size>(n, 48) / 8, 1) * 8;
    const Size rows = round_up(ceil_div(m, ceil_div(m, tallest)), 8);
    const Size columns = ceil_div(n, ceil_div(n, std::max<Size>(area / rows, 1)));
    for (Size j = 0; j < n; j += columns) {
      for (Size i = 0; i < m; i += rows) {
        gemm(std::min(rows, m - i), std::min(columns, n - j), k, a + i, lda, b + j * ldb, ldb,
             c + i + j * ldc, ldc);
      }
    }
  }

  // The same where the columns of a and c are whole vectors, and b is dense. As in `panel_product`,
  // a small b is faster without BLAS.
  [[gnu::noinline]] static void vector_product(Size m, Size n, Size k, const Real* a, Size lda,
                                               const Real* b, Real* c, Size ldc) {
    if (n * k > blocked_product_limit<1>) return product(m, n, k, a, lda, b, k, c, ldc);
    const MatrixBlock<Real> matrix{b, static_cast<int>(n), static_cast<int>(k),
                                   static_cast<int>(k)};
    for (Size i = 0; i < m; i += lanes<Real>) {
      blocked_product<1>(
          matrix, {reinterpret_cast<const Simd<Real>*>(a + i), static_cast<int>(lda / lanes<Real>)},
          {reinterpret_cast<Simd<Real>*>(c + i), static_cast<int>(ldc / lanes<Real>)});
    }
  }

  // Makes `sum` and `difference` those of `count` numbers of a and b.
  [[gnu::noinline]] static void butterfly(Size count, const Real* a, const Real* b, Real* sum,
                                          Real* difference) {
    for (Size i = 0; i < count; i += row) {
      const Row<Real> x = load_row(a + i);
      const Row<Real> y = load_row(b + i);
      store_row(sum + i, x + y);
      store_row(difference + i, x - y);
    }
  }

  static Row<Real> reversed(Row<Real> x) {
    return [&]<int... I>(std::integer_sequence<int, I...>) {
      return __builtin_shufflevector(x, x, (row - 1 - I)...);
    }
    (std::make_integer_sequence<int, row>{});
  }

  // Along axis 1 or 2, from lines of `count` numbers to modes. Mode m has its cosines in line 2m
  // of `modes`, and its sines in the next. `folded` has room for all the lines.
  void lines_to_modes(int axis, Size count, const Real* lines, Size stride, Real* folded,
                      Real* modes) const {
    const Size half = shape_.half(axis);
    for (Size j = 0; j < half; ++j) {
      butterfly(count, lines + (half + j) * stride, lines + (half - 1 - j) * stride,
                folded + j * count, folded + (half + j) * count);
    }
    for (int odd = 0; odd < 2; ++odd) {
      vector_product(count, shape_.modes[axis], half, folded + odd * half * count, count,
                     waves_[axis].by_mode[odd].data(), modes + odd * count, 2 * count);
    }
  }

  void modes_to_lines(int axis, Size count, const Real* modes, Real* folded, Real* lines,
                      Size stride) const {
    const Size half = shape_.half(axis);
    for (int odd = 0; odd < 2; ++odd) {
      vector_product(count, half, shape_.modes[axis], modes + odd * count, 2 * count,
                     waves_[axis].by_node[odd].data(), folded + odd * half * count, count);
    }
    for (Size j = 0; j < half; ++j) {
      butterfly(count, folded + j * count, folded + (half + j) * count, lines + (half + j) * stride,
                lines + (half - 1 - j) * stride);
    }
  }

  // A line of modes along axis 0 has its cosines, and then its sines.
  [[gnu::noinline]] void plane_to_modes(Real* plane, Real* scratch) const {
    const Size half = shape_.half(0);
    const Size rows = 2 * shape_.half(1);
    for (Size y = 0; y < rows; ++y) {
      const Real* middle = plane + y * row_stride_ + half;
      for (Size i = 0; i < half; i += row) {
        const Size j = std::min(i, half - row);
        const Row<Real> above = load_row(middle + j);
        const Row<Real> below = reversed(load_row(middle - j - row));
        store_row(scratch + 2 * y * half + j, above + below);
        store_row(scratch + (2 * y + 1) * half + j, above - below);
      }
    }
    Real* lines = scratch + plane_stride_;
    for (int odd = 0; odd < 2; ++odd) {
      product(line_ / 2, rows, half, waves_[0].by_node[odd].data(), line_ / 2, scratch + odd * half,
              2 * half, lines + odd * line_ / 2, line_);
    }
    lines_to_modes(1, line_, lines, line_, scratch, plane);
  }

  // What lies beyond the nodes of a row stays finite, and gets no weight.
  [[gnu::noinline]] void plane_to_nodes(Real* plane, Real* scratch) const {
    const Size half = shape_.half(0);
    const Size rows = 2 * shape_.half(1);
    Real* lines = scratch + plane_stride_;
    modes_to_lines(1, line_, plane, scratch, lines, line_);
    for (int odd = 0; odd < 2; ++odd) {
      product(half, rows, shape_.modes[0], waves_[0].by_mode[odd].data(), half,
              lines + odd * line_ / 2, line_, scratch + odd * half, 2 * half);
    }
    for (Size y = 0; y < rows; ++y) {
      Real* middle = plane + y * row_stride_ + half;
      for (Size i = 0; i < half; i += row) {
        const Size j = std::min(i, half - row);
        const Row<Real> even = load_row(scratch + 2 * y * half + j);
        const Row<Real> odd = load_row(scratch + (2 * y + 1) * half + j);
        store_row(middle + j, even + odd);
        store_row(middle - j - row, reversed(even - odd));
      }
    }
  }

  // Takes the two lines of one m₁ along axis 2 and back, with the spectrum between.
  FMM_COMPACT void filter(Real* lines, Size m1, Real* scratch, Virial* virial) const {
    Real* modes = scratch + 4 * shape_.half(2) * line_;
    lines_to_modes(2, 2 * line_, lines, plane_stride_, scratch, modes);
    apply_spectrum(split_, cell_, shape_, m1, modes, virial);
    modes_to_lines(2, 2 * line_, modes, scratch, lines, plane_stride_);
  }

  const Split& split_;
  const PeriodicCell& cell_;
  MeshShape shape_;
  Size line_;  // the numbers in a line of modes
  Size row_stride_;
  Size plane_stride_;
  std::array<Waves, 3> waves_;
};

}  // namespace fmm::inline FMM_ABI::detail::ewald
