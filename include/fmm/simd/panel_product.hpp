// A constant matrix times a panel that holds one expansion a lane.
#pragma once

#include <array>
#include <cstdlib>

#include "fmm/simd/blas.hpp"
#include "fmm/simd/simd.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Part of a row-major matrix.
template <class Real>
struct MatrixBlock {
  const Real* data;
  int rows;
  int cols;
  int stride;
};

/// Rows of a few adjacent vectors, `stride` vectors apart.
template <class V>
struct Panel {
  V* data;
  int stride;
};

/// out = matrix · in, on rows of `Width` vectors, by gemm.
///
/// OpenBLAS keeps a product of at most 262,144 multiply-adds on the calling thread, and ours are
/// smaller: it starts no threads inside ours, and its settings need no change.
template <int Width, class Real>
void blas_product(MatrixBlock<Real> matrix, Panel<const Simd<Real>> in, Panel<Simd<Real>> out) {
  // Read by columns, each matrix is its transpose.
  gemm(Width * lanes<Real>, matrix.rows, matrix.cols, reinterpret_cast<const Real*>(in.data),
       in.stride * lanes<Real>, matrix.data, matrix.stride, reinterpret_cast<Real*>(out.data),
       out.stride * lanes<Real>);
}

template <int Rows, int Width, class Real>
[[gnu::flatten]] void product_rows(const Real* matrix, int cols, std::ptrdiff_t stride,
                                   Panel<const Simd<Real>> in, Panel<Simd<Real>> out) {
  using V = Simd<Real>;
  std::array<V, Rows * Width> sums;
  FMM_UNROLLED
  for (int i = 0; i < Rows * Width; ++i) sums[i] = V(0);
  for (const Real* end = matrix + cols; matrix != end; ++matrix, in.data += in.stride) {
    FMM_UNROLLED
    for (int i = 0; i < Rows * Width; ++i) {
      sums[i] = add_product(sums[i], V(matrix[i / Width * stride]), in.data[i % Width]);
    }
  }
  const std::ptrdiff_t step = out.stride;
  FMM_UNROLLED
  for (int i = 0; i < Rows * Width; ++i) out.data[i / Width * step + i % Width] = sums[i];
}

/// The same product with the sums of up to twelve vectors held in registers.
template <int Width, class Real>
void blocked_product(MatrixBlock<Real> matrix, Panel<const Simd<Real>> in, Panel<Simd<Real>> out) {
  constexpr int most = 12 / Width;
  static constexpr auto kernels = []<int... I>(std::integer_sequence<int, I...>) {
    return std::array{&product_rows<I + 1, Width, Real>...};
  }
  (std::make_integer_sequence<int, most>{});
  for (int left = matrix.rows; left > 0;) {
    const int rows = left <= most ? left : left < 2 * most ? left / 2 : most;  // no thin last block
    kernels[rows - 1](matrix.data, matrix.cols, matrix.stride, in, out);
    matrix.data += rows * matrix.stride;
    out.data += rows * out.stride;
    left -= rows;
  }
}

/// Up to this many matrix entries the blocked product is at least 15% faster than gemm.
/// The `product` benchmarks show where that ends.
template <int Width>
inline constexpr int blocked_product_limit = Width == 1 ? 40 * 40 : 24 * 24;

/// out = matrix · in, by whichever way is faster. The panels must not overlap.
template <int Width, class Real>
void panel_product(MatrixBlock<Real> matrix, Panel<const Simd<Real>> in, Panel<Simd<Real>> out,
                   bool force_blas) {
  const int entries = matrix.rows * matrix.cols;
  if (entries > (force_blas ? 0 : blocked_product_limit<Width>)) {
    blas_product<Width>(matrix, in, out);
  } else {
    blocked_product<Width>(matrix, in, out);
  }
}

/// out_i = Σ_j matrix_ij · powers_|i − j| · in_j, on rows of two vectors: a shift between
/// centres so close that their distance cannot be scaled out.
template <class Real>
void graded_product(MatrixBlock<Real> matrix, const Simd<Real>* powers, const Simd<Real>* in,
                    Simd<Real>* out) {
  for (int i = 0; i < matrix.rows; ++i) {
    Complex<Simd<Real>> sum{Real{0}, Real{0}};
    for (int j = 0; j < matrix.cols; ++j) {
      const Simd<Real> entry = powers[std::abs(i - j)] * matrix.data[i * matrix.stride + j];
      sum = {add_product(sum.re, entry, in[2 * j]), add_product(sum.im, entry, in[2 * j + 1])};
    }
    out[2 * i] = sum.re;
    out[2 * i + 1] = sum.im;
  }
}

}  // namespace fmm::inline FMM_ABI::detail
