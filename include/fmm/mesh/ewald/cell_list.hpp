// The points of a periodic cell, sorted for the search of neighbours.
//
// The brick is cut into layers along axis 2 of the frame, those into columns that run along axis 0,
// and each column into short bins. The order does not depend on the cutoff.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

#include "fmm/mesh/ewald/operands.hpp"

namespace fmm::inline FMM_ABI::detail::ewald {

/// A position, padded for vector loads.
using Padded = NativeVector<double, 4>::type;

/// Consecutive points, and the lattice vector that moves them.
struct Run {
  Index begin;
  Index end;
  Point3 in_frame;
  Point3 shift;  ///< along the caller's axes
};

class CellList {
 public:
  /// A cube as wide as a column holds about so many points, which make a vector of targets.
  static constexpr double points_per_cube = lanes<float> > 8 ? 13 : 8;
  static constexpr int bins_per_cube = 6;

  /// Makes `sorted` the points, which lie in the brick of `cell` once divided by 2^exponent.
  FMM_COMPACT void sort(const PeriodicCell& cell, MatrixView<const double> points, int exponent,
                        int threads, PointSet<double, 3>& sorted) {
    cell_ = cell;
    size_ = points.cols;
    choose_bins();
    sorted.reset(size_);
    sorted.places.reset(sorted.original.size());
    const double factor = std::ldexp(1.0, -exponent);
    parallel_ranges(size_, grain, threads, [&](std::size_t begin, std::size_t end, int) {
      find_bins(points, factor, begin, end, sorted.places.data());
    });
    count_bins(sorted);
    positions_.reset(size_);
    const std::size_t room = size_ + block_size<float>;
    for (Buffer<float>& axis : in_frame_) std::fill_n(axis.reset(room) + size_, room - size_, 0.0F);
    parallel_ranges(sorted.original.size(), grain, threads,
                    [&](std::size_t begin, std::size_t end, int) {
                      copy_points(points, factor, begin, end, sorted);
                    });
  }

  const PeriodicCell& cell() const { return cell_; }
  std::size_t size() const { return size_; }
  const Padded* positions() const { return positions_.data(); }
  /// From the corner of the brick. A block of floats can be read from any point on.
  const float* in_frame(int axis) const { return in_frame_[axis].data(); }
  /// How far rounding can put a point from where the list has it.
  double margin(int axis) const { return 0x1p-21 * cell_.side(axis); }

  std::size_t columns() const { return bins_[1] * bins_[2]; }
  Index column_start(std::size_t column) const { return starts_[column * bins_[0]]; }
  /// The sides of such a cube. It is longer where the cell is too thin for it.
  Point3 cube() const { return {widths_[0] * bins_per_cube, widths_[1], widths_[2]}; }

  /// The points of the layers that reach into this range of heights above the corner.
  std::array<Index, 2> between(double low, double high) const {
    return {column_start(bin_along(2, low - margin(2)) * bins_[1]),
            column_start((bin_along(2, high + margin(2)) + 1) * bins_[1])};
  }

  Point3 from_corner(const Point3& x) const {
    const Point3 at = times(cell_.frame, x);
    return {at[0] - cell_.corner[0], at[1] - cell_.corner[1], at[2] - cell_.corner[2]};
  }

  /// The density of these points about a typical target, over their mean density.
  FMM_COMPACT double crowding(Points targets, bool are_these) const {
    const std::size_t stride = targets.size / 512 | 1;
    const std::ptrdiff_t length = std::min<std::ptrdiff_t>(bins_per_cube, bins_[0]);
    double neighbours = 0;
    for (std::size_t i = 0; i < targets.size; i += stride) {
      const std::ptrdiff_t bin = bin_of(targets.at(i));
      const std::ptrdiff_t along = bin % bins_[0];
      const std::ptrdiff_t first =
          bin - along + std::clamp<std::ptrdiff_t>(along - length / 2, 0, bins_[0] - length);
      neighbours += starts_[first + length] - starts_[first] - (are_these ? 1 : 0);
    }
    const double mean = 1.0 * size_ * length / (columns() * bins_[0]);
    return std::max(1.0, neighbours / ceil_div(targets.size, stride) / mean);
  }

  /// Makes `runs` cover all images within `radius` of `box`, which is measured from the corner.
  void find_runs(const Brick& box, double radius, std::vector<Run>& runs) const {
    runs.clear();
    for (Walk z = walk(2, box, 0, radius); z.goes_on(); z.step()) {
      const double room = radius * radius - z.squared_gap();
      if (room < 0) continue;
      const double lift = z.image * cell_.basis[2][1];
      for (Walk y = walk(1, box, lift, std::sqrt(room)); y.goes_on(); y.step()) {
        const double rest = room - y.squared_gap();
        if (rest < 0) continue;
        const Index* starts = &starts_[(z.bin * bins_[1] + y.bin) * bins_[0]];
        const double slide = z.image * cell_.basis[2][0] + y.image * cell_.basis[1][0];
        for (Walk x = walk(0, box, slide, std::sqrt(rest)); x.goes_on(); x.next_image()) {
          const Index begin = starts[x.bin];
          const Index end = starts[std::min(bins_[0], x.bin + x.left)];
          if (begin == end) continue;
          const Point3 steps{x.image, y.image, z.image};
          runs.push_back(
              {begin, end, combined(cell_.basis, steps), combined(cell_.vectors, steps)});
        }
      }
    }
  }

  std::size_t bytes() const {
    return starts_.bytes() + positions_.bytes() + 3 * in_frame_[0].bytes();
  }

 private:
  static constexpr std::size_t grain = 8192;

  // Goes through the bins along one axis, from one image of the cell into the next.
  struct Walk {
    std::ptrdiff_t bin, bins, left;
    double image;
    double width, above, below;  // how far the bin lies above the box, and below it

    bool goes_on() const { return left > 0; }
    double squared_gap() const {
      const double gap = std::max({0.0, above, below});
      return gap * gap;
    }
    void step() {
      above += width;
      below -= width;
      --left;
      const bool wraps = ++bin == bins;
      bin = wraps ? 0 : bin;
      image += wraps ? 1 : 0;
    }
    void next_image() {
      left -= bins - bin;
      bin = 0;
      ++image;
    }
  };

  Walk walk(int axis, const Brick& box, double shift, double radius) const {
    const double low = box.low[axis] - shift - margin(axis);
    const double high = box.high[axis] - shift + margin(axis);
    const double first = std::floor((low - radius) * per_width_[axis]);
    const double last = std::floor((high + radius) * per_width_[axis]);
    const double image = std::floor((first + 0.5) * per_bins_[axis]);
    return {static_cast<std::ptrdiff_t>(first - image * bins_[axis]),
            bins_[axis],
            static_cast<std::ptrdiff_t>(last - first) + 1,
            image,
            widths_[axis],
            first * widths_[axis] - high,
            low - (first + 1) * widths_[axis]};
  }

  // The sides come in about rising order, and a cube that is wider than one of them grows.
  FMM_COMPACT void choose_bins() {
    double volume = cell_.volume() * points_per_cube / std::max<double>(size_, 1);
    for (int axis = 0; axis < 3; ++axis) {
      const double width = std::pow(volume, 1.0 / (3 - axis));
      const double cubes = std::max(1.0, std::round(cell_.side(axis) / width));
      volume /= cell_.side(axis) / cubes;
      bins_[axis] = static_cast<std::ptrdiff_t>(cubes) * (axis == 0 ? bins_per_cube : 1);
      per_bins_[axis] = 1.0 / bins_[axis];
      widths_[axis] = cell_.side(axis) / bins_[axis];
      per_width_[axis] = 1 / widths_[axis];
    }
  }

  std::ptrdiff_t bin_along(int axis, double x) const {
    return std::clamp<std::ptrdiff_t>(static_cast<std::ptrdiff_t>(x * per_width_[axis]), 0,
                                      bins_[axis] - 1);
  }

  std::ptrdiff_t bin_of(const Point3& x) const {
    const Point3 at = from_corner(x);
    return (bin_along(2, at[2]) * bins_[1] + bin_along(1, at[1])) * bins_[0] + bin_along(0, at[0]);
  }

  static Point3 scaled_point(MatrixView<const double> points, std::ptrdiff_t i, double factor) {
    return {points(0, i) * factor, points(1, i) * factor, points(2, i) * factor};
  }

  [[gnu::noinline]] void find_bins(MatrixView<const double> points, double factor,
                                   std::size_t begin, std::size_t end, Index* bins) const {
    for (std::size_t i = begin; i < end; ++i) bins[i] = bin_of(scaled_point(points, i, factor));
  }

  // A counting sort, which turns the bins in `places` into places.
  [[gnu::noinline]] void count_bins(PointSet<double, 3>& sorted) {
    Index* places = sorted.places.data();
    Index* original = sorted.original.data();
    Index* starts = starts_.reset_to_zero(columns() * bins_[0] + 2);
    for (std::size_t i = 0; i < size_; ++i) ++starts[places[i] + 2];
    for (std::size_t bin = 2; bin < starts_.size(); ++bin) starts[bin] += starts[bin - 1];
    for (std::size_t i = 0; i < sorted.places.size(); ++i) {
      places[i] = i < size_ ? starts[places[i] + 1]++ : i;
      original[places[i]] = i;
    }
  }

  [[gnu::noinline]] void copy_points(MatrixView<const double> points, double factor,
                                     std::size_t begin, std::size_t end,
                                     PointSet<double, 3>& sorted) {
    for (std::size_t i = begin; i < end; ++i) {
      __builtin_prefetch(&points(0, sorted.original[std::min(i + 16, size_ - 1)]));
      const Point3 x = scaled_point(points, sorted.original[std::min(i, size_ - 1)], factor);
      const Point3 at = from_corner(x);
      FMM_UNROLLED
      for (int axis = 0; axis < 3; ++axis) {
        sorted.coordinates[blocked_offset<double>(i, 3) + axis * block_size<double>] = x[axis];
        in_frame_[axis][i] = static_cast<float>(at[axis]);
      }
      if (i < size_) positions_[i] = Padded{x[0], x[1], x[2], 0};
    }
  }

  PeriodicCell cell_;
  std::size_t size_ = 0;
  std::array<std::ptrdiff_t, 3> bins_{};
  Point3 per_bins_{}, widths_{}, per_width_{};
  Buffer<Index> starts_;  // of each bin
  Buffer<Padded> positions_;
  std::array<Buffer<float>, 3> in_frame_;
};

}  // namespace fmm::inline FMM_ABI::detail::ewald
