// The caller's points: their checks, and the units and layout in which the library keeps them.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "fmm/core/blocks.hpp"
#include "fmm/core/buffer.hpp"
#include "fmm/core/errors.hpp"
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

/// The arrays of a `PointSet`, from some block on.
template <class Real>
struct PointArrays {
  const Real* coordinates;
  const Real* squared_widths = nullptr;
};

/// Points in blocks: `block_size` x coordinates, then as many y, then z. Strengths and outputs
/// are stored likewise. Copies of the last point fill the last block, and carry no strength.
template <class Real, int Dim>
struct PointSet {
  static constexpr int block = block_size<Real>;

  Index size = 0;
  Buffer<Real> coordinates;
  Buffer<Index> original;       ///< the caller's index of each point; `size` or more for a filler
  Buffer<Index> places;         ///< the inverse of `original`, once `find_places` has run
  Buffer<Real> squared_widths;  ///< as in widths.hpp; empty for a kernel without

  void reset(std::size_t count) {
    size = static_cast<Index>(count);
    coordinates.reset(round_up(count, block) * Dim);
    original.reset(round_up(count, block));
  }
  std::array<double, Dim> at(std::size_t i) const {
    std::array<double, Dim> point;
    for (int axis = 0; axis < Dim; ++axis) {
      point[axis] = coordinates[blocked_offset<Real>(i, Dim) + axis * block];
    }
    return point;
  }
  Index blocks() const { return static_cast<Index>(original.size() / block); }
  PointArrays<Real> arrays() const { return {coordinates.data(), squared_widths.data()}; }
  std::size_t bytes() const {
    return coordinates.bytes() + original.bytes() + places.bytes() + squared_widths.bytes();
  }
};

template <class Real, int Dim>
void find_places(PointSet<Real, Dim>& points, int threads) {
  const Index* original = points.original.data();
  Index* places = points.places.reset(points.original.size());
  parallel_ranges(points.places.size(), stream_grain, threads,
                  [=](std::size_t begin, std::size_t end, int) {
                    for (std::size_t i = begin; i < end; ++i)
                      places[original[i]] = static_cast<Index>(i);
                  });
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
  // NaN leaves the bounds alone, so it is counted as infinity.
  const Extent<Dim> extent =
      merge_ranges(count, stream_grain, threads, [&](std::size_t begin, std::size_t end) {
        Extent<Dim> part;
        for (std::size_t i = begin; i < end; ++i) {
          unroll<Dim>([&](auto axis) {
            const double x = points(axis, static_cast<std::ptrdiff_t>(i));
            part.low[axis] = std::min(part.low[axis], x);
            part.high[axis] = std::max(part.high[axis], x);
            if (!(std::abs(x) >= part.smallest)) [[unlikely]] {
              if (std::isnan(x)) part.high[axis] = Extent<Dim>::infinity;
              if (std::abs(x) > 0) part.smallest = std::abs(x);
            }
          });
        }
        return part;
      });
  if (*std::min_element(extent.low.begin(), extent.low.end()) >= -limit &&
      *std::max_element(extent.high.begin(), extent.high.end()) <= limit) {
    return extent;
  }
  std::ptrdiff_t bad = 0;
  while (std::abs(points(bad % Dim, bad / Dim)) <= limit) ++bad;
  fail(name, ": coordinate ", bad % Dim, " of point ", bad / Dim, " is ",
       points(bad % Dim, bad / Dim), ", but must be finite and at most ", limit, " in size");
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

/// Makes `to` the caller's points, in their order and in units of 2^exponent.
template <class Real, int Dim, class Input>
void read_points(MatrixView<const Input> points, int exponent, int threads,
                 PointSet<Real, Dim>& to) {
  const auto count = static_cast<std::size_t>(points.cols);
  const double factor = std::ldexp(1.0, -exponent);
  to.reset(count);
  Real* coordinates = to.coordinates.data();
  Index* original = to.original.data();
  parallel_ranges(to.original.size(), stream_grain, threads,
                  [=](std::size_t begin, std::size_t end, int) {
                    for (std::size_t i = begin; i < end; ++i) {
                      const auto point = static_cast<std::ptrdiff_t>(std::min(i, count - 1));
                      for (int axis = 0; axis < Dim; ++axis) {
                        coordinates[blocked_offset<Real>(i, Dim) + axis * block_size<Real>] =
                            static_cast<Real>(points(axis, point) * factor);
                      }
                      original[i] = static_cast<Index>(i);
                    }
                  });
}

}  // namespace fmm::inline FMM_ABI::detail
