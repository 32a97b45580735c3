// The kernel's taps applied to the grid, along one axis and in place.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "fmm/core/buffer.hpp"
#include "fmm/core/threads.hpp"
#include "fmm/mesh/gaussian/layout.hpp"

namespace fmm::inline FMM_ABI::detail::gauss {

/// Numbers that `apply_taps` computes at a time: enough sums to keep the pipeline full.
inline constexpr std::ptrdiff_t tap_run = std::ptrdiff_t{8} * vector_size;

/// values[i] = Σ_j taps[j] · values[i + j · stride], for i below `count` rounded up to `tap_run`.
/// Only the `count` values from the middle tap of i = 0 on are not zero.
inline void apply_taps(std::span<const double> taps, std::ptrdiff_t stride, std::ptrdiff_t count,
                       double* values) {
  for (std::ptrdiff_t first = 0; first < count; first += tap_run) {
    std::array<Vector, 8> sums;
    FMM_UNROLLED
    for (int i = 0; i < 8; ++i) sums[i] = 0.0;
    const std::ptrdiff_t ahead = std::ssize(taps) / 2 * stride - first;
    const std::ptrdiff_t begin = std::max<std::ptrdiff_t>(ahead - tap_run + stride, 0) / stride;
    const std::ptrdiff_t end = std::min(ceil_div(ahead + count, stride), std::ssize(taps));
    const double* from = values + first + begin * stride;
    for (const double tap : taps.subspan(begin, end - begin)) {
      FMM_UNROLLED
      for (int i = 0; i < 8; ++i) {
        sums[i] = add_product(sums[i], Vector(tap), load(from + i * vector_size));
      }
      from += stride;
    }
    FMM_UNROLLED
    for (int i = 0; i < 8; ++i) sums[i].store_unaligned(values + first + i * vector_size);
  }
}

/// Copies `count` pieces of `length` numbers, which is whole vectors unless the pieces are
/// adjacent.
inline void copy_pieces(std::ptrdiff_t count, std::ptrdiff_t length, const double* from,
                        std::ptrdiff_t from_stride, double* to, std::ptrdiff_t to_stride) {
  if (from_stride == to_stride) {
    std::copy_n(from, count * length, to);
    return;
  }
  for (; count > 0; --count, from += from_stride, to += to_stride) {
    for (std::ptrdiff_t i = 0; i < length; i += vector_size) load(from + i).store_unaligned(to + i);
  }
}

/// Strips of adjacent lines along the axis are copied between zeros, filtered and copied back.
inline void convolve(const Layout& layout, int axis, std::span<const double> taps, int threads,
                     double* grid) {
  constexpr std::ptrdiff_t strip = 64;
  const std::array<std::ptrdiff_t, 4> strides{1, layout.row_stride(), layout.plane_stride(),
                                              layout.size()};
  const std::ptrdiff_t stride = strides[axis];
  const std::ptrdiff_t nodes = layout.nodes(axis);
  const std::ptrdiff_t reach = std::ssize(taps) / 2;
  const std::ptrdiff_t across = ceil_div(stride, strip);
  const std::ptrdiff_t room = (nodes + 2 * reach) * std::min(stride, strip) + tap_run;
  const auto filter = [&](std::ptrdiff_t begin, std::ptrdiff_t end, int) {
    Buffer<double> scratch(room);
    for (std::ptrdiff_t i = begin; i < end; ++i) {
      const std::ptrdiff_t offset = i % across * strip;
      const std::ptrdiff_t length = std::min(strip, stride - offset);
      double* lines = grid + i / across * strides[axis + 1] + offset;
      double* inside = std::fill_n(scratch.data(), reach * length, 0.0);
      copy_pieces(nodes, length, lines, stride, inside, length);
      std::fill_n(inside + nodes * length, reach * length + tap_run, 0.0);
      apply_taps(taps, length, nodes * length, scratch.data());
      copy_pieces(nodes, length, scratch.data(), length, lines, stride);
    }
  };
  const std::ptrdiff_t strips = layout.size() / strides[axis + 1] * across;
  parallel_ranges(strips, ceil_div(std::ptrdiff_t{1} << 17, room), threads, filter);
}

}  // namespace fmm::inline FMM_ABI::detail::gauss
