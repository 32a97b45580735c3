// The parts of other ranks' source pyramids that this rank's targets need.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "fmm/engine/planner.hpp"
#include "fmm/mpi/exchange.hpp"

namespace fmm::inline FMM_ABI::detail {

/// What one rank needs of one box at each evaluation. `box` is its number on the rank at hand.
struct Need {
  /// A coincident box needs no points, and only the total of its strengths, in one block.
  enum Strengths : std::uint8_t { none, total, each };

  Index box;
  Strengths strengths;
  BoxSeries series;  ///< of its multipoles; the orders are 0 if none are needed

  template <int Dim>
  std::size_t strength_blocks(const Box<Dim>& of) const {
    return strengths == each ? of.blocks.size() : strengths == total ? 1 : 0;
  }
};

/// A forest that starts as the other ranks' roots, and on a lattice the near images of all roots.
/// The targets are coupled to it as to any sources, and where that asks to open a box, its owner
/// sends what is inside; until nothing is missing.
template <class Traits>
class Ghosts {
  using Real = typename Traits::Real;
  static constexpr int dim = Traits::dim;
  static constexpr std::size_t block = block_size<Real>;

 public:
  /// Collective. `plan` must be coupled to its own sources, and is finished here. `reach` is that
  /// of its source boxes, and `depth` that of the deepest source pyramid of any rank.
  void build(const Communicator& comm, const Options& options, const std::vector<double>& reach,
             int depth, Plan<Traits>& plan) {
    depth_ = depth;
    Forest forest{{{}}, {0.0}, {}};
    boxes_.assign(1, {});
    const auto roots = comm.transpose(std::vector(comm.size(), parcel_of(1, plan, reach)));
    std::vector<Point3> shifts(1);
    if (plan.periodic) {
      shifts.insert(shifts.end(), plan.periodic->images.begin(), plan.periodic->images.end());
    }
    for (int rank = 0; rank < comm.size(); ++rank) {
      if (roots[rank].box.blocks.size() == 0 || plan.targets().points.size == 0) continue;
      for (std::size_t image = rank == comm.rank() ? 1 : 0; image < shifts.size(); ++image) {
        forest.roots.push_back(static_cast<Index>(boxes_.size()));
        adopt(rank, shifts[image], roots[rank], forest);
      }
    }
    do {
      find_couplings(options, view(), forest.roots, forest.reach, false, plan, rows);
    } while (fetch_unresolved(comm, plan, reach, forest));
    series.assign(boxes_.size(), {});
    use_couplings(view(), false, plan, rows, std::span(series), near);
    agree_on_needs(comm, options, forest, plan);
  }

  TreeView<Real, dim> view() const {
    return {boxes_, coordinates_.data(), depth_, squared_widths_.data()};
  }
  std::size_t points() const { return coordinates_.size() / dim; }

  std::size_t bytes() const {
    std::size_t total = bytes_of(boxes_) + bytes_of(coordinates_) + bytes_of(squared_widths_) +
                        bytes_of(series) + near.bytes();
    for (const auto& kind : rows) total += kind.bytes();
    return total;
  }

  Connectivity rows;
  NearSchedule near;
  std::vector<BoxSeries> series;
  ByRank<Need> imports;  ///< of ghost boxes, by owner
  ByRank<Need> exports;  ///< of this rank's boxes, in the same order, by the rank that needs them

 private:
  static constexpr int levels_per_fetch = 3;

  struct Parcel {
    Box<dim> box;
    double reach;
    Index number;  // on its owner
    bool is_leaf;
  };

  struct Origin {
    int rank = 0;
    Index number = 0;
    bool is_leaf = false;
    Point3 shift{};
  };

  // What only the plan needs, by ghost box.
  struct Forest {
    std::vector<Origin> origins;
    std::vector<double> reach;
    std::vector<Index> roots;
  };

  Parcel parcel_of(Index number, const Plan<Traits>& plan, const std::vector<double>& reach) const {
    const Box<dim>& box = plan.sources.boxes[number];
    Parcel parcel{box, reach.empty() ? 0 : reach[number], number, box.is_leaf()};
    parcel.box.level += depth_ - plan.sources.depth;
    parcel.box.child = Box<dim>::absent;
    return parcel;
  }

  void adopt(int rank, Point3 shift, const Parcel& parcel, Forest& forest) {
    boxes_.push_back(parcel.box);
    for (int axis = 0; axis < dim; ++axis) boxes_.back().centre[axis] += shift[axis];
    forest.origins.push_back({rank, parcel.number, parcel.is_leaf, shift});
    forest.reach.push_back(parcel.reach);
  }

  // Asks for the inside of each box that had to be opened. Returns whether any rank asked.
  bool fetch_unresolved(const Communicator& comm, const Plan<Traits>& plan,
                        const std::vector<double>& reach, Forest& forest) {
    std::vector<char> is_wanted(boxes_.size(), 0);
    for (const Coupling& pair : rows[unresolved].all()) is_wanted[pair.source] = 1;
    std::array<std::int64_t, 1> any{rows[unresolved].entries() > 0 ? 1 : 0};
    comm.reduce(any, MPI_MAX);
    if (any[0] == 0) return false;

    ByRank<Index> wanted(comm.size());
    ByRank<Index> numbers(comm.size());
    for (Index box = 1; box < is_wanted.size(); ++box) {
      if (is_wanted[box] == 0) continue;
      wanted[forest.origins[box].rank].push_back(box);
      numbers[forest.origins[box].rank].push_back(forest.origins[box].number);
    }
    const ByRank<Index> asked = trade(comm, numbers);
    ByRank<Parcel> parcels(comm.size());
    ByRank<Real> points(comm.size());
    ByRank<Real> widths(comm.size());
    for (int rank = 0; rank < comm.size(); ++rank) {
      for (const Index number : asked[rank]) {
        const Box<dim>& box = plan.sources.boxes[number];
        if (!box.is_leaf()) {
          pack_children(number, levels_per_fetch, plan, reach, parcels[rank]);
          continue;
        }
        const auto append = [&](const Buffer<Real>& all, std::size_t each, std::vector<Real>& to) {
          to.insert(to.end(), all.data() + box.blocks.begin * block * each,
                    all.data() + box.blocks.end * block * each);
        };
        append(plan.sources.points.coordinates, dim, points[rank]);
        if constexpr (has_widths<Traits>)
          append(plan.sources.points.squared_widths, 1, widths[rank]);
      }
    }
    parcels = trade(comm, parcels);
    points = trade(comm, points);
    if constexpr (has_widths<Traits>) widths = trade(comm, widths);
    for (int rank = 0; rank < comm.size(); ++rank) {
      const Parcel* parcel = parcels[rank].data();
      auto next_block = static_cast<Index>(coordinates_.size() / (block * dim));
      coordinates_.insert(coordinates_.end(), points[rank].begin(), points[rank].end());
      squared_widths_.insert(squared_widths_.end(), widths[rank].begin(), widths[rank].end());
      for (const Index box : wanted[rank]) {
        if (!forest.origins[box].is_leaf) {
          unpack_children(rank, box, levels_per_fetch, parcel, forest);
          continue;
        }
        boxes_[box].child = 0;
        boxes_[box].blocks = {next_block, next_block + boxes_[box].blocks.size()};
        for (std::size_t k = next_block * block * dim; k < boxes_[box].blocks.end * block * dim;
             ++k) {
          coordinates_[k] += static_cast<Real>(forest.origins[box].shift[k / block % dim]);
        }
        next_block = boxes_[box].blocks.end;
      }
    }
    return true;
  }

  void pack_children(Index number, int levels, const Plan<Traits>& plan,
                     const std::vector<double>& reach, std::vector<Parcel>& parcels) const {
    const Index child = plan.sources.boxes[number].child;
    if (levels == 0 || child == 0) return;
    for (const Index i : {child, child + 1}) parcels.push_back(parcel_of(i, plan, reach));
    for (const Index i : {child, child + 1}) pack_children(i, levels - 1, plan, reach, parcels);
  }

  void unpack_children(int rank, Index box, int levels, const Parcel*& parcel, Forest& forest) {
    if (levels == 0 || forest.origins[box].is_leaf) return;
    const auto child = static_cast<Index>(boxes_.size());
    boxes_[box].child = child;
    adopt(rank, forest.origins[box].shift, *parcel++, forest);
    adopt(rank, forest.origins[box].shift, *parcel++, forest);
    for (const Index i : {child, child + 1}) unpack_children(rank, i, levels - 1, parcel, forest);
  }

  // Tells the owners what the couplings ask of their boxes, and learns the scales that they settle.
  void agree_on_needs(const Communicator& comm, const Options& options, const Forest& forest,
                      Plan<Traits>& plan) {
    std::vector<Need::Strengths> strengths(boxes_.size(), Need::none);
    for (const CouplingKind kind : {coincident, strong, particle_to_local}) {
      if (kind == coincident && plan.traits->singular()) continue;
      for (const Coupling& pair : rows[kind].all()) {
        strengths[pair.source] = boxes_[pair.source].is_leaf() ? Need::each : Need::total;
      }
    }
    imports.assign(comm.size(), {});
    ByRank<Need> requests(comm.size());
    for (Index box = 1; box < boxes_.size(); ++box) {
      if (strengths[box] == Need::none && series[box].orders[0] == 0) continue;
      const Origin& origin = forest.origins[box];
      imports[origin.rank].push_back({box, strengths[box], series[box]});
      requests[origin.rank].push_back({origin.number, strengths[box], series[box]});
      if (strengths[box] == Need::total) make_room_for_total(boxes_[box]);
    }
    exports = trade(comm, requests);
    for (const auto& needs : exports) {
      for (const Need& need : needs) {
        plan.source_series[need.box].serve(need.series);
      }
    }
    finish_plan(options, plan);
    ByRank<double> scales(comm.size());
    for (int rank = 0; rank < comm.size(); ++rank) {
      for (const Need& need : exports[rank])
        scales[rank].push_back(plan.source_series[need.box].scale);
    }
    scales = trade(comm, scales);
    for (int rank = 0; rank < comm.size(); ++rank) {
      for (std::size_t i = 0; i < scales[rank].size(); ++i)
        series[imports[rank][i].box].scale = scales[rank][i];
    }
  }

  void make_room_for_total(Box<dim>& box) {
    const auto first = static_cast<Index>(points() / block);
    box.blocks = {first, first + 1};
    coordinates_.resize(coordinates_.size() + block * dim, static_cast<Real>(0));
  }

  std::vector<Box<dim>> boxes_;
  std::vector<Real> coordinates_;
  std::vector<Real> squared_widths_;
  int depth_ = 0;
};

}  // namespace fmm::inline FMM_ABI::detail
