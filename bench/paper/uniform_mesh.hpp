// The rival of the median splits: the unit square cut at midpoints to one depth everywhere.
//
// It runs the library's own operators for the Cauchy kernel, under the θ-criterion. Cells are
// found by their address and couple by a fixed stencil, so it has no tree to search and no lists.
// Empty cells are skipped.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <numbers>
#include <utility>
#include <vector>

#include "fmm/expansion/operators/point_operators.hpp"
#include "fmm/expansion/operators/shift_batch.hpp"
#include "fmm/kernels/cauchy.hpp"
#include "fmm/kernels/operators/channels_of.hpp"
#include "fmm/near/near_sum.hpp"
#include "paper/solvers.hpp"

namespace bench {

class UniformMesh {
  using Traits = fmm::KernelTraits<fmm::Cauchy, 2, double>;
  using Family = Traits::Expansion;
  using Index = fmm::detail::Index;
  using BlockRange = fmm::detail::BlockRange;
  using ShiftKind = fmm::detail::ShiftKind;
  using Basis = fmm::detail::Basis;
  using Slot = fmm::detail::Slot<2>;
  using Numbers = fmm::detail::Buffer<double>;

 public:
  /// The points must lie in [0, 1)², and `depth` be at least 2.
  UniformMesh(const Cloud& cloud, const std::vector<double>& masses, double theta, int order,
              int depth)
      : order_(order),
        stride_(fmm::detail::round_up(Family::size(order), fmm::detail::coefficient_padding)),
        levels_(depth + 1) {
    make_stencils(theta);
    for (int level = 0; level <= depth; ++level) {
      levels_[level].side = 1 << level;
      levels_[level].places.assign(std::size_t{1} << 2 * level, 0);
    }
    sort_points(cloud, masses);
    for (int level = depth; level > coarsest; --level) {
      for (const Cell& cell : levels_[level].cells)
        levels_[level - 1].occupy(cell.x / 2, cell.y / 2);
    }
  }

  /// The values at the points, in their order.
  Values sum() {
    outputs_.reset_to_zero(coordinates_.size());
    add_near_field();
    add_far_field();
    Values values(positions_.size());
    for (std::size_t i = 0; i < values.size(); ++i) {
      const double* output = &outputs_[fmm::detail::blocked_offset<double>(positions_[i], 2)];
      values[i] = {output[0], output[block]};
    }
    return values;
  }

 private:
  static constexpr fmm::detail::Request request{};
  static constexpr Index block = fmm::detail::block_size<double>;
  static constexpr int coarsest = 2;  // no two cells above it are well separated

  struct Cell {
    int x, y;
    std::array<double, 2> centre;
  };

  struct Level {
    int side = 0;
    std::vector<Index> places;  // by address: 1 + the number of the cell, or 0 where it is empty
    std::vector<Cell> cells;
    Numbers multipoles, locals;

    std::size_t address(int x, int y) const { return static_cast<std::size_t>(y) * side + x; }
    Index place(int x, int y) const {
      return std::min(x, y) < 0 || std::max(x, y) >= side ? 0 : places[address(x, y)];
    }
    void occupy(int x, int y) {
      if (place(x, y) != 0) return;
      cells.push_back({x, y, {(x + 0.5) / side, (y + 0.5) / side}});
      places[address(x, y)] = static_cast<Index>(cells.size());
    }
  };

  void make_stencils(double theta) {
    const double reach = (1 + theta) / theta / std::numbers::sqrt2;  // R + θr = θd, in sides
    const auto strong = [=](int dx, int dy) { return std::hypot(dx, dy) < reach; };
    for (int dy = 0; strong(0, dy); ++dy) {
      int dx = 0;
      while (strong(dx + 1, dy)) ++dx;
      near_widths_.push_back(dx);
    }
    const int most = 2 * near_widths_[0] + 1;
    for (int child = 0; child < 4; ++child) {
      for (int dy = -most; dy <= most; ++dy) {
        for (int dx = -most; dx <= most; ++dx) {
          const bool inherited = strong((child % 2 + dx) >> 1, (child / 2 + dy) >> 1);
          if (inherited && !strong(dx, dy)) weak_offsets_[child].push_back({dx, dy});
        }
      }
    }
  }

  // A counting sort into whole blocks, with the leaves row by row.
  void sort_points(const Cloud& cloud, const std::vector<double>& masses) {
    Level& leaves = levels_.back();
    const double* x = cloud.coordinates.data();
    positions_.resize(cloud.size());
    for (std::size_t i = 0; i < cloud.size(); ++i) {
      positions_[i] = static_cast<Index>(leaves.address(
          static_cast<int>(x[2 * i] * leaves.side), static_cast<int>(x[2 * i + 1] * leaves.side)));
      ++leaves.places[positions_[i]];
    }
    first_blocks_.assign(1, 0);
    for (int row = 0; row < leaves.side; ++row) {
      for (int column = 0; column < leaves.side; ++column) {
        const Index count = std::exchange(leaves.places[leaves.address(column, row)], 0);
        if (count == 0) continue;
        leaves.occupy(column, row);
        first_blocks_.push_back(first_blocks_.back() + fmm::detail::ceil_div(count, block));
      }
    }
    coordinates_.reset(std::size_t{2} * block * first_blocks_.back());
    strengths_.reset_to_zero(std::size_t{block} * first_blocks_.back());
    const auto put = [&](Index position, const double* point) {
      double* to = &coordinates_[fmm::detail::blocked_offset<double>(position, 2)];
      to[0] = point[0];
      to[block] = point[1];
    };
    std::vector<Index> filled(leaves.cells.size());
    for (std::size_t i = 0; i < cloud.size(); ++i) {
      const Index leaf = leaves.places[positions_[i]] - 1;
      positions_[i] = first_blocks_[leaf] * block + filled[leaf]++;
      put(positions_[i], x + 2 * i);
      strengths_[positions_[i]] = masses[i];
    }
    for (std::size_t leaf = 0; leaf < filled.size(); ++leaf) {
      for (Index i = filled[leaf]; i % block != 0; ++i) {
        put(first_blocks_[leaf] * block + i, leaves.cells[leaf].centre.data());
      }
    }
  }

  BlockRange blocks_of(Index place) const {
    return {first_blocks_[place - 1], first_blocks_[place]};
  }

  // Each pair once: a leaf meets the rest of its row, and the rows above.
  void add_near_field() {
    constexpr int steps = fmm::detail::exact_steps<double>;
    const auto near = fmm::detail::near_function<Traits, request, false, steps>(steps, true);
    const Traits traits(fmm::Cauchy{}, 0);
    const Level& leaves = levels_.back();
    std::vector<BlockRange> runs;
    for (const Cell& cell : leaves.cells) {
      runs.clear();
      for (int dy = 0; dy < std::ssize(near_widths_); ++dy) {
        for (int dx = dy == 0 ? 0 : -near_widths_[dy]; dx <= near_widths_[dy]; ++dx) {
          const Index place = leaves.place(cell.x + dx, cell.y + dy);
          if (place == 0) continue;
          const BlockRange blocks = blocks_of(place);
          if (runs.empty() || runs.back().end != blocks.begin) runs.push_back(blocks);
          runs.back().end = blocks.end;
        }
      }
      near(traits,
           {coordinates_.data(), coordinates_.data(), strengths_.data(), outputs_.data(), 1},
           blocks_of(leaves.place(cell.x, cell.y)), runs);
    }
  }

  Slot slot(int level, Numbers Level::*kind, Index place) {
    Level& cells = levels_[level];
    return {&(cells.*kind)[std::size_t{place - 1} * stride_], stride_, order_,
            cells.cells[place - 1].centre, std::numbers::sqrt2 / 2 / cells.side};
  }

  void add_far_field() {
    const fmm::detail::FlushToZero flush;
    const Family family(fmm::detail::ExpansionSettings{});
    const Traits traits({}, 0);
    const auto channels = fmm::detail::channels_of<Traits, request>(traits);
    fmm::detail::PointOperators<Family> points(family, channels, order_);
    fmm::detail::ShiftBatch<Family, double> batch(family, channels, order_);
    std::deque<Slot> slots;
    std::vector<fmm::detail::Shift<2>> shifts;
    ShiftKind pending_kind{};
    const auto run_shifts = [&] {
      batch.run<double>(pending_kind, shifts);
      shifts.clear();
      slots.clear();
    };
    const auto shift = [&](ShiftKind kind, const Slot& from, const Slot& to) {
      pending_kind = kind;
      shifts.push_back({&slots.emplace_back(from), &slots.emplace_back(to), order_, order_});
      if (shifts.size() == 256) run_shifts();
    };
    // Calls visit(place, cell) on one level, and completes the shifts that it adds.
    const auto each_cell = [&](int level, const auto& visit) {
      Index place = 0;
      for (const Cell& cell : levels_[level].cells) visit(++place, cell);
      run_shifts();
    };
    const auto parent = [&](int level, Numbers Level::*kind, const Cell& cell) {
      return slot(level - 1, kind, levels_[level - 1].place(cell.x / 2, cell.y / 2));
    };
    for (Level& level : levels_) {
      level.multipoles.reset_to_zero(level.cells.size() * stride_);
      level.locals.reset_to_zero(level.cells.size() * stride_);
    }

    const int depth = static_cast<int>(levels_.size()) - 1;
    each_cell(depth, [&](Index place, const Cell&) {
      points.expand(Basis::source_to_multipole, {coordinates_.data()}, strengths_.data(),
                    blocks_of(place), slot(depth, &Level::multipoles, place), order_);
    });
    for (int level = depth; level > coarsest; --level) {
      each_cell(level, [&](Index place, const Cell& cell) {
        shift(ShiftKind::multipole_to_multipole, slot(level, &Level::multipoles, place),
              parent(level, &Level::multipoles, cell));
      });
    }
    for (int level = coarsest; level <= depth; ++level) {
      each_cell(level, [&](Index place, const Cell& cell) {
        if (level == coarsest) return;
        shift(ShiftKind::local_to_local, parent(level, &Level::locals, cell),
              slot(level, &Level::locals, place));
      });
      each_cell(level, [&](Index place, const Cell& cell) {
        const Slot local = slot(level, &Level::locals, place);
        for (const auto& [dx, dy] : weak_offsets_[cell.x % 2 + cell.y % 2 * 2]) {
          const Index source = levels_[level].place(cell.x + dx, cell.y + dy);
          if (source == 0) continue;
          shift(ShiftKind::multipole_to_local, slot(level, &Level::multipoles, source), local);
        }
      });
    }
    each_cell(depth, [&](Index place, const Cell&) {
      points.evaluate<double>(Basis::local_to_target, {coordinates_.data()}, outputs_.data(),
                              blocks_of(place), slot(depth, &Level::locals, place), order_);
    });
  }

  int order_;
  int stride_;
  std::vector<int> near_widths_;  // by |dy|: the largest |dx| of a strongly coupled cell
  std::array<std::vector<std::array<int, 2>>, 4> weak_offsets_;  // by the place within the parent
  std::vector<Level> levels_;
  std::vector<Index> first_blocks_;  // of each leaf
  std::vector<Index> positions_;     // of each point among the sorted ones
  Numbers coordinates_, strengths_, outputs_;
};

}  // namespace bench
