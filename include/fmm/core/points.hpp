// The caller's points: their checks, and the units and layout in which the library keeps them.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "fmm/core/buffer.hpp"
#include "fmm/core/errors.hpp"
#include "fmm/core/simd.hpp"
#include "fmm/core/threads.hpp"

namespace fmm::inline FMM_ABI::detail {

/// Numbers points, blocks and boxes.
using Index = std::uint32_t;

inline constexpr std::ptrdiff_t max_points = std::numeric_limits<std::int32_t>::max();

/// Points that one task of a streaming loop takes.
inline constexpr std::size_t stream_grain = std::size_t{1} << 15;

/// A matrix in the caller's memory.
template <class T>
struct MatrixView {
  T* data = nullptr;
  std::ptrdiff_t rows = 0;
  std::ptrdiff_t cols = 0;
  std::ptrdiff_t row_stride = 0;
  std::ptrdiff_t col_stride = 0;

  T& operator()(std::ptrdiff_t row, std::ptrdiff_t col) const {
    return data[row * row_stride + col * col_stride];
  }
};

/// Consecutive blocks of points.
struct BlockRange {
  Index begin = 0;
  Index end = 0;

  Index size() const { return end - begin; }
};

/// Points in blocks: `block_size` x coordinates, then as many y, then z. Strengths and outputs
/// are stored likewise. Copies of the last point fill the last block, and carry no strength.
template <class Real, int Dim>
struct PointSet {
  static constexpr int block = block_size<Real>;

  Index size = 0;
  Buffer<Real> coordinates;
  Buffer<Index> original;  ///< the caller's index of each point; `size` or more for a filler

  void reset(std::size_t count) {
    size = static_cast<Index>(count);
    coordinates.reset(round_up(count, block) * Dim);
    original.reset(round_up(count, block));
  }
  Index blocks() const { return static_cast<Index>(original.size() / block); }
  std::size_t bytes() const { return coordinates.bytes() + original.bytes(); }
};

/// Where component 0 of point `i` is, among blocks of `components` numbers a point.
template <class Real>
constexpr std::size_t blocked_offset(std::size_t i, std::size_t components) {
  constexpr std::size_t block = block_size<Real>;
  return i / block * block * components + i % block;
}

/// The bounding box of some points, and their smallest coordinate that is not zero.
template <int Dim>
struct Extent {
  static constexpr double infinity = std::numeric_limits<double>::infinity();

  std::array<double, Dim> low;
  std::array<double, Dim> high;
  double smallest = infinity;

  Extent() {
    low.fill(infinity);
    high.fill(-infinity);
  }

  void merge(const Extent& other) {
    for (int axis = 0; axis < Dim; ++axis) {
      low[axis] = std::min(low[axis], other.low[axis]);
      high[axis] = std::max(high[axis], other.high[axis]);
    }
    smallest = std::min(smallest, other.smallest);
  }

  double diameter() const {
    double length = 0;
    for (int axis = 0; axis < Dim; ++axis) {
      length = std::hypot(length, std::max(0.0, high[axis] - low[axis]));
    }
    return length;
  }
};

template <int Dim>
void check_point_shape(std::ptrdiff_t rows, std::ptrdiff_t cols, const char* name) {
  if (rows != Dim) {
    fail(name, " is ", rows, " x ", cols, ", but must be ", Dim, " x N, one point a column",
         cols == Dim ? " (pass its transpose)" : "");
  }
  if (cols > max_points) fail(name, " has ", cols, " points, but at most ", max_points, " fit");
}

/// Checks every coordinate, and measures the points.
template <int Dim, class Input>
Extent<Dim> check_points(MatrixView<const Input> points, const char* name, int threads) {
  constexpr double limit = sizeof(Input) == 4 ? 1e37 : 1e150;
  const auto count = static_cast<std::size_t>(points.cols);
  std::vector<Extent<Dim>> parts(ceil_div(count, stream_grain));
  std::vector<std::size_t> first_bad(parts.size(), count * Dim);
  parallel_ranges(count, stream_grain, threads, [&](std::size_t begin, std::size_t end, int) {
    Extent<Dim> part;
    for (int axis = 0; axis < Dim; ++axis) {
      double low = Extent<Dim>::infinity;
      double high = -Extent<Dim>::infinity;
      double smallest = part.smallest;
      for (std::size_t i = begin; i < end; ++i) {
        const double x = points(axis, static_cast<std::ptrdiff_t>(i));
        if (!(std::abs(x) <= limit)) {
          std::size_t& bad = first_bad[begin / stream_grain];
          bad = std::min(bad, i * Dim + axis);
          break;
        }
        low = std::min(low, x);
        high = std::max(high, x);
        if (std::abs(x) < smallest && x != 0) [[unlikely]]
          smallest = std::abs(x);
      }
      part.low[axis] = low;
      part.high[axis] = high;
      part.smallest = smallest;
    }
    parts[begin / stream_grain] = part;
  });
  Extent<Dim> whole;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    if (const auto bad = static_cast<std::ptrdiff_t>(first_bad[i]); bad < points.cols * Dim) {
      fail(name, ": coordinate ", bad % Dim, " of point ", bad / Dim, " is ",
           points(bad % Dim, bad / Dim), ", but must be finite and at most ", limit, " in size");
    }
    whole.merge(parts[i]);
  }
  return whole;
}

/// Scale-free kernels see a cloud about 2^this across, which leaves room for r⁻⁴ in float.
inline constexpr int working_size_exponent = 16;

/// The e for which the library measures lengths in units of 2^e. Such a change of units is exact.
template <class Real, int Dim>
int length_exponent(const Extent<Dim>& extent) {
  const double diameter = extent.diameter();
  if (diameter == 0) return 0;
  double largest = 0;
  for (int axis = 0; axis < Dim; ++axis) largest = std::max(largest, std::abs(extent.high[axis]));
  const int without_overflow =
      std::ilogb(std::max(largest, diameter)) + 4 - std::numeric_limits<Real>::max_exponent;
  return std::max({std::ilogb(diameter) - working_size_exponent, without_overflow, -1000});
}

/// Refuses distinct points so close that the square of their distance underflows in `Real`, in
/// units of 2^exponent. They would pass for one point. Only tiny coordinates allow that.
template <class Real, int Dim, class Input>
void check_resolution(MatrixView<const Input> sources, MatrixView<const Input> targets,
                      const Extent<Dim>& extent, int exponent) {
  const double gap = std::ldexp(4 * std::sqrt(double{std::numeric_limits<Real>::min()}), exponent);
  const double tiny = 2 * gap / std::numeric_limits<Input>::epsilon();
  if (extent.smallest >= tiny) return;
  const auto coordinate = [&](int axis, std::ptrdiff_t i) -> double {
    return i < sources.cols ? sources(axis, i) : targets(axis, i - sources.cols);
  };
  // Close points share a cell in one of Dim + 1 grids, staggered along the diagonal.
  for (int grid = 0; grid <= Dim; ++grid) {
    std::vector<std::pair<std::array<double, Dim>, std::ptrdiff_t>> cells;
    for (std::ptrdiff_t i = 0; i < sources.cols + targets.cols; ++i) {
      std::array<double, Dim> cell;
      for (int axis = 0; axis < Dim; ++axis) {
        const double x = coordinate(axis, i);
        const double side = (Dim + 1) * gap;
        cell[axis] = std::abs(x) < tiny ? std::floor((x + grid * gap) / side) * side : x;
      }
      cells.emplace_back(cell, i);
    }
    std::sort(cells.begin(), cells.end());
    for (std::size_t k = 1; k < cells.size(); ++k) {
      const auto [a, b] = std::pair(cells[k - 1].second, cells[k].second);
      for (int axis = 0; axis < Dim && cells[k - 1].first == cells[k].first; ++axis) {
        if (coordinate(axis, a) == coordinate(axis, b)) continue;
        fail(a < sources.cols ? "source " : "target ", a < sources.cols ? a : a - sources.cols,
             b < sources.cols ? " and source " : " and target ",
             b < sources.cols ? b : b - sources.cols, " differ by only ",
             std::abs(coordinate(axis, a) - coordinate(axis, b)),
             ", but distinct points of this cloud must be ", (Dim + 1) * gap, " apart");
      }
    }
  }
}

/// Calls store(axis, i, x) with every coordinate in units of 2^exponent, fillers included.
template <class Real, int Dim, class Input, class Store>
void read_points(MatrixView<const Input> points, int exponent, int threads, Store store) {
  const auto count = static_cast<std::size_t>(points.cols);
  const double factor = std::ldexp(1.0, -exponent);
  parallel_ranges(round_up(count, block_size<Real>), stream_grain, threads,
                  [&](std::size_t begin, std::size_t end, int) {
                    for (std::size_t i = begin; i < end; ++i) {
                      const auto point = static_cast<std::ptrdiff_t>(std::min(i, count - 1));
                      for (int axis = 0; axis < Dim; ++axis) {
                        store(axis, i, static_cast<Real>(points(axis, point) * factor));
                      }
                    }
                  });
}

}  // namespace fmm::inline FMM_ABI::detail
