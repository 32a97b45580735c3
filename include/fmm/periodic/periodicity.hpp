// What a plan knows of its lattice.
//
// The near images of the sources are summed as any sources are. The remainder, which is smooth
// across the cell, is a Taylor series.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "fmm/core/points.hpp"
#include "fmm/periodic/tiling.hpp"

namespace fmm::inline FMM_ABI::detail {

/// `LatticeSums` for each offset of a tiling.
struct RemainderTables {
  double bits = 0;
  TensorTerms terms;
  std::vector<std::vector<double>> by_offset;
  std::vector<int> degrees;  ///< by offset: the highest that counts

  /// The degree that serves so many bits. Few pairs of points are as far apart as a tile is wide.
  static int degree_for(double bits) {
    return std::max(8, static_cast<int>(std::ceil((bits - 11) / std::log2(image_separation))));
  }

  static constexpr double most_bits = 60;

  RemainderTables() = default;

  /// For outputs that take so many `derivatives` of the potential.
  FMM_COMPACT RemainderTables(const PeriodicKernel& kernel, const Tiling& tiling, double bits,
                              int derivatives, int threads)
      : bits(bits),
        terms(TensorTerms::up_to(degree_for(bits) + derivatives, kernel.cell.dim())),
        by_offset(tiling.offsets().size()) {
    // The remainder is even, so of two opposite offsets the first serves both.
    std::map<std::pair<int, Tiling::Key>, std::size_t> firsts;
    std::vector<std::size_t> opposites;
    for (const auto& [level, steps] : tiling.offsets()) {
      const std::size_t own = opposites.size();
      const auto opposite = firsts.find({level, {-steps[0], -steps[1], -steps[2]}});
      opposites.push_back(opposite == firsts.end() ? own : opposite->second);
      firsts[{level, steps}] = own;
    }
    parallel_for(by_offset.size(), threads, [&](std::size_t i, int) {
      if (opposites[i] != i) return;
      const FlushToZero flush;
      const Tiling::Offset& offset = tiling.offsets()[i];
      by_offset[i] = LatticeSums(kernel, tiling.near(), terms, bits)
                         .about(tiling.length_of(offset), tiling.levels()[offset.level].width);
    });
    for (std::size_t i = 0; i < by_offset.size(); ++i) {
      if (opposites[i] == i) continue;
      by_offset[i] = by_offset[opposites[i]];
      terms.for_each([&](int place, const Powers& powers) {
        if (degree_of(powers) % 2 == 1) by_offset[i][place] *= -1;
      });
    }
    find_degrees(tiling, derivatives);
  }

 private:
  // Most pairs of tiles are far from every image. They leave out what is well below the last
  // degrees of the closest pair of the smallest tiles.
  FMM_COMPACT void find_degrees(const Tiling& tiling, int derivatives) {
    const int top = terms.degree();
    std::vector<double> weights{1};
    for (int n = 1; n <= top; ++n) weights.push_back(weights.back() / n / 2);
    std::vector<std::vector<double>> sizes(by_offset.size(), std::vector<double>(top + 1));
    double left_out = 0;
    for (std::size_t i = 0; i < by_offset.size(); ++i) {
      terms.for_each([&](int place, const Powers& p) {
        sizes[i][degree_of(p)] +=
            std::abs(by_offset[i][place]) * weights[p[0]] * weights[p[1]] * weights[p[2]];
      });
      if (tiling.offsets()[i].level + 1 == std::ssize(tiling.levels())) {
        left_out = std::max(left_out, (sizes[i][top] + sizes[i][top - 1]) / 64);
      }
    }
    for (const std::vector<double>& size : sizes) {
      int degree = top;
      while (degree > derivatives && size[degree] < left_out) --degree;
      degrees.push_back(degree);
    }
  }
};

/// Points with their strengths, in the blocked layout.
struct SourceBlocks {
  const double* coordinates;
  const double* strengths;
  Index blocks;
  const double* squared_widths = nullptr;  ///< null if all are 0
};

/// Some places of a `PointSet`, all in one of the smallest tiles.
struct TilePoints {
  Tiling::Key key;
  Index first, count;
  std::vector<Index> places;  ///< empty if they are `count` in a row

  Index operator[](Index i) const { return places.empty() ? first + i : places[i]; }
};

struct Periodicity {
  PeriodicKernel kernel;
  Brick bounds;  ///< of the sources and targets of all ranks

  // The rest serves the fast method alone.
  std::optional<Tiling> tiling = std::nullopt;
  /// The near images but for the cell itself, along the plan's axes and in its units.
  std::vector<Point3> images{};
  /// This rank's sources and its targets, in runs that each make one task.
  std::array<std::vector<TilePoints>, 2> runs{};
  RemainderTables tables{};

  bool has_remainder() const { return kernel.mixture.weight != 0; }

  /// A point of the plan, in the frame and units of the cell.
  template <class Points>
  Point3 in_frame(const Points& points, std::size_t place) const {
    const auto at = points.at(place);
    return kernel.cell.to_frame({at[0], at[1], at.size() == 3 ? at.back() : 0},
                                kernel.per_plan_unit);
  }

  /// The site so many steps away, along the plan's axes and in its units.
  Point3 image_at(const Point3& steps) const {
    Point3 image = kernel.cell.moved({}, steps);
    const int exponent = kernel.cell.exponent() + std::ilogb(kernel.per_plan_unit);
    for (double& component : image) component = std::ldexp(component, -exponent);
    return image;
  }

  template <class Points>
  std::vector<TilePoints> runs_of(const Points& points) const {
    constexpr Index longest = 1 << 14;
    const auto size = static_cast<Index>(points.original.size());
    std::vector<TilePoints> all;
    if (tiling->levels().size() == 1) {
      for (Index first = 0; first < size; first += longest) {
        all.push_back({{}, first, std::min(longest, size - first), {}});
      }
      return all;
    }
    std::map<Tiling::Key, std::size_t> filling;
    for (Index place = 0, run = 0; place < size; ++place) {
      const Tiling::Key key = tiling->key_of(in_frame(points, place));
      if (place == 0 || all[run].key != key || all[run].count == longest) {
        auto found = filling.emplace(key, all.size()).first;
        if (found->second < all.size() && all[found->second].count == longest)
          found->second = all.size();
        if (found->second == all.size()) all.push_back({key, 0, 0, {}});
        run = static_cast<Index>(found->second);
      }
      all[run].places.push_back(place);
      ++all[run].count;
    }
    return all;
  }

  std::size_t bytes() const {
    std::size_t total = tables.by_offset.size() * tables.terms.size() * sizeof(double);
    for (const auto& side : runs) {
      for (const TilePoints& run : side) total += bytes_of(run.places);
    }
    return total;
  }
};

}  // namespace fmm::inline FMM_ABI::detail
