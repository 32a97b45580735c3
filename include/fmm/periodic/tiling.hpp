// The tiles between which the remainder is a Taylor series.
//
// One tile holds all points of a cell that is about as long as it is wide. Other clouds are halved
// until few images are near, and the pairs of tiles that are far from all further images meet on
// the highest level that they can. Tiles of one level are alike, so they have few offsets.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <functional>
#include <map>
#include <vector>

#include "fmm/core/points.hpp"
#include "fmm/core/short_sort.hpp"
#include "fmm/periodic/lattice_sums.hpp"

namespace fmm::inline FMM_ABI::detail {

class Tiling {
 public:
  using Key = std::array<std::int64_t, 3>;  ///< counts tiles along each axis

  struct Pair {
    Index target, source;
    Index offset;  ///< its number among `offsets`
  };

  struct Level {
    Point3 sides;
    Powers halvings{};
    double width = 0;                         ///< at least the diagonal
    std::array<std::vector<Key>, 2> tiles{};  ///< those with sources and with targets, in order
    std::vector<Pair> pairs{};
  };

  struct Offset {
    int level;
    Key steps;
  };

  /// `bounds` holds the sources and the targets of all ranks.
  FMM_COMPACT Tiling(const PeriodicKernel& kernel, const Brick& bounds) : origin_(bounds.low) {
    constexpr double usual_images = 500;
    const double narrowest = 0.6 * kernel.cell.side(0);
    Level level{};
    for (int axis = 0; axis < 3; ++axis) level.sides[axis] = bounds.high[axis] - bounds.low[axis];
    // The images that are near the widest tile of a slab grow with the square of its height.
    constexpr double most_periods = 1e7;
    if (kernel.cell.periods() == 2 && level.sides[2] > most_periods * kernel.cell.side(1)) {
      fail("the points of a slab span ", level.sides[2] / kernel.cell.side(1),
           " periods along its normal, but may span at most ", most_periods);
    }
    while (true) {
      level.width = std::max(std::sqrt(dot3(level.sides, level.sides)), narrowest);
      levels_.push_back(level);
      near_.width = level.width;
      near_.radius = std::max(image_separation * level.width, kernel.range + level.width);
      for (int axis = 0; axis < 3; ++axis) {
        near_.offsets.high[axis] = levels_[0].sides[axis] - level.sides[axis];
        near_.offsets.low[axis] = -near_.offsets.high[axis];
      }
      double count = 0;
      if (level.width == narrowest || level.width < kernel.range / 4 ||
          near_.for_each(kernel.cell, [&](const Cell::Site&) { return ++count <= usual_images; })) {
        break;
      }
      const auto longest = std::max_element(level.sides.begin(), level.sides.end());
      *longest /= 2;
      ++level.halvings[longest - level.sides.begin()];
    }
  }

  const NearImages& near() const { return near_; }
  const std::vector<Level>& levels() const { return levels_; }
  const std::vector<Offset>& offsets() const { return offsets_; }

  /// The smallest tile that holds a point.
  Key key_of(const Point3& x) const {
    const Level& last = levels_.back();
    Key key{};
    for (int axis = 0; axis < 3; ++axis) {
      if (last.halvings[axis] == 0) continue;
      const auto place = static_cast<std::int64_t>((x[axis] - origin_[axis]) / last.sides[axis]);
      key[axis] = std::clamp<std::int64_t>(place, 0, (std::int64_t{1} << last.halvings[axis]) - 1);
    }
    return key;
  }

  /// The number of the tile of `level` that holds a smallest one, among those of a `side`.
  Index tile_above(const Key& smallest, const Level& level, int side) const {
    const std::vector<Key>& tiles = level.tiles[side];
    const Key key = coarsened(smallest, levels_.back(), level);
    return static_cast<Index>(std::lower_bound(tiles.begin(), tiles.end(), key) - tiles.begin());
  }

  Point3 centre(const Level& level, const Key& key) const {
    Point3 at;
    for (int axis = 0; axis < 3; ++axis) {
      at[axis] = origin_[axis] + (static_cast<double>(key[axis]) + 0.5) * level.sides[axis];
    }
    return at;
  }

  Point3 length_of(const Offset& offset) const {
    Point3 d;
    for (int axis = 0; axis < 3; ++axis) {
      d[axis] = static_cast<double>(offset.steps[axis]) * levels_[offset.level].sides[axis];
    }
    return d;
  }

  /// Finds the pairs, given the smallest tiles that have sources and those that have targets.
  FMM_COMPACT void couple(const Cell& cell, const std::array<std::vector<Key>, 2>& occupied) {
    for (Level& level : levels_) {
      for (int side = 0; side < 2; ++side) {
        std::vector<Key>& tiles = level.tiles[side];
        for (const Key& key : occupied[side])
          tiles.push_back(coarsened(key, levels_.back(), level));
        short_sort(tiles);
        tiles.erase(std::unique(tiles.begin(), tiles.end()), tiles.end());
      }
    }
    std::vector<Pair> pending{{0, 0, 0}};
    for (int depth = 0; depth < std::ssize(levels_); ++depth) {
      pending = settle(cell, depth, pending);
    }
  }

 private:
  static constexpr Index too_close = ~Index{0};

  static Key coarsened(Key key, const Level& from, const Level& to) {
    for (int axis = 0; axis < 3; ++axis) key[axis] >>= from.halvings[axis] - to.halvings[axis];
    return key;
  }

  // Keeps those of the pairs that the series serves, and returns the children of the others.
  FMM_COMPACT std::vector<Pair> settle(const Cell& cell, int depth,
                                       const std::vector<Pair>& pairs) {
    Level& level = levels_[depth];
    const bool is_last = depth + 1 == std::ssize(levels_);
    std::array<std::vector<std::vector<Index>>, 2> children;
    for (int side = 0; side < 2 && !is_last; ++side) {
      const std::vector<Key>& tiles = level.tiles[side];
      children[side].resize(tiles.size());
      Index child = 0;
      for (const Key& key : levels_[depth + 1].tiles[side]) {
        const Key parent = coarsened(key, levels_[depth + 1], level);
        children[side][std::lower_bound(tiles.begin(), tiles.end(), parent) - tiles.begin()]
            .push_back(child++);
      }
    }
    std::map<Key, Index> numbers;
    std::vector<Pair> pending;
    for (const Pair& pair : pairs) {
      Offset offset{depth, level.tiles[1][pair.target]};
      for (int axis = 0; axis < 3; ++axis) offset.steps[axis] -= level.tiles[0][pair.source][axis];
      const auto [number, is_new] = numbers.emplace(offset.steps, too_close);
      const Point3 d = length_of(offset);
      const auto is_near = [&](const Cell::Site& site) { return near_.holds(site.at); };
      if (is_new &&
          (is_last || cell.for_each_site({d, d}, image_separation * level.width, 0, is_near))) {
        number->second = static_cast<Index>(offsets_.size());
        offsets_.push_back(offset);
      }
      if (number->second != too_close) {
        level.pairs.push_back({pair.target, pair.source, number->second});
        continue;
      }
      for (const Index target : children[1][pair.target]) {
        for (const Index source : children[0][pair.source]) pending.push_back({target, source, 0});
      }
    }
    short_sort(level.pairs, [](const Pair& a, const Pair& b) {
      return a.target != b.target ? a.target < b.target : a.source < b.source;
    });
    return pending;
  }

  Point3 origin_;
  NearImages near_;
  std::vector<Level> levels_;
  std::vector<Offset> offsets_;
};

}  // namespace fmm::inline FMM_ABI::detail
